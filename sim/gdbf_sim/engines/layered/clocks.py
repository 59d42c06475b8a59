"""The threshold and the action of every clock of the layered rule.

They follow from the schedule and the LFSR alone, and so are the same for all frames.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, GAP, NOISE_BITS, Schedule
from gdbf_sim.engines.lfsr import lfsr_words

PLAIN = 0
"""The action that flips the bits whose energy is at most the threshold."""
ESCAPE = 1
"""The action that also looks at whether half of a bit's checks are unsatisfied."""
RESTART = 2
"""The action that flips every bit back to its sample."""


class ClockTables(NamedTuple):
    """Two arrays with a row for each pass, and in it an entry for each clock."""

    thresholds: NDArray[np.int32]
    actions: NDArray[np.uint8]


@lru_cache(maxsize=8)
def clock_tables(schedule: Schedule, lfsr_state: int, passes: int) -> ClockTables:
    """Return the tables of the first so many passes."""
    # The LFSR runs on in the gap between passes, where nothing reads it.
    words = lfsr_words(lfsr_state, DRAW_BITS, passes * (schedule.layers + GAP))
    draws = words.reshape(passes, -1)[:, : schedule.layers]

    # These are columns, with a value for each pass. Its age is its number within its attempt.
    numbers = np.arange(passes)[:, None]
    ages = numbers % (schedule.restart_every or passes)
    restarted = numbers > ages
    is_noisy = restarted | (ages >= schedule.noise_after)
    is_restart = ages + 1 == schedule.restart_every

    is_escape = (draws >> (NOISE_BITS + BONUS_BITS)) < schedule.escape_below
    is_escape &= ages >= schedule.escape_after

    # The masks are factors here, as that keeps the large arrays few and narrow.
    planned = np.array(schedule.thresholds, np.int32)
    noise = np.array(schedule.noise, np.int32)
    bonuses = np.array([schedule.bonuses, schedule.later_bonuses], np.int32)
    bonus_rows = restarted.astype(np.intp)
    thresholds = planned.take(ages, mode="clip") + is_noisy * noise[draws % len(noise)]
    thresholds += is_escape * bonuses[bonus_rows, (draws >> NOISE_BITS) % 2**BONUS_BITS]

    actions = np.full(draws.shape, PLAIN, np.uint8)
    actions[is_escape] = ESCAPE
    actions[is_restart[:, 0]] = RESTART
    return ClockTables(thresholds, actions)
