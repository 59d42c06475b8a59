"""The golden model of the paper's rule: Algorithm 1 of Savin (2021) in integers.

Each iteration works out the energy of every bit, and chooses the bits whose energy is within δ of
the lowest. A chosen bit flips if its flip enable is 1.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.rules.energy import Energy, Step, bipolar
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_model.rules.paper.enables import flip_enables

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
) -> tuple[Bits, int]:
    """Return the word that a frame decodes to, and the iterations that it takes."""
    code = design.code
    arithmetic = PaperArithmetic.of(design)
    all_bits = np.arange(code.n)
    is_sent = np.isin(all_bits, design.framing.sent)  # A shortened bit never flips.

    x = energy.received
    counters = np.full(code.n, energy.expired)
    iterations = 0
    while iterations < limit:
        unsatisfied = code.syndrome(x) ^ target
        if not unsatisfied.any():
            break

        counters = np.minimum(counters + 1, energy.expired)
        check_by_edge = bipolar(unsatisfied)[code.rows]
        check_sums = np.bincount(code.columns, check_by_edge, code.n).astype(np.int64)
        energies = energy.of(all_bits, x, check_sums, counters)

        threshold = int(energies[is_sent].min()) + arithmetic.delta
        chosen = is_sent & (energies <= threshold)
        flips = chosen & flip_enables(arithmetic, code.n, iterations)
        x = x ^ flips
        counters = np.where(flips, 0, counters)

        iterations += 1
        if trace is not None:
            trace.append(Step(energies, threshold, flips, counters))
    return x, iterations
