"""The numbers of the paper's rule: in hardware, in floating point, and as Gallager's decoder."""

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.design.views import Algorithm
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_sim.engines.energy import EnergyTerms, hardware_terms
from gdbf_sim.engines.lfsr import lfsr_words
from gdbf_sim.engines.link import SentCode, link_of


@dataclass(frozen=True, eq=False, kw_only=True)
class FlipRule(EnergyTerms):
    """A decoder that in each step flips bits of low energy, all at once."""

    code: Code
    exact: bool = True
    """Whether all energies are whole numbers."""
    delta: float | None
    """Bits within this of the lowest energy flip. With None, those below zero do."""
    max_iterations: int
    random_after: int = 0
    enables: NDArray[np.uint8] | None = None
    """Bit i may flip in step t if enables[t + shares[i]], from step `random_after` on."""
    shares: Integers | None = None
    window: int = 1
    """Every share is below this."""
    flip_probability: float = 1.0
    """The chance of an independent draw that each flip needs, from step `random_after` on."""


def gallager_rule(design: Algorithm) -> FlipRule:
    """Return the rule that flips every bit with more than half of its checks unsatisfied."""
    code = link_of(design).code
    return FlipRule(code=code, gain=0, delta=None, max_iterations=design.max_iterations)


def float_rule(design: Algorithm) -> FlipRule:
    """Return the rule with unrounded values, and an independent draw for each flip."""
    return FlipRule(
        code=link_of(design).code,
        exact=False,
        gain=1 if design.weights else design.alpha,
        votes=tuple(design.votes),
        offsets=tuple(design.offsets),
        momentum=design.momentum,
        delta=design.delta,
        max_iterations=design.max_iterations,
        random_after=design.random_after,
        flip_probability=design.flip_probability,
    )


def hardware_rule(design: Algorithm) -> FlipRule:
    """Return the rule with the core's integers and the flip enables of its LFSR."""
    return _hardware_rule(cast(PaperArithmetic, design.arithmetic), link_of(design))


@lru_cache(maxsize=32)
def _hardware_rule(arithmetic: PaperArithmetic, link: SentCode) -> FlipRule:
    enables = None
    window = 1
    if arithmetic.randomised:
        enables = _enables(arithmetic)
        window = arithmetic.random_bits
    return FlipRule(
        **hardware_terms(arithmetic),
        code=link.code,
        delta=arithmetic.delta,
        max_iterations=arithmetic.max_iterations,
        random_after=arithmetic.random_after,
        enables=enables,
        shares=link.numbers % window,
        window=window,
    )


def _enables(arithmetic: PaperArithmetic) -> NDArray[np.uint8]:
    """Return all the flip enables of a frame. The LFSR's begin at the step `random_after`."""
    count = arithmetic.max_iterations + arithmetic.random_bits
    draws = lfsr_words(arithmetic.lfsr_state, arithmetic.probability_bits, count)
    certain = np.ones(arithmetic.random_after, np.uint8)
    return np.concatenate([certain, draws < arithmetic.flip_threshold])
