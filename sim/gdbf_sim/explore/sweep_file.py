"""Sweep files."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError, preset_names
from gdbf_model.files.designs import is_builtin
from gdbf_model.files.text import read_text
from gdbf_model.files.toml import FILE_KEYS, line_of_key, parse_toml
from gdbf_model.keys.declaration import SettingError, check_keys
from gdbf_sim.campaign import Stop
from gdbf_sim.explore.sweep import Sweep

FORMAT = 1


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 2**63


def _is_count(value: Any) -> bool:
    return _is_number(value) and value >= 1 and value == math.floor(value)


def _are_points(value: Any) -> bool:
    return all(map(_is_number, value)) if isinstance(value, list) else _is_number(value)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


_COUNTS = ("lut_budget", "ram_budget", "period", "seed")
_COUNT = (_is_count, "a whole number above 0")
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "format": (lambda value: value == FORMAT, f"{FORMAT}, the format that this gdbf reads"),
    "design": (lambda value: isinstance(value, str), "a preset or a path, in quotes"),
    "at": (_are_points, "a number or a list of numbers"),
    "target_wer": (_is_number, "a number"),
    "lut_budget": _COUNT,
    "ram_budget": (
        lambda value: _is_number(value) and _is_count(value + 1),
        "a whole number from 0",
    ),
    "period": _COUNT,
    "target": (lambda value: isinstance(value, str), "a family, in quotes"),
    "route": (lambda value: isinstance(value, bool), "true or false"),
    "errors": _COUNT,
    "max_frames": _COUNT,
    "seed": (lambda value: _is_number(value) and _is_count(value + 1), "a whole number from 0"),
    "set": (lambda value: isinstance(value, dict), "a table, [set]"),
    "sweep": (lambda value: isinstance(value, dict), "a table, [sweep]"),
    "designs": (_are_tables, "tables, each headed [[designs]]"),
}


def is_sweep_file(path: Path) -> bool:
    """Whether a file that was given as a design is a sweep."""
    if path.suffix.lower() != ".toml" or not os.path.isfile(path):  # noqa: PTH113 - any name.
        return False
    return re.search(r"(?m)^[\s\[]*(sweep|designs?)\s*[]=]", read_text(path)) is not None


def load_sweep(path: str | os.PathLike[str], design: str | None = None) -> Sweep:
    """The sweep in a TOML file, whose paths are relative to it. `design` replaces the file's."""
    path = Path(path)
    text = read_text(path)
    stored = parse_toml(path, text)
    try:
        return _sweep(stored, path.parent, design)
    except SettingError as error:
        raise GdbfError(f"{path}{line_of_key(text, error.key)}: {error}") from None
    except GdbfError as error:
        raise GdbfError(f"{path}: {error}") from None


def _sweep(stored: dict[str, Any], folder: Path, design: str | None) -> Sweep:
    for key, value in stored.items():
        if key in FILE_KEYS and key not in _KEYS:
            raise SettingError(f"{key} belongs under [set] or [sweep]", key)
        check_keys([key], _KEYS)
        holds, wanted = _KEYS[key]
        if not holds(value):
            raise SettingError(f"{key} must be {wanted}", key)
    tables = [stored.get("set", {}), stored.get("sweep", {}), *stored.get("designs", [])]
    for key in (key for table in tables for key in table):
        if key in _KEYS and key not in FILE_KEYS:
            raise SettingError(f"{key} belongs above the first table", key)
    check_keys(stored.get("set", {}), FILE_KEYS)
    if design is None and "design" not in stored:
        raise GdbfError('names no design; add a line such as design = "tanner-awgn"')
    named = stored.get("design", "")
    overrides, sweep, *designs = (_beside(folder, table) for table in tables)
    at, limits = stored.get("at", []), {"errors": "errors", "frames": "max_frames"}
    stop = {name: stored[key] for name, key in limits.items() if key in stored}
    counts: dict[str, Any] = {key: int(stored[key]) for key in _COUNTS if key in stored}
    return Sweep(
        design=design or (named if named in preset_names() else folder / named),
        overrides=overrides,
        sweep=sweep,
        designs=designs,
        at=[float(point) for point in (at if isinstance(at, list) else [at])],
        stop=Stop(**stop) if stop else None,
        **{key: stored[key] for key in ("target_wer", "target", "route") if key in stored},
        **counts,
    )


def _beside(folder: Path, table: dict[str, Any]) -> dict[str, Any]:
    """The table with its matrix paths taken from `folder`."""

    def placed(code: Any) -> Any:
        if isinstance(code, list):
            return [placed(item) for item in code]
        return (
            str(folder / code) if isinstance(code, str) and not is_builtin(code, folder) else code
        )

    return {key: placed(value) if key == "code" else value for key, value in table.items()}
