"""Whether a design's decoder corrects every single-bit error.

The frames are those in which one bit arrives inverted: on a soft channel as -1, among samples of
+1. The decoder is symmetric, so the all-zero codeword stands for all. Under the paper's rule the
first energies settle most bits without any decoding. The golden model decodes the rest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.girth import overlap_work, overlaps
from gdbf_model.codes.matrix import Integers
from gdbf_model.decoding.golden import decode_samples
from gdbf_model.decoding.samples import quantise, randomise
from gdbf_model.design import Design
from gdbf_model.rules import LAYERED, PAPER, Rule
from gdbf_model.rules.energy import by_weight
from gdbf_model.rules.paper.enables import flip_enables

MAX_WORK = 300_000_000
"""The edges times iterations that the golden model may spend, which is a few seconds' worth."""
_ITERATION_OVERHEAD = 4_000
"""The fixed cost of an iteration, or of a layered slice, in edges."""
_MAX_OVERLAP_WORK = 200_000_000
_MAX_WAIT = 2_000
"""The iterations over which the flip enables are looked up."""


class Verdict(NamedTuple):
    corrected: bool | None
    """Whether every single error is corrected, or None if `MAX_WORK` did not settle it."""
    failing_bit: int | None = None


def decode_single_errors(design: Design) -> Verdict:
    """Judge every frame that has one wrong bit, until one fails or the work runs out."""
    code = design.code
    iteration_cost = code.edges + code.n + _ITERATION_OVERHEAD * (1 + design.layers)
    iterations_left = MAX_WORK // iteration_cost
    limit = min(design.max_iterations, max(iterations_left, 1))
    limited = design.replace(max_iterations=limit)

    for bit in _BITS_TO_DECODE[design.rule](design).tolist():
        if iterations_left <= 0:
            return Verdict(None)
        result = decode_samples(limited, _frame_with_error(design, bit))
        if result.word.any():
            was_cut_short = not result.converged and limit < design.max_iterations
            if was_cut_short:
                return Verdict(None)
            return Verdict(False, bit)
        iterations_left -= result.iterations + 1
    return Verdict(True)


def _frame_with_error(design: Design, bit: int) -> Integers:
    if design.channel_model.soft:
        right = int(quantise(design, 1.0))
        wrong = -right - 1
    else:
        right = 0
        wrong = 1
    samples = np.full(design.code.n, right)
    samples[bit] = wrong
    return randomise(design, design.framing.frame_of(samples))


def _sent_bits(design: Design) -> Integers:
    return design.framing.sent


def _uncertain_bits(design: Design) -> Integers:
    """Return the bits that the paper's rule might not flip alone, the lightest first.

    All samples are equally strong, so with bit j wrong, the checks alone decide how far any other
    bit's energy is above j's. If that is more than δ, nothing changes until j is enabled.
    """
    code = design.code
    arithmetic = PAPER.arithmetic(design)
    weights = code.column_weights
    votes = by_weight(code, arithmetic.votes, arithmetic.check_weight)
    offsets = by_weight(code, arithmetic.offsets, 0)
    all_satisfied = offsets + votes * weights
    none_satisfied = offsets - votes * weights

    # For each wrong bit, the lowest energy among the other bits, less the channel term.
    if overlap_work(code) > _MAX_OVERLAP_WORK:
        lowest_other = np.full(code.n, none_satisfied.min())
    else:
        lowest_other = np.full(code.n, all_satisfied.min())
        for bits, others, shared_checks in overlaps(code):
            energies = all_satisfied[others] - 2 * shared_checks * votes[others]
            np.minimum.at(lowest_other, bits, energies)

    margin = lowest_other - none_satisfied
    certain = (weights > 0) & (margin > arithmetic.delta) & _ever_enabled(design)
    certain[list(design.shortened)] = True
    uncertain = np.flatnonzero(~certain)
    return uncertain[np.lexsort((margin[uncertain], weights[uncertain]))]


def _ever_enabled(design: Design) -> NDArray[np.bool_]:
    """Return which bits have a flip enable of 1 in some early iteration."""
    iterations = min(design.max_iterations, _MAX_WAIT)
    arithmetic = PAPER.arithmetic(design.replace(max_iterations=iterations))
    enabled = np.zeros(arithmetic.random_bits, dtype=bool)
    for iteration in range(iterations):
        enabled |= flip_enables(arithmetic, arithmetic.random_bits, iteration) != 0
        if enabled.all():
            break
    return np.resize(enabled, design.code.n)


_BITS_TO_DECODE: dict[Rule, Callable[[Design], Integers]] = {
    PAPER: _uncertain_bits,
    LAYERED: _sent_bits,
}
