"""The golden model of the layered rule. docs/explanation/rules.md explains it."""

from collections import deque

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.codes.structure import slice_numbers
from gdbf_model.decoding.energy import Energy, Step
from gdbf_model.decoding.randomness import advance
from gdbf_model.design.schedule import BONUS_BITS, DELAY, DRAW_BITS, GAP, NOISE_BITS
from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
) -> tuple[Bits, int]:
    """The word that a frame decodes to, and the passes that it takes."""
    code, sent, schedule = design.code, design.framing.sent, design.arithmetic.schedule
    assert schedule is not None
    numbers = slice_numbers(code, schedule.layers)
    slices = [sent[numbers[sent] == number] for number in range(schedule.layers)]
    x, counters = energy.received.copy(), np.full(code.n, energy.expired)
    lfsr = design.arithmetic.lfsr_state

    passes = age = 0
    while (unsatisfied := code.syndrome(x) ^ target).any() and passes < limit:
        # +1 for a satisfied check, -1 for another, and 0 for the padding of `check_table`.
        bipolar = np.append(1 - 2 * unsatisfied.astype(np.int64), 0)
        unseen = deque([sent[:0]] * DELAY)
        counters, energies = np.minimum(counters + 1, energy.expired), np.zeros(code.n, np.int64)
        planned = schedule.thresholds[min(age, len(schedule.thresholds) - 1)]
        restarted, restarts = passes > age, age + 1 == schedule.restart_every
        noisy = restarted or age >= schedule.noise_after
        bonuses = schedule.later_bonuses if restarted else schedule.bonuses
        for clock in range(schedule.layers):
            bits = slices[(passes * GAP + clock) % schedule.layers]
            draw, lfsr = lfsr % 2**DRAW_BITS, advance(lfsr, DRAW_BITS)
            (escape, bonus), noise = divmod(draw >> NOISE_BITS, 2**BONUS_BITS), draw % 2**NOISE_BITS
            threshold = planned + schedule.noise[noise] * noisy
            check_sums = bipolar[code.check_table[bits]].sum(axis=1)
            energies[bits] = found = energy.of(bits, x, check_sums, counters)
            if restarts:
                flips = bits[x[bits] != energy.received[bits]]
            elif age >= schedule.escape_after and escape < schedule.escape_below:
                low = found <= threshold + bonuses[bonus]
                flips = bits[(check_sums < 0) | ((check_sums <= 1) & low)]
            else:
                flips = bits[found <= threshold]
            x[flips], counters[flips] = 1 - x[flips], 0
            # The checks learn of a slice's flips only after DELAY more slices have read them.
            unseen.append(flips)
            np.negative.at(bipolar, code.check_table[unseen.popleft()])
        lfsr, passes, age = advance(lfsr, GAP * DRAW_BITS), passes + 1, 0 if restarts else age + 1
        if trace is not None:
            trace.append(Step(energies, planned, (counters == 0).astype(np.uint8), counters))
    return x, passes
