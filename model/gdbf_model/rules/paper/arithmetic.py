"""The integers of the paper's rule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gdbf_model.rules.arithmetic import Arithmetic, nearest, shared_integers

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


@dataclass(frozen=True, kw_only=True)
class PaperArithmetic(Arithmetic):
    """The integers of the energy, and those that decide which bits flip."""

    delta: int
    """The bits whose energy is within this of the lowest are chosen."""
    flip_threshold: int
    """A chosen bit may flip if `probability_bits` random bits read below this."""
    probability_bits: int
    random_bits: int
    """How many flip enables there are. Bit i uses enable i mod `random_bits`."""

    @classmethod
    def of(cls, design: Algorithm) -> PaperArithmetic:
        flip_threshold = nearest(design.flip_probability * 2**design.probability_bits)
        return cls(
            **shared_integers(design),
            delta=nearest(design.delta * design.energy_scale),
            flip_threshold=max(1, flip_threshold),
            probability_bits=design.probability_bits,
            random_bits=min(design.random_bits, design.code.n),
        )

    @property
    def randomised(self) -> bool:
        """Whether a chosen bit is ever kept from flipping."""
        always_flips = self.flip_threshold == 1 << self.probability_bits
        return not always_flips and self.random_after < self.max_iterations
