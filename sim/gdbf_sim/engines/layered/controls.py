"""What each lane of the bit-sliced layered kernel does on each clock of a pass.

A clock's control is a whole number. Its low bits are the action, and the rest is the margin: the
least score that the clock's threshold lets flip. A table has a row of controls for each pass of a
frame. Before every step, each lane's row is looked up by its age, and the rows are transposed into
planes.
"""

from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.engines.layered.clocks import ESCAPE, RESTART, clock_source, next_pass
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.sliced.lanes import ages_of
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.refill import TILE, columns
from gdbf_sim.engines.sliced.scoring import ScoreScale, Scoring

_ACTION_BITS = 2
_BYTE_BITS = 8


class Control(NamedTuple):
    """One clock's control, as planes."""

    escapes: Value
    restarts: Value
    margin: Number


def _control_type(scoring: Scoring) -> np.dtype[np.generic]:
    greatest_margin = scoring.highest + 1  # No bit reaches it.
    return np.min_scalar_type(greatest_margin << _ACTION_BITS)


def control_planes(scoring: Scoring) -> int:
    """Return the number of planes from one clock's control to the next."""
    return _BYTE_BITS * _control_type(scoring).itemsize


def control_table(rule: PassRule, scoring: Scoring, scale: ScoreScale) -> Record:
    """Return the table of controls, whose rows are drawn as the steps come."""
    layers = rule.schedule.layers
    rows = np.zeros((rule.max_iterations + 1) * layers + TILE, _control_type(scoring))
    return Record(
        clocks=clock_source(rule.schedule, rule.lfsr_state, rule.max_iterations),
        rows=rows,
        row_bytes=layers * rows.itemsize,
        top_energy=scale.top_energy,
        unit=scale.unit,
        greatest_margin=scoring.highest + 1,
    )


def load_control(k: Builder, state: Record, clock: Value, scoring: Scoring) -> Control:
    """Return the control of one of the present step's clocks."""
    words = k.vector_words
    first = state.controls + clock * (control_planes(scoring) * words)
    count = _ACTION_BITS + (scoring.highest + 1).bit_length()
    planes = [first.load(place * words, words) for place in range(count)]
    return Control(
        escapes=planes[ESCAPE.bit_length() - 1],  # These actions have one bit each.
        restarts=planes[RESTART.bit_length() - 1],
        margin=planes[_ACTION_BITS:],
    )


@kernel
def gather(k: Builder, state: Record, table: Record) -> None:
    """Fill `controls` for the next step."""
    with k.when(table.clocks.drawn[0] < table.clocks.passes):
        _draw_row(k, table)

    # One transposition takes as many lanes as a vector has bytes, which is a part of each plane.
    lanes = k.vector_bytes
    parts = state.controls.view(f"u{lanes // _BYTE_BITS}")
    with k.loop(0, _BYTE_BITS) as part:
        # An idle lane's age has no bound.
        ages = ages_of(state, part * lanes, lanes).min(table.clocks.passes)
        state.row_starts[0] = ages.astype(np.int64) * table.row_bytes
        with columns(k, state, table.rows.view(np.int8), table.row_bytes) as (column, values):
            planes = parts + (column * _BYTE_BITS**2 + part)
            for place in range(_BYTE_BITS):
                planes[place * _BYTE_BITS] = (values & (1 << place)).differs(0).packed()


def _draw_row(k: Builder, table: Record) -> None:
    with next_pass(k, table.clocks) as clock:
        shortfall = (table.top_energy - clock.threshold).max(0)
        margin = (shortfall + table.unit - 1) // table.unit
        table.rows[clock.place] = (margin.min(table.greatest_margin) << _ACTION_BITS) | clock.action
