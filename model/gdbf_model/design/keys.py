"""All the keys of a design, gathered from their groups."""

from dataclasses import dataclass

from gdbf_model.keys.declaration import Key, key, keys_of
from gdbf_model.keys.groups import BuildKeys, FrameKeys, PortKeys, RuleKeys, StreamKeys
from gdbf_model.keys.modes import ModeName, Modes, ModeTable
from gdbf_model.rules import RULES

_FIRST_IN_FILES = (
    "channel",
    "alpha",
    "delta",
    "flip_probability",
    "momentum",
    "max_iterations",
    "sample_bits",
    "energy_scale",
    "probability_bits",
    "random_bits",
    "random_after",
    "seed",
)
"""The keys that files list first, in the order of format 1. The rest follow in their groups."""


def _in_file_order(keys: dict[str, Key]) -> dict[str, Key]:
    return {name: keys[name] for name in _FIRST_IN_FILES} | keys


_RULE_GROUPS = (RuleKeys, *(rule.group for rule in RULES))
RULE_KEYS = _in_file_order(keys_of(*_RULE_GROUPS))
"""The keys that any rule reads."""
BUILD_KEYS = keys_of(StreamKeys, PortKeys, BuildKeys)
"""The keys that say how a decoder is built. None changes what becomes of a frame on its own."""
MODE_KEYS = {name: RULE_KEYS[name] for name in RULE_KEYS if name not in ("layers", "random_bits")}
"""The keys that a mode may set."""
_OUTSIDE_MODES = RULE_KEYS | keys_of(FrameKeys) | BUILD_KEYS


@dataclass(frozen=True, kw_only=True)
class ModeKeys:
    """The modes: which [sets of parameters](designs.md#modes) a core holds, and which is used."""

    modes: ModeTable = key(
        Modes(MODE_KEYS, ("code", "mode", *_OUTSIDE_MODES)),
        "What each mode changes: any keys of the two rules but `layers` and `random_bits`. "
        "`s_axis_tuser` counts the modes from 0, in this order",
        (),
    )
    mode: str = key(
        ModeName(), "The mode in which commands and functions decode. With none, the first", ""
    )


GROUPS = (FrameKeys, *_RULE_GROUPS, ModeKeys, StreamKeys, PortKeys, BuildKeys)
"""Every group of keys, in the order of the manual."""
DECLARED = _OUTSIDE_MODES | keys_of(ModeKeys)
"""Every key but `code`, in the order of a file."""
KEYS = ("code", *DECLARED)
