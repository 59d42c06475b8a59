"""Whether a design's decoder corrects every single-bit error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.girth import overlap_work, overlaps
from gdbf_model.codes.matrix import Integers
from gdbf_model.decoding.energy import by_weight
from gdbf_model.decoding.golden import decode_samples
from gdbf_model.decoding.randomness import flip_enables
from gdbf_model.decoding.samples import quantise, randomise
from gdbf_model.design import Design

MAX_WORK = 300_000_000
"""Edges times iterations that the golden model may spend, which is a few seconds' worth."""
_ITERATION_OVERHEAD = 4_000
"""The fixed cost of an iteration, or of a layered slice, in edges."""
_MAX_OVERLAP_WORK = 200_000_000
_MAX_WAIT = 2_000
"""Iterations over which the flip enables are looked up."""


class Verdict(NamedTuple):
    corrected: bool | None
    """None if `MAX_WORK` did not settle it."""
    failing_bit: int | None = None


def decode_single_errors(design: Design) -> Verdict:
    """Judge the frames in which one bit arrives inverted: on AWGN as -1, among samples of +1.

    Under the paper's rule the first energies settle most bits. The golden model decodes the rest.
    The decoder is symmetric, so the all-zero codeword stands for all.
    """
    code = design.code
    right = int(quantise(design, 1.0)) if design.arithmetic.soft else 0
    wrong = -right - 1 if design.arithmetic.soft else 1
    cost = code.edges + code.n + _ITERATION_OVERHEAD * (1 + design.layers)
    left = MAX_WORK // cost
    limited = design.replace(max_iterations=min(design.max_iterations, max(left, 1)))
    for bit in (design.framing.sent if design.layers else _uncertain_bits(design)).tolist():
        if left <= 0:
            return Verdict(None)
        samples = np.where(np.arange(code.n) == bit, wrong, right)
        result = decode_samples(limited, randomise(design, design.framing.frame_of(samples)))
        if result.word.any():
            cut_short = not result.converged and limited.max_iterations < design.max_iterations
            return Verdict(None) if cut_short else Verdict(False, bit)
        left -= result.iterations + 1
    return Verdict(True)


def _uncertain_bits(design: Design) -> Integers:
    """The bits, lightest first, for which it is not certain that they alone flip.

    All samples are equally strong, so with bit j wrong, the checks alone decide how far bit i's
    energy is above j's. Nothing changes until j is enabled.
    """
    code, held = design.code, design.arithmetic
    weights = code.column_weights
    votes, offsets = (
        by_weight(code, held.votes, held.check_weight),
        by_weight(code, held.offsets, 0),
    )
    content = offsets + votes * weights
    lowest = np.full(code.n, content.min())
    if overlap_work(code) > _MAX_OVERLAP_WORK:
        lowest[:] = (offsets - votes * weights).min()
    else:
        for bits, others, shared in overlaps(code):
            np.minimum.at(lowest, bits, content[others] - 2 * shared * votes[others])
    nearest = lowest - (offsets - votes * weights)
    certain = (weights > 0) & (nearest > held.delta) & _ever_enabled(design)
    certain[list(design.shortened)] = True
    uncertain = np.flatnonzero(~certain)
    return uncertain[np.lexsort((nearest[uncertain], weights[uncertain]))]


def _ever_enabled(design: Design) -> NDArray[np.bool_]:
    held = design.replace(max_iterations=min(design.max_iterations, _MAX_WAIT)).arithmetic
    enabled = np.zeros(held.random_bits, dtype=bool)
    for step in range(held.max_iterations):
        enabled |= flip_enables(held, held.random_bits, step) != 0
        if enabled.all():
            break
    return np.resize(enabled, design.code.n)
