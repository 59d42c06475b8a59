"""The keys that only the layered rule reads."""

from dataclasses import dataclass

from gdbf_model.keys.declaration import key
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.keys.kinds import Number, Terms, Whole

MOST_HISTORY = 2
MOST_POST_WEIGHT = 65_536


@dataclass(frozen=True, kw_only=True)
class LayeredKeys:
    """The layered rule: its [schedule](../explanation/rules.md#the-schedule), in energy units."""

    layers: int = key(
        Whole(0, 2**20),
        "Slices in a pass, a divisor of Z. With 1 all bits flip at once. With 0 the rule is the "
        "paper's, and ignores these keys",
        0,
    )
    thresholds: tuple[float, ...] = key(
        Terms(MAX_ENERGY, 64, signed=True),
        "A bit flips if its energy is at most this: one for each pass, and the last for all later "
        "ones. With none, they follow the column weight",
        (),
    )
    noise: float = key(
        Number(MAX_ENERGY),
        "The scale of the logistic noise on the threshold, from pass `random_after` on",
        0.2,
        tries=(0.0, 0.1, 1.0, 3.0),
    )
    escape_after: int = key(
        Whole(0, 1_000_000), "The first pass with escapes", 24, tries=(0, 0, 1, 3)
    )
    escape_probability: float = key(
        Number(1), "The share of clocks that are escapes", 0.1, tries=(0.0, 0.3, 0.5, 1.0)
    )
    escape_bonus: float = key(
        Number(MAX_ENERGY),
        "The most that an escape adds to the threshold",
        1.5,
        tries=(0.0, 0.5, 4.0, 64.0),
    )
    restart_every: int = key(
        Whole(0, 1_000_000),
        "The passes of an attempt, of which the last flips each bit back. With 0, one attempt",
        250,
        tries=(0, 1, 2, 3, 4, 7),
    )
    restart_bonus: float = key(
        Number(MAX_ENERGY),
        "What `escape_bonus` grows by for all attempts after the first",
        0.0,
        tries=(0.0, 0.5, 2.0, 64.0),
    )
    history: float = key(
        Number(MOST_HISTORY),
        "The weight of the checks that a bit saw in its last pass, such as 0.5. Above 0, the "
        "[other defaults](../explanation/rules.md#the-defaults) follow it, which turns on "
        "post-processing",
        0.0,
        tries=(0.0, 0.1, 0.4, 0.5, 0.5, 1.0, 2.0),
    )
    flip_history: float = key(
        Number(MOST_HISTORY),
        "What takes the place of `history` for a bit that flipped in its last pass",
        1.0,
        tries=(0.0, 0.4, 0.5, 1.0, 2.0),
    )
    post_weight: int = key(
        Whole(0, MOST_POST_WEIGHT),
        "The syndrome weight up to which post-processing runs, in place of the escapes. With 0 the "
        "rule never looks at that weight",
        0,
        tries=(0, 1, 2, 4, 6, 9, 15, 16, 40, 65_536),
    )
    post_channel: float = key(
        Number(1),
        "The share of the channel term that post-processing keeps",
        0.5,
        tries=(0.0, 0.25, 0.375, 0.5, 0.625, 0.875, 1.0),
    )
    post_bonus: tuple[float, ...] = key(
        Terms(MAX_ENERGY, 8, signed=True),
        "What post-processing adds to the threshold of a bit with 2, 3, ... unsatisfied checks, "
        "and the last for all more",
        (),
    )
    perturbation: float = key(
        Number(MAX_ENERGY),
        "The most that a perturbation adds to the threshold",
        3.0,
        tries=(0.0, 0.5, 2.0, 4.0, 64.0),
    )
