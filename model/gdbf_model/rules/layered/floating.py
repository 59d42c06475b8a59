"""The layered rule in floating point, with ideal randomness. golden.py explains its terms.

The slices, the delays and the kind of each pass are the hardware's. No sample, weight or threshold
is rounded, and each clock has draws of its own, from the continuous distributions.
"""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import check_slice_numbers, slice_numbers
from gdbf_model.rules.energy import bipolar, by_weight
from gdbf_model.rules.layered.arithmetic import DELAY, GAP, LayeredArithmetic
from gdbf_model.rules.layered.defaults import default_thresholds
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED, PassKind

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def decode(
    design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
) -> tuple[Bits, int]:
    """Return the word that a frame decodes to, and the passes that it takes."""
    decoder = _FloatDecoder(design, start, channel, rng)
    while decoder.passes < design.max_iterations and design.code.syndrome(decoder.x).any():
        decoder.run_pass()
    return decoder.x, decoder.passes


def real_thresholds(design: Algorithm) -> list[float]:
    """Return each pass's threshold for real energies, so that the same bits flip as in hardware.

    A whole energy is at most T if the real one that rounds to it is below T plus half a step. With
    soft input, the hardware's energies also leave out half a step of the channel term.
    """
    steps = 1.0 if design.channel_model.soft else 0.5
    planned = design.thresholds or default_thresholds(design)
    return [threshold + steps / design.energy_scale for threshold in planned]


class _FloatDecoder:
    """One frame's state, from pass to pass."""

    def __init__(
        self, design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
    ) -> None:
        code = design.code
        arithmetic = LayeredArithmetic.of(design)
        self.design = design
        self.start = start
        self.channel = channel
        self.rng = rng
        self.post = arithmetic.post
        self.least_unsatisfied = arithmetic.schedule.least_unsatisfied
        self.thresholds = real_thresholds(design)
        self.votes = by_weight(code, design.votes, 1.0)
        self.offsets = by_weight(code, design.offsets, 0.0)
        self.momentum = np.array([0, *design.momentum, 0])
        self.slice_of = slice_numbers(code, design.layers)
        self.slice_of[list(design.shortened)] = -1  # A shortened bit is in no slice.
        self.check_slice_of = check_slice_numbers(code, design.layers)

        self.x = start.copy()
        self.counters = np.full(code.n, len(design.momentum) + 1)
        self.history = np.zeros(code.n)
        self.syndrome_weights = deque([math.inf] * self.post.weight_age)
        self.passes = 0
        self.age = 0

    def run_pass(self) -> None:
        """Visit every slice once."""
        design = self.design
        code = design.code
        restarts = self.age + 1 == design.restart_every
        kind = self.post.kind_of_pass(self.age, self.syndrome_weights.popleft())
        share = design.post_channel if kind is PassKind.POST else 1.0
        self.counters = np.minimum(self.counters + 1, len(design.momentum) + 1)
        syndrome_weight = 0

        checks = np.append(bipolar(code.syndrome(self.x)), 0)  # The 0 serves the table's padding.
        unseen_flips: deque[Integers] = deque()
        for clock in range(design.layers):
            number = (self.passes * GAP + clock) % design.layers
            syndrome_weight += int((checks[:-1][self.check_slice_of == number] < 0).sum())

            bits = np.flatnonzero(self.slice_of == number)
            weights = code.column_weights[bits]
            check_sums = checks[code.check_table[bits]].sum(axis=1)
            votes = self.votes[bits] * check_sums
            energies = share * bipolar(self.x[bits]) * self.channel[bits]
            energies += votes + self.offsets[bits]
            energies += self.momentum[self.counters[bits]] + self.history[bits]

            chosen = self._choose(kind, energies, (weights - check_sums) // 2, weights)
            if restarts:
                chosen = self.x[bits] != self.start[bits]
            self.x[bits[chosen]] ^= 1
            self.counters[bits[chosen]] = 0
            if design.history > 0:
                self.history[bits] = np.where(chosen, -design.flip_history, design.history) * votes

            unseen_flips.append(bits[chosen])
            if len(unseen_flips) > DELAY:
                np.negative.at(checks, code.check_table[unseen_flips.popleft()])

        self.syndrome_weights.append(syndrome_weight)
        self.passes += 1
        self.age = 0 if restarts else self.age + 1

    def _choose(
        self, kind: PassKind, energies: Reals, counts: Integers, weights: Integers
    ) -> np.ndarray:
        """Return which bits of a slice flip. Of `weights` checks, `counts` are unsatisfied."""
        design = self.design
        noise = self.rng.logistic()
        bonus_share, escape_draw = self.rng.random(2)
        has_restarted = self.passes > self.age
        threshold = self.thresholds[min(self.age, len(self.thresholds) - 1)]
        if has_restarted or self.age >= design.random_after:
            threshold += noise * design.noise

        if kind is PassKind.POST:
            bonuses = np.take(design.post_bonus or [0], counts - LEAST_UNSATISFIED, mode="clip")
            return np.asarray((counts >= LEAST_UNSATISFIED) & (energies <= threshold + bonuses))
        if kind is PassKind.PERTURBATION:
            threshold += bonus_share * design.perturbation

        may_flip = counts >= self.least_unsatisfied
        has_escapes = design.post_weight == 0 and self.age >= design.escape_after
        if not (has_escapes and escape_draw < design.escape_probability):
            return np.asarray(may_flip & (energies <= threshold))

        restart_bonus = design.restart_bonus if has_restarted else 0
        threshold += bonus_share * (design.escape_bonus + restart_bonus)
        most_unsatisfied = counts > weights // 2
        half_unsatisfied = counts >= weights // 2
        is_low = may_flip & (energies <= threshold)
        return np.asarray(most_unsatisfied | (half_unsatisfied & is_low))
