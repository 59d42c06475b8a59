"""The golden model of the layered rule, which is its definition.

The word is cut into `layers` *slices*, and a *pass* visits one slice on each clock. A bit flips if
its energy is at most the threshold of that clock. Three remedies end a stall:

- *Noise* is added to the threshold.
- An *escape* is a clock with a bolder test, which goes by the majority of a bit's checks.
- A *restart* is a pass that flips every bit back to its sample, after which the schedule begins
  again. The *age* of a pass is the number of passes since the frame began or last restarted.

The timing of the hardware is part of the rule, in `DELAY` and `GAP`.
"""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import slice_numbers
from gdbf_model.rules.energy import Energy, Step, bipolar
from gdbf_model.rules.layered.arithmetic import DELAY, DRAW_BITS, GAP, Draw, LayeredArithmetic
from gdbf_model.rules.lfsr import advance

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
) -> tuple[Bits, int]:
    """Return the word that a frame decodes to, and the passes that it takes."""
    decoder = _LayeredDecoder(design, energy)
    while decoder.passes < limit:
        unsatisfied = design.code.syndrome(decoder.x) ^ target
        if not unsatisfied.any():
            break
        step = decoder.run_pass(unsatisfied)
        if trace is not None:
            trace.append(step)
    return decoder.x, decoder.passes


class _LayeredDecoder:
    """One frame's state, from pass to pass."""

    def __init__(self, design: Algorithm, energy: Energy) -> None:
        arithmetic = LayeredArithmetic.of(design)
        self.code = design.code
        self.schedule = arithmetic.schedule
        self.energy = energy

        sent = design.framing.sent  # A shortened bit is in no slice, so it never flips.
        slice_of = slice_numbers(self.code, design.layers)[sent]
        self.slices = [sent[slice_of == number] for number in range(design.layers)]

        self.x = energy.received.copy()
        self.counters = np.full(self.code.n, energy.expired)
        self.lfsr = arithmetic.lfsr_state
        self.passes = 0
        self.age = 0

    def run_pass(self, unsatisfied: Bits) -> Step:
        """Visit every slice once, starting from this syndrome."""
        schedule = self.schedule
        threshold = schedule.thresholds[min(self.age, len(schedule.thresholds) - 1)]
        restarts = self.age + 1 == schedule.restart_every
        self.counters = np.minimum(self.counters + 1, self.energy.expired)
        energies = np.zeros(self.code.n, np.int64)

        # A check is +1 if it is satisfied and -1 if not. The 0 serves the padding of `check_table`.
        checks = np.append(bipolar(unsatisfied), 0)
        unseen_flips: deque[Integers] = deque()
        first_slice = self.passes * GAP
        for clock in range(schedule.layers):
            bits = self.slices[(first_slice + clock) % schedule.layers]
            check_sums = checks[self.code.check_table[bits]].sum(axis=1)
            energies[bits] = self.energy.of(bits, self.x, check_sums, self.counters)

            if restarts:
                chosen = self.x[bits] != self.energy.received[bits]
            else:
                chosen = self._choose(energies[bits], check_sums, threshold, Draw.of(self.lfsr))
            flips = bits[chosen]
            self.x[flips] ^= 1
            self.counters[flips] = 0
            self.lfsr = advance(self.lfsr, DRAW_BITS)

            # The checks learn of a slice's flips only after DELAY more slices have read them.
            unseen_flips.append(flips)
            if len(unseen_flips) > DELAY:
                np.negative.at(checks, self.code.check_table[unseen_flips.popleft()])

        self.lfsr = advance(self.lfsr, GAP * DRAW_BITS)  # It runs on while the pipeline drains.
        self.passes += 1
        self.age = 0 if restarts else self.age + 1
        flipped = (self.counters == 0).astype(np.uint8)
        return Step(energies, threshold, flipped, self.counters)

    def _choose(
        self, energies: Integers, check_sums: Integers, threshold: int, draw: Draw
    ) -> np.ndarray:
        """Return which bits of a slice flip, given the threshold of the pass."""
        schedule = self.schedule
        has_restarted = self.passes > self.age
        if has_restarted or self.age >= schedule.noise_after:
            threshold += schedule.noise[draw.noise]

        escapes = self.age >= schedule.escape_after and draw.escape < schedule.escape_below
        if not escapes:
            return energies <= threshold

        bonuses = schedule.later_bonuses if has_restarted else schedule.bonuses
        most_unsatisfied = check_sums < 0
        half_unsatisfied = check_sums <= 1  # Half of an odd number of checks is rounded down.
        weak = energies <= threshold + bonuses[draw.bonus]
        return most_unsatisfied | (half_unsatisfied & weak)
