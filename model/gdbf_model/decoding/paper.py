"""The golden model of the paper's rule: Algorithm 1 of Savin (2021) in integers."""

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.decoding.energy import Energy, Step
from gdbf_model.decoding.randomness import flip_enables
from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
) -> tuple[Bits, int]:
    """The word that a frame decodes to, and the flip steps that it takes."""
    code, held, sent = design.code, design.arithmetic, design.framing.sent
    x, counters = energy.received, np.full(code.n, energy.expired)
    is_sent = np.isin(np.arange(code.n), sent)

    iterations = 0
    while (unsatisfied := code.syndrome(x) ^ target).any() and iterations < limit:
        bipolar = 1 - 2 * unsatisfied.astype(np.int64)
        check_sums = np.bincount(code.columns, bipolar[code.rows], code.n).astype(np.int64)
        counters = np.minimum(counters + 1, energy.expired)
        energies = energy.of(slice(None), x, check_sums, counters)
        threshold = int(energies[is_sent].min()) + held.delta
        flips = (energies <= threshold) & is_sent & flip_enables(held, code.n, iterations)
        x, counters = x ^ flips, np.where(flips, 0, counters)
        iterations += 1
        if trace is not None:
            trace.append(Step(energies, threshold, flips, counters))
    return x, iterations
