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
    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, str):
            raise GdbfError("must be the name of a mode")
        return value

    def __str__(self) -> str:
        return "The name of a mode"


@dataclass(frozen=True)
class Modes(Kind):
    """A `ModeTable`, in which a mode may set any of `own`, and none of `shared`."""

    own: Mapping[str, Key]
    shared: tuple[str, ...]

    def read(self, value: Any, code: Code) -> Any:
        tables = as_tables(value)
        if len(tables) > MAX_MODES:
            raise SettingError(
                f"there are {len(tables)} modes, and the limit is {MAX_MODES}", "modes"
            )
        return tuple(
            (name, tuple((key, self._value(name, key, keys[key], code)) for key in keys))
            for name, keys in tables.items()
        )

    def _value(self, mode: str, key: str, value: Any, code: Code) -> Any:
        place = f"modes.{mode}.{key}"
        if key not in self.own:
            try:
                check_keys([key], (*self.own, *self.shared))
            except SettingError as error:
                raise SettingError(f"modes.{mode}: {error}", place) from None
            raise SettingError(f"{place}: all modes share {key}, so set it above the modes", place)
        try:
            return self.own[key].kind.read(value, code)
        except GdbfError as cause:
            raise refusal(place, value, str(cause)) from None

    def plain(self, value: Any) -> Any:
        return {
            name: {key: self.own[key].kind.plain(held) for key, held in keys}
            for name, keys in value
        }

    def __str__(self) -> str:
        return f"Up to {MAX_MODES} tables `[modes.NAME]`"


def as_tables(modes: Any) -> dict[str, dict[str, Any]]:
    """New dictionaries for modes that are given as TOML tables or as a `ModeTable`."""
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
    """The mode that `mode` names, which is the first if it is empty."""
    if mode == "" or (isinstance(mode, str) and mode in names):
        return str(mode or next(iter(names), ""))
    known = f"the modes are {', '.join(names)}" if names else "this design has no modes"
    raise SettingError(f"mode = {mode!r} is unknown; {known}", key)


def settled(
    shared: Mapping[str, Any], modes: ModeTable, mode: str
) -> tuple[dict[str, Any], ModeTable]:
    """The keys of that mode, and the modes as differences from them."""
    whole = {name: {**shared, **dict(keys)} for name, keys in modes}
    present = whole[chosen_mode(whole, mode)]
    return present, tuple(
        (name, tuple(pair for pair in keys.items() if pair[1] != present[pair[0]]))
        for name, keys in whole.items()
    )
