"""Modes: several sets of the rule's keys in one design.

A design's own keys always hold the values of its present mode, so code that knows nothing of modes
decodes in that one. Each mode lists only the keys in which it differs from them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.keys.declaration import Key, SettingError, check_keys, refusal
from gdbf_model.keys.kinds import Kind

MAX_MODES = 7
ModeTable = tuple[tuple[str, tuple[tuple[str, Any], ...]], ...]
"""Each mode's name, with its keys and their values."""
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,31}")


class ModeName(Kind):
    """The name of one of a design's modes."""

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, str):
            raise GdbfError("must be the name of a mode")
        return value

    def __str__(self) -> str:
        return "The name of a mode"


@dataclass(frozen=True)
class Modes(Kind):
    """A `ModeTable`, in which a mode may set any of the keys `own`, and no other of `shared`."""

    own: Mapping[str, Key]
    shared: tuple[str, ...]

    def read(self, value: Any, code: Code) -> Any:
        tables = as_tables(value)
        if len(tables) > MAX_MODES:
            message = f"there are {len(tables)} modes, and the limit is {MAX_MODES}"
            raise SettingError(message, "modes")
        modes = []
        for name, table in tables.items():
            values = {key: self._read_key(name, key, table[key], code) for key in table}
            modes.append((name, tuple(values.items())))
        return tuple(modes)

    def _read_key(self, mode: str, key: str, value: Any, code: Code) -> Any:
        place = f"modes.{mode}.{key}"
        try:
            check_keys([key], (*self.own, *self.shared))
        except SettingError as error:
            raise SettingError(f"modes.{mode}: {error}", place) from None
        if key not in self.own:
            raise SettingError(f"{place}: all modes share {key}, so set it above the modes", place)
        try:
            return self.own[key].kind.read(value, code)
        except GdbfError as cause:
            raise refusal(place, value, str(cause)) from None

    def plain(self, value: Any) -> Any:
        tables = {}
        for name, pairs in value:
            tables[name] = {key: self.own[key].kind.plain(setting) for key, setting in pairs}
        return tables

    def __str__(self) -> str:
        return f"Up to {MAX_MODES} tables `[modes.NAME]`"


def as_tables(modes: Any) -> dict[str, dict[str, Any]]:
    """Return new dictionaries for modes that are given as TOML tables or as a `ModeTable`."""
    try:
        tables = {name: dict(keys) for name, keys in dict(modes).items()}
    except (TypeError, ValueError):
        raise refusal("modes", modes, "must hold a table [modes.NAME] for each mode") from None
    for name in tables:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            cause = "must begin with a letter, and have at most 32 letters, digits, - and _"
            raise SettingError(f"the name of mode {name!r} {cause}", f"modes.{name}")
    return tables


def chosen_mode(names: Mapping[str, Any], mode: object, key: str = "mode") -> str:
    """Return the mode that `mode` names, or the first if it is empty. An error blames `key`."""
    if mode == "":
        return next(iter(names), "")
    if isinstance(mode, str) and mode in names:
        return mode
    known = f"the modes are {', '.join(names)}" if names else "this design has no modes"
    raise SettingError(f"mode = {mode!r} is unknown; {known}", key)


def split_key(key: str) -> tuple[str | None, str]:
    """Split `modes.NAME.KEY` into the mode's name and the key. Any other key names no mode."""
    if not key.startswith("modes."):
        return None, key
    name, _, key_in_mode = key.removeprefix("modes.").partition(".")
    return name, key_in_mode


def settled(
    shared: Mapping[str, Any], modes: ModeTable, mode: str
) -> tuple[dict[str, Any], ModeTable]:
    """Return all the keys of one mode, and every mode as its differences from them."""
    complete = {name: {**shared, **dict(pairs)} for name, pairs in modes}
    present = complete[chosen_mode(complete, mode)]
    differences = []
    for name, keys in complete.items():
        pairs = tuple((key, value) for key, value in keys.items() if value != present[key])
        differences.append((name, pairs))
    return present, tuple(differences)
