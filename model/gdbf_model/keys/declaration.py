"""What is declared of a key, and the refusal of one that is wrong or unknown."""

import dataclasses
import difflib
from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Any

from gdbf_model.errors import GdbfError
from gdbf_model.keys.kinds import Kind

_PAPER_SYMBOLS = {"p": "flip_probability", "rho": "momentum", "z": "lift"}


@dataclass(frozen=True)
class Key:
    kind: Kind
    meaning: str
    default: Any
    """`MISSING` where it follows from the code, as defaults.py says."""
    in_format_1: bool
    """Such keys are always stored. A later one changes nothing at its default, and is left out."""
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
    """A field of one of the groups of keys."""
    declared = Key(kind, meaning, default, in_format_1 or default is MISSING, tries)
    return dataclasses.field(default=default, metadata={"key": declared})


def keys_of(*groups: type) -> dict[str, Key]:
    """The keys of these groups by name. The `code` is not among them."""
    fields = (field for group in groups for field in dataclasses.fields(group))
    return {field.name: field.metadata["key"] for field in fields if field.metadata}


class SettingError(GdbfError):
    """A fault in one key, so that a reader can add where the key was set."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def refusal(key: str, value: object, cause: str) -> SettingError:
    shown = repr(value)
    shown = shown if len(shown) <= 80 else shown[:77] + "..."
    return SettingError(f"{key} = {shown} {cause}", key)


def check_keys(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first key that is not known, and suggest the nearest one that is."""
    known = list(known)
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0)[0]
            meant = _PAPER_SYMBOLS.get(key.lower(), nearest)
            raise SettingError(
                f"unknown key {key!r}; did you mean {meant if meant in known else nearest!r}?", key
            )
