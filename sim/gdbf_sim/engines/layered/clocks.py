"""The threshold and the action of every clock of the layered rule.

They follow from the schedule and the LFSR alone, and so are the same for all frames. A kernel draws
them a pass at a time, when its first frame gets that far, so a high limit costs nothing beforehand.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, GAP, NOISE_BITS, Schedule
from gdbf_sim.engines.jit import Builder, Record, Value
from gdbf_sim.engines.lfsr import advanced

PLAIN = 0
"""The action that flips the bits whose energy is at most the threshold."""
ESCAPE = 1
"""The action that also looks at whether half of a bit's checks are unsatisfied."""
RESTART = 2
"""The action that flips every bit back to its sample."""


class Clock(NamedTuple):
    """One clock of a frame. `place` counts the clocks of all its passes, without the gaps."""

    place: Value
    threshold: Value
    action: Value


def clock_source(schedule: Schedule, lfsr_state: int, passes: int) -> Record:
    """Return the record from which a kernel draws the clocks of up to so many passes."""
    return Record(
        layers=schedule.layers,
        passes=passes,
        thresholds=np.array(schedule.thresholds, np.int32),
        last_threshold=len(schedule.thresholds) - 1,
        noise=np.array(schedule.noise, np.int32),
        noise_after=schedule.noise_after,
        bonuses=np.array(schedule.bonuses + schedule.later_bonuses, np.int32),
        escape_below=schedule.escape_below,
        escape_after=schedule.escape_after,
        restart_every=schedule.restart_every or passes + 1,
        lfsr=np.array([lfsr_state], np.int64),
        drawn=np.zeros(1, np.int64),  # The passes whose clocks have been drawn.
    )


def largest_threshold(schedule: Schedule) -> int:
    """Return a bound on the size of every clock's threshold."""
    parts = (schedule.thresholds, schedule.noise, schedule.bonuses + schedule.later_bonuses)
    return sum(max(map(abs, part)) for part in parts)


@contextmanager
def next_pass(k: Builder, source: Record) -> Iterator[Clock]:
    """Loop over the clocks of the first pass that has not been drawn yet."""
    number = source.drawn[0]
    age = number % source.restart_every  # The pass's number within its attempt.
    has_restarted = number > age
    is_noisy = has_restarted | (age >= source.noise_after)
    is_restart = (age + 1).equals(source.restart_every)
    planned = source.thresholds[age.min(source.last_threshold)]
    bonuses = source.bonuses + has_restarted.choose(k.constant(1 << BONUS_BITS), 0)

    lfsr = k.variable(source.lfsr[0])
    with k.loop(0, source.layers) as clock:
        draw = lfsr & ((1 << DRAW_BITS) - 1)
        lfsr.set(advanced(lfsr.get(), DRAW_BITS))

        escape_draw = draw >> (NOISE_BITS + BONUS_BITS)
        is_escape = (age >= source.escape_after) & (escape_draw < source.escape_below)
        noise = source.noise[draw & ((1 << NOISE_BITS) - 1)]
        bonus = bonuses[(draw >> NOISE_BITS) & ((1 << BONUS_BITS) - 1)]
        threshold = planned + is_noisy.choose(noise, 0) + is_escape.choose(bonus, 0)

        usual_action = is_escape.choose(k.constant(ESCAPE), PLAIN)
        action = is_restart.choose(k.constant(RESTART), usual_action)
        yield Clock(number * source.layers + clock, threshold, action)

    source.lfsr[0] = advanced(lfsr.get(), GAP * DRAW_BITS)  # It runs on in the gap.
    source.drawn[0] = number + 1
