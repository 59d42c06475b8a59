"""Filling in the templates."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Return the text of templates/`template`.j2, filled in with `values`."""
    return _templates().get_template(f"{template}.j2").render(values)


def instantiation(module: str, label: str, ports: Iterable[str]) -> str:
    """Return Verilog that places `module`, with each port on a net of its own name."""
    connections = ",\n".join(f"  .{port}({port})" for port in ports)
    return f"{module} {label} (\n{connections}\n);"


def printable(text: str) -> str:
    """Return `text` as one line, with a question mark for each character that has no picture."""
    return "".join(character if character.isprintable() else "?" for character in text)


def markdown_text(text: str) -> str:
    """Return Markdown that shows `text` as it is, within a line or in a table's cell."""
    escaped = re.sub(r"[\\`*_\[\]]", r"\\\g<0>", printable(text))
    # Not every renderer takes a backslash before these.
    return re.sub(r"[<>&|~$]", lambda match: f"&#{ord(match[0])};", escaped)


@cache
def _templates() -> jinja2.Environment:
    # The design's name is a checked identifier. Other text of the user's must pass a filter.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gdbf_hw.bundle"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"text": markdown_text, "printable": printable}
    return environment
