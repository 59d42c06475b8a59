"""The three bit-flipping decoders as one rule with different numbers."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.design.views import Algorithm
from gdbf_model.rules.arithmetic import Arithmetic
from gdbf_model.rules.layered.arithmetic import LayeredArithmetic, Schedule
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_sim.engines.lfsr import lfsr_words
from gdbf_sim.engines.link import Link, link_of
from gdbf_sim.engines.noise.awgn import sample_type


class Layers(NamedTuple):
    """What the layered rule has in the place of `delta` and the flip enables."""

    schedule: Schedule
    lfsr_state: int
    passes: int
    link: Link
    whole: Code
    """The code with its shortened bits, whose circulants decide the slices."""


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
    layers: Layers | None = None


def flip_rule(design: Algorithm, decoder: str) -> FlipRule:
    if decoder == "bf":
        return FlipRule(gain=0, delta=None, max_iterations=design.max_iterations)
    if decoder == "hardware":
        return _hardware_rule(design.arithmetic, link_of(design), design.code)
    return FlipRule(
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


def weighted(design: Algorithm, samples: NDArray[Any], exact: bool = True) -> NDArray[Any]:
    """What the kernels take for samples that have `levels`: wider ones, which are evenly spaced."""
    held = design.arithmetic
    magnitudes = np.arange(1 << held.sample_bits - 1)
    if exact:
        up = np.take(held.levels, magnitudes, mode="clip").astype(sample_type(_weighted_bits(held)))
        down = ~up
    else:  # A weight of 0 must keep its sign.
        up = np.take(design.weights, magnitudes, mode="clip").astype(np.float32).clip(1e-20)
        down = -up
    return np.concatenate([up, down[::-1]]).take(samples, mode="wrap")


def _weighted_bits(held: Arithmetic) -> int:
    return max(*held.levels, 1).bit_length() + 1 if held.levels else held.sample_bits


@lru_cache(maxsize=32)
def _hardware_rule(held: Arithmetic, link: Link, whole: Code) -> FlipRule:
    enables = layers = None
    window, delta = 1, 0
    if isinstance(held, LayeredArithmetic):
        layers = Layers(held.schedule, held.lfsr_state, held.max_iterations, link, whole)
    if isinstance(held, PaperArithmetic):
        delta = held.delta
        if held.randomised:
            window = held.random_bits
            count = held.max_iterations + held.random_bits
            stream = lfsr_words(held.lfsr_state, held.probability_bits, count) < held.flip_threshold
            enables = np.concatenate([np.ones(held.random_after, np.uint8), stream])
    return FlipRule(
        gain=1 if held.soft else held.channel_weight,
        sample_bits=_weighted_bits(held),
        check_weight=held.check_weight,
        votes=held.votes,
        offsets=held.offsets,
        momentum=held.momentum,
        delta=delta,
        max_iterations=held.max_iterations,
        random_after=held.random_after,
        enables=enables,
        shares=link.numbers % window,
        window=window,
        layers=layers,
    )
