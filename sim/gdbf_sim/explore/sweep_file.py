"""Reading a sweep from a TOML file."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gdbf_model import GdbfError, preset_names
from gdbf_model.files.designs import has_modes, is_builtin
from gdbf_model.files.text import read_text
from gdbf_model.files.toml import FILE_KEYS, line_of_key, parse_toml
from gdbf_model.keys.declaration import SettingError, check_keys
from gdbf_sim.campaign import Stop
from gdbf_sim.explore.sweep import Sweep

FORMAT = 1

_SWEEP_LINE = re.compile(r"(?m)^[\s\[]*(sweep|designs?)\s*[]=]")
"""Matches a key or a table that a sweep file has, and a design file has not."""


class _Requirement(NamedTuple):
    """What the value of a key must be."""

    holds: Callable[[Any], bool]
    description: str


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 2**63


def _is_whole(value: Any, least: int) -> bool:
    return _is_number(value) and value >= least and value == math.floor(value)


def _are_points(value: Any) -> bool:
    return all(map(_is_number, _as_list(value)))


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _of_type(kind: type, description: str) -> _Requirement:
    return _Requirement(lambda value: isinstance(value, kind), description)


_ABOVE_ZERO = _Requirement(lambda value: _is_whole(value, 1), "a whole number above 0")
_FROM_ZERO = _Requirement(lambda value: _is_whole(value, 0), "a whole number from 0")
_KEYS = {
    "format": _Requirement(
        lambda value: value == FORMAT, f"{FORMAT}, the format that this gdbf reads"
    ),
    "design": _of_type(str, "a preset or a path, in quotes"),
    "at": _Requirement(_are_points, "a number or a list of numbers"),
    "target_wer": _Requirement(_is_number, "a number"),
    "lut_budget": _ABOVE_ZERO,
    "ram_budget": _FROM_ZERO,
    "period": _ABOVE_ZERO,
    "target": _of_type(str, "a family, in quotes"),
    "mapping": _of_type(str, "lean or stock, in quotes"),
    "route": _of_type(bool, "true or false"),
    "area": _of_type(bool, "true or false"),
    "errors": _ABOVE_ZERO,
    "max_frames": _ABOVE_ZERO,
    "seed": _FROM_ZERO,
    "set": _of_type(dict, "a table, [set]"),
    "sweep": _of_type(dict, "a table, [sweep]"),
    "designs": _Requirement(_are_tables, "tables, each headed [[designs]]"),
}
# The keys that are fields of `Sweep`. A whole number may be written as a float, such as 1e4.
_PLAIN_FIELDS = ("target_wer", "target", "mapping", "route", "area")
_WHOLE_FIELDS = ("lut_budget", "ram_budget", "period", "seed")


def is_sweep_file(path: Path) -> bool:
    """Return whether a file that was given as a design is a sweep."""
    # Unlike `Path.is_file`, this raises no error for a name that no file can have.
    if path.suffix.lower() != ".toml" or not os.path.isfile(path):  # noqa: PTH113
        return False
    return _SWEEP_LINE.search(read_text(path)) is not None


def load_sweep(path: str | os.PathLike[str], design: str | None = None) -> Sweep:
    """Read the sweep in a TOML file, whose paths are relative to it.

    If `design` is given, it replaces the file's.
    """
    path = Path(path)
    text = read_text(path)
    stored = parse_toml(path, text)
    try:
        _check_top_keys(stored)
        _check_tables(stored)
        return _sweep(stored, text, path.parent, design)
    except SettingError as error:
        raise GdbfError(f"{path}{line_of_key(text, error.key)}: {error}") from None
    except GdbfError as error:
        raise GdbfError(f"{path}: {error}") from None


def _check_top_keys(stored: dict[str, Any]) -> None:
    for key, value in stored.items():
        if key in FILE_KEYS and key not in _KEYS:
            raise SettingError(f"{key} belongs under [set] or [sweep]", key)
        check_keys([key], _KEYS)
        if not _KEYS[key].holds(value):
            raise SettingError(f"{key} must be {_KEYS[key].description}", key)


def _check_tables(stored: dict[str, Any]) -> None:
    for table in (stored.get("set", {}), stored.get("sweep", {}), *stored.get("designs", [])):
        for key in table:
            if key in _KEYS and key not in FILE_KEYS:
                raise SettingError(f"{key} belongs above the first table", key)
    check_keys((key for key in stored.get("set", {}) if not key.startswith("modes.")), FILE_KEYS)


def _sweep(stored: dict[str, Any], text: str, folder: Path, design: str | None) -> Sweep:
    if design is None and "design" not in stored:
        raise GdbfError('names no design; add a line such as design = "tanner-awgn"')
    named = stored.get("design", "")
    source = design or (named if named in preset_names() else folder / named)

    stop = None
    if "errors" in stored or "max_frames" in stored:
        stop = Stop(errors=stored.get("errors"), frames=stored.get("max_frames"))

    fields = {key: stored[key] for key in _PLAIN_FIELDS if key in stored}
    fields |= {key: int(stored[key]) for key in _WHOLE_FIELDS if key in stored}

    overrides = stored.get("set", {})
    if _changes_modes(overrides, text) and has_modes(source):
        overrides = _with_dotted_keys(overrides)
    designs = []
    for table in stored.get("designs", []):
        is_dotted = _changes_modes(table, text) and ("modes" in overrides or has_modes(source))
        designs.append(_with_dotted_keys(table) if is_dotted else table)
    return Sweep(
        design=source,
        overrides=_with_paths_from(folder, overrides),
        sweep=_with_paths_from(folder, _with_dotted_keys(stored.get("sweep", {}))),
        designs=[_with_paths_from(folder, table) for table in designs],
        at=[float(point) for point in _as_list(stored.get("at", []))],
        stop=stop,
        **fields,
    )


def _changes_modes(table: dict[str, Any], text: str) -> bool:
    """Return whether a table sets keys as `modes.NAME.KEY`, and not all modes as `modes = {...}`.

    TOML reads both alike, so only the file's `text` tells. A mode with no key is being defined.
    """
    modes = table.get("modes")
    if not isinstance(modes, dict) or not modes or {} in modes.values():
        return False
    return all(re.search(rf"""\bmodes["'\s]*\.["'\s]*{re.escape(name)}""", text) for name in modes)


def _with_dotted_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Return the table with the keys of its modes spelled `modes.NAME.KEY`, as `--set` has them."""
    modes = table.get("modes")
    if not isinstance(modes, dict):
        return table
    dotted = {key: value for key, value in table.items() if key != "modes"}
    for name, keys in modes.items():
        if not isinstance(keys, dict):
            raise SettingError(f"modes.{name} needs a key, as in modes.{name}.alpha", "modes")
        dotted |= {f"modes.{name}.{key}": value for key, value in keys.items()}
    return dotted


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _with_paths_from(folder: Path, table: dict[str, Any]) -> dict[str, Any]:
    """Return the table with the paths of its matrices taken from `folder`."""
    if "code" not in table:
        return table
    return {**table, "code": _code_in(folder, table["code"])}


def _code_in(folder: Path, code: Any) -> Any:
    if isinstance(code, list):
        return [_code_in(folder, item) for item in code]
    if isinstance(code, str) and not is_builtin(code, folder):
        return str(folder / code)
    return code
