"""The keys that only the paper's rule reads."""

from dataclasses import dataclass

from gdbf_model.keys.declaration import key
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.keys.kinds import Number, Whole


@dataclass(frozen=True, kw_only=True)
class PaperKeys:
    """The paper's rule: [which bits](../explanation/rules.md#the-papers-rule) it flips."""

    delta: float = key(
        Number(MAX_ENERGY),
        "δ: the bits within δ of the lowest energy flip",
        tries=(0.0, 0.0, 0.0, 0.3, 1.0, 1.1, 2.0, 5.0, 64.0),
    )
    flip_probability: float = key(
        Number(1, positive=True, at_zero=" (or no bit ever flips)"),
        "p, the chance that a chosen bit flips. With 1 there is no randomness",
        tries=(1.0, 1.0, 0.9, 0.9, 0.8, 0.5, 0.01, 0.999),
    )
    probability_bits: int = key(
        Whole(1, 16), "The resolution of p", 8, in_format_1=True, tries=(1, 3, 4, 8, 11, 16)
    )
    random_bits: int = key(
        Whole(1, 65_536),
        "Flip enables that the nodes share. More than N act as N",
        tries=(1, 2, 7, 31, 127),
    )
