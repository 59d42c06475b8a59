"""Algorithm 1 of Savin (2021) as the paper has it: in floating point, with ideal randomness."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits
from gdbf_model.rules.energy import bipolar, by_weight

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
) -> tuple[Bits, int]:
    """Return the word that a frame decodes to, and the iterations that it takes."""
    code = design.code
    votes = by_weight(code, design.votes, 1.0)
    offsets = by_weight(code, design.offsets, 0.0)
    offsets[list(design.shortened)] = np.inf  # A shortened bit never flips.
    momentum = np.array([0, *design.momentum, 0])
    expired = len(design.momentum) + 1

    x = start
    counters = np.full(code.n, expired)
    iterations = 0
    while iterations < design.max_iterations:
        unsatisfied = code.syndrome(x)
        if not unsatisfied.any():
            break

        counters = np.minimum(counters + 1, expired)
        check_sums = np.bincount(code.columns, bipolar(unsatisfied)[code.rows], code.n)
        checks = votes * check_sums + offsets
        energies = bipolar(x) * channel + checks + momentum[counters]

        flips = energies <= energies.min() + design.delta
        if iterations >= design.random_after:
            flips &= rng.random(code.n) < design.flip_probability
        x = x ^ flips
        counters = np.where(flips, 0, counters)
        iterations += 1
    return x, iterations
