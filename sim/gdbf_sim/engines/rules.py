"""The three bit-flipping decoders as one rule with different numbers."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Integers
from gdbf_model.decoding.randomness import LFSR_TAPS
from gdbf_model.design.arithmetic import Arithmetic
from gdbf_model.design.keys import LFSR_BITS
from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.link import Link, link_of


@dataclass(frozen=True, eq=False, kw_only=True)
class FlipRule:
    """A bit's energy is channel term + vote * (satisfied - unsatisfied) + offset + momentum."""

    exact: bool = True
    """Whether all energies are whole numbers."""
    gain: float
    """The channel term of bit value 0 is gain * sample; that of 1 is its negative."""
    sample_bits: int = 1
    """Above 1, a sample q stands for q + 1/2, and the term of bit value 1 is -q - 1."""
    check_weight: int = 1
    """The vote of a bit whose column weight is not in `votes`."""
    votes: tuple[tuple[int, float], ...] = ()
    offsets: tuple[tuple[int, float], ...] = ()
    momentum: tuple[float, ...] = ()
    delta: float | None
    """Bits within this of the lowest energy flip. With None, those below zero do."""
    max_iterations: int
    random_after: int = 0
    enables: NDArray[np.uint8] | None = None
    """From step `random_after` on, bit i may flip in step t if enables[t + shares[i]]."""
    shares: Integers | None = None
    window: int = 1
    """Every share is below this."""
    flip_probability: float = 1.0
    """The chance of an independent draw that each flip needs, from step `random_after` on."""


def flip_rule(design: Algorithm, decoder: str) -> FlipRule:
    if decoder == "bf":
        return FlipRule(gain=0, delta=None, max_iterations=design.max_iterations)
    if decoder == "hardware":
        return _hardware_rule(design.arithmetic, link_of(design))
    return FlipRule(
        exact=False,
        gain=design.alpha,
        votes=tuple(design.votes),
        offsets=tuple(design.offsets),
        momentum=design.momentum,
        delta=design.delta,
        max_iterations=design.max_iterations,
        random_after=design.random_after,
        flip_probability=design.flip_probability,
    )


@lru_cache(maxsize=32)
def _hardware_rule(held: Arithmetic, link: Link) -> FlipRule:
    enables, window = None, held.random_bits if held.randomised else 1
    if held.randomised:
        enables = np.concatenate([np.ones(held.random_after, np.uint8), _enable_stream(held)])
    return FlipRule(
        gain=1 if held.soft else held.channel_weight,
        sample_bits=held.sample_bits,
        check_weight=held.check_weight,
        votes=held.votes,
        offsets=held.offsets,
        momentum=held.momentum,
        delta=held.delta,
        max_iterations=held.max_iterations,
        random_after=held.random_after,
        enables=enables,
        shares=link.numbers % window,
        window=window,
    )


def _enable_stream(held: Arithmetic) -> NDArray[np.uint8]:
    """As the model's, which takes seconds at the highest iteration limits."""
    count = held.max_iterations + held.random_bits
    stream = np.empty(count, np.uint8)
    width, threshold = held.probability_bits, held.flip_threshold
    _shift(Record(state=held.lfsr_state, width=width, below=threshold, out=stream, count=count))
    return stream


@kernel
def _shift(k: Builder, job: Record) -> None:
    state, taps = k.variable(job.state), sum(1 << tap for tap in LFSR_TAPS)
    with k.loop(0, job.count) as index:
        job.out[index] = state & (k.constant(1) << job.width) - 1 < job.below
        with k.loop(0, job.width):
            state.set(state >> 1 | ((state & taps).count_ones() & 1) << LFSR_BITS - 1)
