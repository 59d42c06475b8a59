"""The entry to the golden models, which are in the rules' folders."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.decoding.samples import check_samples, quantise, randomise
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError
from gdbf_model.rules.energy import Energy, Step


@dataclass(frozen=True, eq=False)
class Result:
    """A decoded frame. `iterations` counts flip steps; `converged` means that every check holds."""

    bits: Bits
    """What the core puts out."""
    iterations: int
    converged: bool
    trace: tuple[Step, ...] = ()
    word: Bits = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))
    """All n bits of the decoded word."""
    corrected: int = 0
    """How many bits of the word differ from the channel's hard decisions."""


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
    """Decode one frame of the integer samples that `s_axis_tdata` carries, as the core does.

    The keywords are those of `decode`.
    """
    frame = randomise(design, _checked_frame(design, samples))
    energy = Energy(design, design.framing.by_code_bit(frame))
    target = _checked_syndrome(design, syndrome)
    if limit is None or limit > design.max_iterations:
        limit = design.max_iterations

    steps: list[Step] = []
    word, iterations = design.rule.decode(design, energy, target, limit, steps if trace else None)
    return Result(
        bits=design.framing.output_of(word),
        iterations=iterations,
        converged=np.array_equal(design.code.syndrome(word), target),
        trace=tuple(steps),
        word=word,
        corrected=int((word != energy.received).sum()),
    )


def _checked_frame(design: Algorithm, samples: ArrayLike) -> Integers:
    values = np.asarray(samples)
    length = design.framing.length
    if values.shape != (length,):
        raise GdbfError(f"a frame has {length} samples, not the shape {values.shape}")
    check_samples(design, values)
    return values.astype(np.int64)


def _checked_syndrome(design: Algorithm, syndrome: ArrayLike | None) -> Bits:
    m = design.code.m
    if syndrome is None:
        return np.zeros(m, np.uint8)
    values = np.asarray(syndrome)
    is_bit = (values == 0) | (values == 1)
    if values.shape != (m,) or not is_bit.all():
        raise GdbfError(f"a syndrome is {m} bits of 0 or 1, one for each check")
    return values.astype(np.uint8)
