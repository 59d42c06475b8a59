"""The keys by which a stored result names its design, and how they differ from a design's."""

import json
from collections.abc import Container, Mapping
from typing import Any

from gdbf_model.codes.positions import ranges
from gdbf_model.design import Design
from gdbf_model.design.settings import is_used, without_unused

_LONGEST_SHOWN = 60


def stored_keys(design: Design) -> dict[str, Any]:
    """Return the design's keys as a result stores them, with the matrix's digest as `code`."""
    keys = {**without_unused(design.settings()), "code": design.code.digest}
    if design.code.punctured:
        keys["punctured"] = ranges(design.code.punctured)
    return keys


def first_difference(
    stored: Mapping[str, Any], design: Design, ignored: Container[str] = ()
) -> str | None:
    """Describe the first key in which a result, which is "there", differs from the design "here".

    Another matrix comes first, since it changes the defaults of other keys.
    """
    there = {key: value for key, value in stored.items() if is_used(key, value)}
    here = {key: value for key, value in stored_keys(design).items() if is_used(key, value)}
    if there.get("code") != here["code"]:
        return "code is another matrix there"
    for key in here | there:
        if key not in ignored and there.get(key) != here.get(key):
            return f"{key} is {_shown(there.get(key))} there and {_shown(here.get(key))} here"
    return None


def _shown(value: Any) -> str:
    text = "its default" if value is None else json.dumps(value)
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."
