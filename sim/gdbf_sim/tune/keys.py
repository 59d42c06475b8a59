"""Which keys a search may change, under any rule."""

from collections.abc import Iterable, Sequence

from gdbf_model import Design, GdbfError
from gdbf_model.design.keys import KEYS, RULE_KEYS
from gdbf_model.keys.declaration import check_keys
from gdbf_sim.tune import weights
from gdbf_sim.tune.sample_levels import level_keys
from gdbf_sim.tune.tuner import Choices

_FIXED_KEYS = ("channel", "layers")
"""These decide what the points mean and which tuner searches."""


def free_keys(design: Design, rule_keys: Sequence[str]) -> tuple[str, ...]:
    """Return the keys of a rule's tuner, with those that the code and the channel bring."""
    keys = list(rule_keys)
    if design.channel_model.reads_pages:
        keys.remove("alpha")  # The levels take its place.
    if weights.is_irregular(design.code):
        keys += weights.BY_WEIGHT
    return (*keys, *level_keys(design))


def held(start: Design, keys: Iterable[str], choices: Choices) -> Choices:
    """Return the choices with these keys added, each with the start's value as its only one."""
    keys = list(keys)
    check_keys(keys, KEYS)
    for key in keys:
        if key in choices:
            raise GdbfError(f"{key} cannot be both kept and chosen")
    settings = start.settings()
    searched = [key for key in keys if key in RULE_KEYS and key not in _FIXED_KEYS]
    return {**choices, **{key: [settings[key]] for key in searched}}  # Other keys stay anyway.


def check_choices(start: Design, choices: Choices) -> None:
    """Refuse a key that cannot be tuned, or a value that the design cannot take."""
    check_keys(choices, KEYS)
    for key, values in choices.items():
        if key in _FIXED_KEYS or key not in RULE_KEYS:
            raise GdbfError(f"{key} cannot be tuned; `gdbf explore` sweeps it")
        if not values:
            raise GdbfError(f"{key} has no values to choose from")
        for value in values:
            start.replace(**{key: value})
