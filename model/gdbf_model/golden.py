"""The golden model: Algorithm 1 of Savin (2021) in integers, written for reading."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.design import Design
from gdbf_model.errors import GdbfError
from gdbf_model.randomness import flip_enables
from gdbf_model.samples import check_samples, quantise


@dataclass(frozen=True, eq=False)
class Step:
    """One flip step. Energies are in steps of 1 / energy_scale."""

    energies: Integers
    threshold: int
    flips: Bits
    counters: Integers
    """The paper's l after the step: 0 for a bit that has just flipped, at most L + 1."""


@dataclass(frozen=True, eq=False)
class Result:
    """A decoded frame. `iterations` counts flip steps; `converged` means a zero syndrome."""

    bits: Bits
    iterations: int
    converged: bool
    trace: tuple[Step, ...] = ()


def decode(design: Design, received: ArrayLike, *, trace: bool = False) -> Result:
    """Decode one frame of bits (BSC) or real values (AWGN) exactly as the core does."""
    return decode_samples(design, quantise(design, received), trace=trace)


def decode_samples(design: Design, samples: ArrayLike, *, trace: bool = False) -> Result:
    """Decode one frame of the integer samples that `s_axis_tdata` carries."""
    code, held = design.code, design.arithmetic
    q = _checked(design, samples)
    if held.soft:
        # The term alpha * x * y is +-(q + 1/2). Taking the same 1/2 from every bit changes nothing.
        x, as_zero, as_one = (q < 0).astype(np.uint8), q, -q - 1
    else:
        x, as_zero = q.astype(np.uint8), held.channel_weight * (1 - 2 * q)
        as_one = -as_zero
    length = len(held.momentum)
    rho = np.array([0, *held.momentum, 0])
    counters = np.full(code.n, length + 1)
    steps: list[Step] = []

    iterations = 0
    while (syndrome := code.syndrome(x)).any() and iterations < held.max_iterations:
        bipolar = 1 - 2 * syndrome.astype(np.int64)
        check_sums = np.bincount(code.columns, bipolar[code.rows], code.n).astype(np.int64)
        counters = np.minimum(counters, length) + 1
        energies = np.where(x, as_one, as_zero) + held.check_weight * check_sums + rho[counters]
        threshold = int(energies.min()) + held.delta
        flips = (energies <= threshold) & flip_enables(held, code.n, iterations)
        x = x ^ flips
        counters = np.where(flips, 0, counters)
        iterations += 1
        if trace:
            steps.append(Step(energies, threshold, flips, counters))
    return Result(x, iterations, not syndrome.any(), tuple(steps))


def _checked(design: Design, samples: ArrayLike) -> Integers:
    values = np.asarray(samples)
    if values.shape != (design.code.n,):
        raise GdbfError(f"a frame has {design.code.n} samples, not the shape {values.shape}")
    check_samples(design, values)
    return values.astype(np.int64)
