"""What is declared of a key, and the refusal of one that is wrong or unknown."""

import dataclasses
import difflib
from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Any

from gdbf_model.errors import GdbfError
from gdbf_model.keys.kinds import Kind

_PAPER_SYMBOLS = {"p": "flip_probability", "rho": "momentum", "z": "lift"}
_LONGEST_VALUE_SHOWN = 80


@dataclass(frozen=True)
class Key:
    """The declaration of a key."""

    kind: Kind
    meaning: str
    default: Any
    """The fixed default, or `MISSING` if the default follows from the code."""
    in_format_1: bool
    """Whether the first release had the key. Files leave out a later key at its default."""
    tries: tuple[Any, ...]
    """Values that reach the corners of the hardware, where the kind does not list them."""

    @property
    def has_default(self) -> bool:
        return self.default is not MISSING


def key(
    kind: Kind,
    meaning: str,
    default: Any = MISSING,
    *,
    in_format_1: bool = False,
    tries: tuple[Any, ...] = (),
) -> Any:
    """Declare a key, as a field of a group. Only keys of format 1 may lack a fixed default.

    A later key whose default must vary has a fixed one too, and is among its rule's `followers`.
    """
    declared = Key(kind, meaning, default, in_format_1 or default is MISSING, tries)
    return dataclasses.field(default=default, metadata={"key": declared})


def keys_of(*groups: type) -> dict[str, Key]:
    """Return the keys of these groups by name. The `code` is not among them."""
    fields = (field for group in groups for field in dataclasses.fields(group))
    return {field.name: field.metadata["key"] for field in fields if field.metadata}


class SettingError(GdbfError):
    """A fault in one key, so that a reader can add where the key was set."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def refusal(key: str, value: object, cause: str) -> SettingError:
    """Return the error for a key whose value will not do."""
    shown = repr(value)
    if len(shown) > _LONGEST_VALUE_SHOWN:
        shown = shown[: _LONGEST_VALUE_SHOWN - 3] + "..."
    return SettingError(f"{key} = {shown} {cause}", key)


def check_keys(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first key that is not known, and suggest the nearest one that is."""
    known = list(known)
    for key in given:
        if key not in known:
            meant = _likely_meant(key.lower(), known)
            raise SettingError(f"unknown key {key!r}; did you mean {meant!r}?", key)


def _likely_meant(key: str, known: list[str]) -> str:
    if _PAPER_SYMBOLS.get(key) in known:
        return _PAPER_SYMBOLS[key]
    return difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
