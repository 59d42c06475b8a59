"""The numbers of the layered rule, as its kernels take them."""

from dataclasses import dataclass
from typing import cast

from gdbf_model.codes.matrix import Code
from gdbf_model.design.views import Algorithm
from gdbf_model.rules.layered.arithmetic import LayeredArithmetic, Schedule
from gdbf_sim.engines.energy import EnergyTerms, hardware_terms
from gdbf_sim.engines.link import SentCode, link_of


@dataclass(frozen=True, eq=False, kw_only=True)
class PassRule(EnergyTerms):
    """A decoder that passes over the slices in turn, with a threshold for each."""

    link: SentCode
    whole: Code
    """The code with its shortened bits, whose circulants decide the slices."""
    schedule: Schedule
    lfsr_state: int
    max_iterations: int

    @classmethod
    def of(cls, design: Algorithm, limit: int) -> "PassRule":
        """Return a design's rule, with at most `limit` passes."""
        arithmetic = cast(LayeredArithmetic, design.arithmetic)
        return cls(
            **hardware_terms(arithmetic),
            link=link_of(design),
            whole=design.code,
            schedule=arithmetic.schedule,
            lfsr_state=arithmetic.lfsr_state,
            max_iterations=limit,
        )
