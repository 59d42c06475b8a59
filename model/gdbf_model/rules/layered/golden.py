"""The golden model of the layered rule, which is its definition.

The word is cut into `layers` *slices*, and a *pass* visits one slice on each clock. A bit flips if
its energy is at most the threshold of that clock. With *history*, the energy also has a term for
the checks that the bit saw in its last pass. These remedies end a stall:

- *Noise* is added to the threshold.
- An *escape* is a clock with a bolder test, which goes by the majority of a bit's checks.
- *Post-processing* takes the place of the escapes, in passes where the syndrome is light. The
  channel counts for less, and only bits with two or more unsatisfied checks flip. Now and then a
  *perturbation* comes instead, which is a pass with the usual energies and a higher threshold.
- A *restart* is a pass that flips every bit back to its sample, after which the schedule begins
  again. The *age* of a pass is the number of passes since the frame began or last restarted.

The timing of the hardware is part of the rule, in `DELAY` and `GAP`. It also decides which
*syndrome weight* the rule sees. The checks are cut into slices as the bits are, and each clock
counts the unsatisfied checks of its slice as its bits see them. A pass goes by the sum that was
counted `weight_age` passes earlier. Until there is one, the syndrome counts as heavy.
"""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import check_slice_numbers, slice_numbers
from gdbf_model.rules.energy import Energy, Step, bipolar
from gdbf_model.rules.layered.arithmetic import DELAY, DRAW_BITS, GAP, Draw, LayeredArithmetic
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED, PassKind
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
        self.post = arithmetic.post
        self.history_table = arithmetic.history_table(self.code)
        self.energy = energy
        self.post_energy = energy.with_channel(self.post.weakened)

        sent = design.framing.sent  # A shortened bit is in no slice, so it never flips.
        slice_of = slice_numbers(self.code, design.layers)[sent]
        self.slices = [sent[slice_of == number] for number in range(design.layers)]
        slice_of = check_slice_numbers(self.code, design.layers)
        self.check_slices = [np.flatnonzero(slice_of == number) for number in range(design.layers)]

        self.x = energy.received.copy()
        self.counters = np.full(self.code.n, energy.expired)
        self.history = np.zeros(self.code.n, np.int64)
        self.syndrome_weights = deque([math.inf] * self.post.weight_age)
        self.lfsr = arithmetic.lfsr_state
        self.passes = 0
        self.age = 0

    def run_pass(self, unsatisfied: Bits) -> Step:
        """Visit every slice once, starting from this syndrome."""
        schedule = self.schedule
        threshold = schedule.thresholds[min(self.age, len(schedule.thresholds) - 1)]
        restarts = self.age + 1 == schedule.restart_every
        kind = self.post.kind_of_pass(self.age, self.syndrome_weights.popleft())
        energy = self.post_energy if kind is PassKind.POST else self.energy
        self.counters = np.minimum(self.counters + 1, energy.expired)
        energies = np.zeros(self.code.n, np.int64)
        syndrome_weight = 0

        # A check is +1 if it is satisfied and -1 if not. The 0 serves the padding of `check_table`.
        checks = np.append(bipolar(unsatisfied), 0)
        unseen_flips: deque[Integers] = deque()
        for clock in range(schedule.layers):
            number = (self.passes * GAP + clock) % schedule.layers
            syndrome_weight += int(np.sum(checks[self.check_slices[number]] < 0))

            bits = self.slices[number]
            weights = self.code.column_weights[bits]
            check_sums = checks[self.code.check_table[bits]].sum(axis=1)
            counts = (weights - check_sums) // 2  # These many of a bit's checks are unsatisfied.
            energies[bits] = energy.of(bits, self.x, check_sums, self.counters) + self.history[bits]

            if restarts:
                chosen = self.x[bits] != energy.received[bits]
            else:
                chosen = self._choose(kind, energies[bits], counts, weights, threshold)
            flips = bits[chosen]
            self.x[flips] ^= 1
            self.counters[flips] = 0
            self.history[bits] = self.history_table[weights, chosen.astype(int), counts]
            self.lfsr = advance(self.lfsr, DRAW_BITS)

            # The checks learn of a slice's flips only after DELAY more slices have read them.
            unseen_flips.append(flips)
            if len(unseen_flips) > DELAY:
                np.negative.at(checks, self.code.check_table[unseen_flips.popleft()])

        self.lfsr = advance(self.lfsr, GAP * DRAW_BITS)  # It runs on while the pipeline drains.
        self.syndrome_weights.append(syndrome_weight)
        self.passes += 1
        self.age = 0 if restarts else self.age + 1
        flipped = (self.counters == 0).astype(np.uint8)
        return Step(energies, threshold, flipped, self.counters)

    def _choose(
        self,
        kind: PassKind,
        energies: Integers,
        counts: Integers,
        weights: Integers,
        threshold: int,
    ) -> np.ndarray:
        """Return which bits of a slice flip. Of `weights` checks, `counts` are unsatisfied."""
        schedule = self.schedule
        draw = Draw.of(self.lfsr)
        has_restarted = self.passes > self.age
        if has_restarted or self.age >= schedule.noise_after:
            threshold += schedule.noise[draw.noise]

        if kind is PassKind.POST:
            bonuses = np.take(self.post.bonuses, counts - LEAST_UNSATISFIED, mode="clip")
            return np.asarray((counts >= LEAST_UNSATISFIED) & (energies <= threshold + bonuses))
        if kind is PassKind.PERTURBATION:
            threshold += self.post.perturbations[draw.bonus]

        may_flip = counts >= schedule.least_unsatisfied
        escapes = self.age >= schedule.escape_after and draw.escape < schedule.escape_below
        if not escapes:
            return may_flip & (energies <= threshold)

        threshold += (schedule.later_bonuses if has_restarted else schedule.bonuses)[draw.bonus]
        most_unsatisfied = counts > weights // 2
        half_unsatisfied = counts >= weights // 2
        return most_unsatisfied | (may_flip & half_unsatisfied & (energies <= threshold))
