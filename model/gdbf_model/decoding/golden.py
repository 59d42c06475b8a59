"""The golden model: Algorithm 1 of Savin (2021) in integers, written for reading."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Bits, Code, Integers
from gdbf_model.decoding.randomness import flip_enables
from gdbf_model.decoding.samples import check_samples, quantise, randomise
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError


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
    """A decoded frame. `iterations` counts flip steps; `converged` means that every check holds."""

    bits: Bits
    """What the core puts out."""
    iterations: int
    converged: bool
    trace: tuple[Step, ...] = ()
    word: Bits = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))
    """All n bits."""
    corrected: int = 0
    """How many of them differ from the channel's hard decisions."""


def decode(
    design: Algorithm,
    received: ArrayLike,
    *,
    trace: bool = False,
    syndrome: ArrayLike | None = None,
    limit: int | None = None,
) -> Result:
    """Decode one frame of bits (BSC) or real values (AWGN) exactly as the core does.

    With `syndrome` it seeks a word that has those m bits. `limit` lowers `max_iterations`.
    """
    samples = quantise(design, received)
    return decode_samples(design, samples, trace=trace, syndrome=syndrome, limit=limit)


def decode_samples(
    design: Algorithm,
    samples: ArrayLike,
    *,
    trace: bool = False,
    syndrome: ArrayLike | None = None,
    limit: int | None = None,
) -> Result:
    """As `decode`, from the integer samples that `s_axis_tdata` carries."""
    code, held, framing = design.code, design.arithmetic, design.framing
    q = framing.by_code_bit(randomise(design, _checked(design, samples)))
    target = _target(design, syndrome)
    limit = held.max_iterations if limit is None else min(limit, held.max_iterations)
    if held.soft:
        # The term alpha * x * y is +-(q + 1/2). Taking the same 1/2 from every bit changes nothing.
        x, as_zero, as_one = (q < 0).astype(np.uint8), q, -q - 1
    else:
        x, as_zero = q.astype(np.uint8), held.channel_weight * (1 - 2 * q)
        as_one = -as_zero
    received, free = x, np.ones(code.n, dtype=bool)
    free[list(design.shortened)] = False
    votes = by_weight(code, held.votes, held.check_weight)
    offsets = by_weight(code, held.offsets, 0)
    length = len(held.momentum)
    rho = np.array([0, *held.momentum, 0])
    counters = np.full(code.n, length + 1)
    steps: list[Step] = []

    iterations = 0
    while (unsatisfied := code.syndrome(x) ^ target).any() and iterations < limit:
        bipolar = 1 - 2 * unsatisfied.astype(np.int64)
        check_sums = np.bincount(code.columns, bipolar[code.rows], code.n).astype(np.int64)
        counters = np.minimum(counters, length) + 1
        energies = np.where(x, as_one, as_zero) + votes * check_sums + offsets + rho[counters]
        threshold = int(energies[free].min()) + held.delta
        flips = (energies <= threshold) & free & flip_enables(held, code.n, iterations)
        x = x ^ flips
        counters = np.where(flips, 0, counters)
        iterations += 1
        if trace:
            steps.append(Step(energies, threshold, flips, counters))
    corrected = int((x != received).sum())
    return Result(
        framing.output_of(x), iterations, not unsatisfied.any(), tuple(steps), x, corrected
    )


def by_weight(code: Code, table: Iterable[tuple[int, float]], default: float) -> NDArray[Any]:
    """For each bit, the entry of its column weight in `table`, or else `default`."""
    values = np.full(code.n, default)
    for weight, value in table:
        values[code.column_weights == weight] = value
    return values


def _checked(design: Algorithm, samples: ArrayLike) -> Integers:
    values, length = np.asarray(samples), design.framing.length
    if values.shape != (length,):
        raise GdbfError(f"a frame has {length} samples, not the shape {values.shape}")
    check_samples(design, values)
    return values.astype(np.int64)


def _target(design: Algorithm, syndrome: ArrayLike | None) -> Bits:
    m = design.code.m
    values = np.zeros(m) if syndrome is None else np.asarray(syndrome)
    if values.shape != (m,) or not ((values == 0) | (values == 1)).all():
        raise GdbfError(f"a syndrome is {m} bits of 0 or 1, one for each check")
    return values.astype(np.uint8)
