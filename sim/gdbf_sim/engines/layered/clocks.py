"""The control of every clock of the layered rule.

A control is a whole number. Its low bits are the clock's action, and the rest is its margin: the
least score that its threshold lets flip. The controls follow from the schedule and the LFSR alone,
and so are the same for all frames. A table has a row of them for each pass. A kernel draws a row
when its first frame gets that far, so a high limit costs nothing beforehand.

With post-processing, a pass has a row for each lightness of the syndrome that it may see: 0 for a
heavy one, 1 for a light one, and 2 for one that is light enough for a perturbation.
"""

import numpy as np

from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, GAP, NOISE_BITS
from gdbf_model.rules.layered.post import PERTURB_AFTER, PERTURB_EVERY
from gdbf_sim.engines.jit import Builder, Record, Value
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.layered.scores import ScoreTables
from gdbf_sim.engines.lfsr import advanced
from gdbf_sim.engines.sliced.refill import TILE

PLAIN = 0
"""The action that flips the bits whose score is at least the margin."""
REMEDY = 1
"""The action of an escape or of post-processing, which has the second of each pair of tables."""
RESTART = 2
"""The action that flips every bit back to its sample."""
ACTION_BITS = 2

_LIGHTNESSES = 3


def control_type(scores: ScoreTables) -> np.dtype[np.generic]:
    """Return the narrowest type that holds every control."""
    return np.min_scalar_type(scores.unreached << ACTION_BITS)


def clock_table(rule: PassRule) -> Record:
    """Return the table of controls, with all that a kernel needs to draw its rows."""
    schedule = rule.schedule
    passes = rule.max_iterations
    post = rule.post
    pass_length = schedule.layers * (_LIGHTNESSES if post.weight else 1)
    table = Record(
        # The sliced kernel reads whole tiles, and one more pass for the lanes that are idle.
        rows=np.zeros((passes + 1) * pass_length + TILE, control_type(rule.scores)),
        pass_length=pass_length,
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
    if post.weight:
        table.light_weights = np.array([post.weight, post.perturbation_weight], np.int64)
        table.weight_age = post.weight_age
        table.post_after = post.after
        table.perturbations = np.array(post.perturbations, np.int32)
    return table


def weighs_syndrome(table: Record) -> bool:
    """Return whether a table is that of a rule with post-processing."""
    return hasattr(table, "light_weights")


def draw_pass(k: Builder, table: Record) -> None:
    """Fill the rows of the first pass that has not been drawn yet."""
    number = table.drawn[0]
    age = number % table.restart_every  # The pass's number within its attempt.
    has_restarted = number > age
    is_noisy = has_restarted | (age >= table.noise_after)
    is_restart = (age + 1).equals(table.restart_every)
    planned = table.thresholds[age.min(table.last_threshold)]
    bonuses = table.bonuses + has_restarted.choose(k.constant(1 << BONUS_BITS), 0)

    restart = (table.unreached << ACTION_BITS) | RESTART
    rows = table.rows + number * table.pass_length

    lfsr = k.variable(table.lfsr[0])
    with k.loop(0, table.layers) as clock:
        draw = lfsr & ((1 << DRAW_BITS) - 1)
        lfsr.set(advanced(lfsr.get(), DRAW_BITS))

        escape_draw = draw >> (NOISE_BITS + BONUS_BITS)
        is_escape = (age >= table.escape_after) & (escape_draw < table.escape_below)
        noise = table.noise[draw & ((1 << NOISE_BITS) - 1)]
        bonus_draw = (draw >> NOISE_BITS) & ((1 << BONUS_BITS) - 1)
        threshold = planned + is_noisy.choose(noise, 0)

        plain = _control(table, threshold, PLAIN)
        escape = _control(table, threshold + bonuses[bonus_draw], REMEDY)
        controls = [is_escape.choose(escape, plain)]
        if weighs_syndrome(table):
            controls += _light_controls(table, age, threshold, bonus_draw)
        for lightness, control in enumerate(controls):
            rows[lightness * table.layers + clock] = is_restart.choose(restart, control)

    table.lfsr[0] = advanced(lfsr.get(), GAP * DRAW_BITS)  # It runs on in the gap.
    table.drawn[0] = number + 1


def _light_controls(table: Record, age: Value, threshold: Value, bonus_draw: Value) -> list[Value]:
    """Return a clock's controls for a light syndrome, and for one that allows a perturbation."""
    has_begun = age >= table.post_after
    is_due = has_begun & (age >= PERTURB_AFTER) & (age % PERTURB_EVERY).equals(0)
    plain = _control(table, threshold, PLAIN)
    light = has_begun.choose(_control(table, threshold, REMEDY), plain)
    perturbed = _control(table, threshold + table.perturbations[bonus_draw], PLAIN)
    return [light, is_due.choose(perturbed, light)]


def _control(table: Record, threshold: Value, action: int) -> Value:
    shortfall = (table.top_energy - threshold).max(0)
    margin = (shortfall + table.unit - 1) // table.unit
    control: Value = (margin.min(table.unreached) << ACTION_BITS) | action
    return control
