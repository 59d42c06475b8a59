"""The control of every clock of the layered rule.

A control is a whole number. Its low bits are the clock's action, and the rest is its margin: the
least score that its threshold lets flip. The controls follow from the schedule and the LFSR alone,
and so are the same for all frames. A table has a row of them for each pass. A kernel draws a row
when its first frame gets that far, so a high limit costs nothing beforehand.
"""

import numpy as np

from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, GAP, NOISE_BITS
from gdbf_sim.engines.jit import Builder, Record, Value
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.layered.scores import ScoreTables
from gdbf_sim.engines.lfsr import advanced
from gdbf_sim.engines.sliced.refill import TILE

PLAIN = 0
"""The action that flips the bits whose score is at least the margin."""
ESCAPE = 1
"""The action that also looks at whether half of a bit's checks are unsatisfied."""
RESTART = 2
"""The action that flips every bit back to its sample."""
ACTION_BITS = 2


def control_type(scores: ScoreTables) -> np.dtype[np.generic]:
    """Return the narrowest type that holds every control."""
    return np.min_scalar_type(scores.unreached << ACTION_BITS)


def clock_table(rule: PassRule) -> Record:
    """Return the table of controls, with all that a kernel needs to draw its rows."""
    schedule = rule.schedule
    passes = rule.max_iterations
    return Record(
        # The sliced kernel reads whole tiles, and one more row for the lanes that are idle.
        rows=np.zeros((passes + 1) * schedule.layers + TILE, control_type(rule.scores)),
        drawn=np.zeros(1, np.int64),  # The passes whose rows have been drawn.
        lfsr=np.array([rule.lfsr_state], np.int64),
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
        top_energy=rule.scores.top_energy,
        unit=rule.scores.unit,
        unreached=rule.scores.unreached,
    )


def draw_pass(k: Builder, table: Record) -> None:
    """Fill the row of the first pass that has not been drawn yet."""
    number = table.drawn[0]
    age = number % table.restart_every  # The pass's number within its attempt.
    has_restarted = number > age
    is_noisy = has_restarted | (age >= table.noise_after)
    is_restart = (age + 1).equals(table.restart_every)
    planned = table.thresholds[age.min(table.last_threshold)]
    bonuses = table.bonuses + has_restarted.choose(k.constant(1 << BONUS_BITS), 0)

    lfsr = k.variable(table.lfsr[0])
    with k.loop(0, table.layers) as clock:
        draw = lfsr & ((1 << DRAW_BITS) - 1)
        lfsr.set(advanced(lfsr.get(), DRAW_BITS))

        escape_draw = draw >> (NOISE_BITS + BONUS_BITS)
        is_escape = (age >= table.escape_after) & (escape_draw < table.escape_below)
        noise = table.noise[draw & ((1 << NOISE_BITS) - 1)]
        bonus = bonuses[(draw >> NOISE_BITS) & ((1 << BONUS_BITS) - 1)]
        threshold = planned + is_noisy.choose(noise, 0) + is_escape.choose(bonus, 0)

        action = is_escape.choose(k.constant(ESCAPE), PLAIN)
        restart = (table.unreached << ACTION_BITS) | RESTART
        control = is_restart.choose(restart, _control(table, threshold, action))
        table.rows[number * table.layers + clock] = control

    table.lfsr[0] = advanced(lfsr.get(), GAP * DRAW_BITS)  # It runs on in the gap.
    table.drawn[0] = number + 1


def _control(table: Record, threshold: Value, action: Value) -> Value:
    shortfall = (table.top_energy - threshold).max(0)
    margin = (shortfall + table.unit - 1) // table.unit
    control: Value = (margin.min(table.unreached) << ACTION_BITS) | action
    return control
