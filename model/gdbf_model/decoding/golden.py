"""The golden model's entry. paper.py and layered.py hold the two rules, written for reading."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.decoding import layered, paper
from gdbf_model.decoding.energy import Energy, Step
from gdbf_model.decoding.samples import check_samples, quantise, randomise
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError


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
    held, framing = design.arithmetic, design.framing
    energy = Energy(design, framing.by_code_bit(randomise(design, _checked(design, samples))))
    target, steps = _target(design, syndrome), list[Step]()
    limit = held.max_iterations if limit is None else min(limit, held.max_iterations)
    rule = layered if held.schedule else paper
    x, iterations = rule.decode(design, energy, target, limit, steps if trace else None)
    converged, corrected = (design.code.syndrome(x) == target).all(), (x != energy.received).sum()
    return Result(
        framing.output_of(x), iterations, bool(converged), tuple(steps), x, int(corrected)
    )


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
