"""What each lane of the bit-sliced layered kernel does on each clock of a pass.

Before every step, each lane's row of controls is looked up by its age and the lightness of its
syndrome, and the rows are transposed into planes.
"""

from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.engines.layered import weighing
from gdbf_sim.engines.layered.clocks import (
    ACTION_BITS,
    REMEDY,
    RESTART,
    control_type,
    draw_pass,
    weighs_syndrome,
)
from gdbf_sim.engines.layered.scores import ScoreTables
from gdbf_sim.engines.sliced.lanes import ages_of
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.refill import columns

_BYTE_BITS = 8


class ClockControl(NamedTuple):
    """One clock's control, as planes."""

    remedy: Value
    restarts: Value
    margin: Number


def control_planes(scores: ScoreTables) -> int:
    """Return the number of planes from one clock's control to the next."""
    return _BYTE_BITS * control_type(scores).itemsize


def load_control(k: Builder, state: Record, clock: Value, scores: ScoreTables) -> ClockControl:
    """Return the control of one of the present step's clocks."""
    words = k.vector_words
    first = state.controls + clock * (control_planes(scores) * words)
    count = ACTION_BITS + scores.unreached.bit_length()
    planes = [first.load(place * words, words) for place in range(count)]
    return ClockControl(
        remedy=planes[REMEDY.bit_length() - 1],  # These actions have one bit each.
        restarts=planes[RESTART.bit_length() - 1],
        margin=planes[ACTION_BITS:],
    )


@kernel
def gather(k: Builder, state: Record, table: Record) -> None:
    """Fill `controls` for the next step."""
    with k.when(table.drawn[0] < table.passes):
        draw_pass(k, table)
    if weighs_syndrome(table):
        weighing.forget_weights(k, state, table)

    # One transposition takes as many lanes as a vector has bytes, which is a part of each plane.
    lanes = k.vector_bytes
    parts = state.controls.view(f"u{lanes // _BYTE_BITS}")
    control_bytes = table.rows.dtype.itemsize
    with k.loop(0, _BYTE_BITS) as part:
        ages = ages_of(state, part * lanes, lanes).min(table.passes)  # An idle lane's has no bound.
        row_starts = ages * table.pass_length
        if weighs_syndrome(table):
            row_starts += weighing.lightness_of(k, state, table, part, lanes) * table.layers
        state.row_starts[0] = row_starts * control_bytes

        row_bytes = table.layers * control_bytes
        with columns(k, state, table.rows.view(np.int8), row_bytes) as (column, values):
            planes = parts + (column * _BYTE_BITS**2 + part)
            for place in range(_BYTE_BITS):
                planes[place * _BYTE_BITS] = (values & (1 << place)).differs(0).packed()
