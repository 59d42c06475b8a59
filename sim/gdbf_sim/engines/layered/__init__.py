"""The layered rule, one frame at a time. A clock of the hardware is a few vectors of one slice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_model.decoding.energy import by_weight
from gdbf_model.design.schedule import DELAY
from gdbf_sim.engines.jit import Record, aligned_zeros
from gdbf_sim.engines.layered import tables
from gdbf_sim.engines.layered.frame import decode_rows
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sources import Numbers, Source


def decode(code: Code, rule: FlipRule, source: Source, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames into `results`."""
    assert rule.layers is not None
    schedule, lfsr_state, passes, link, whole = rule.layers
    graph, taps = tables.layout(link, whole, schedule.layers)
    clocks = tables.clocks(schedule, lfsr_state, passes)
    votes, offsets = (
        by_weight(code, rule.votes, rule.check_weight),
        by_weight(code, rule.offsets, 0),
    )
    reach = 2 * (votes * code.column_weights).max() + abs(offsets).max() + sum(rule.momentum[:1])
    reach += rule.gain * 2**rule.sample_bits + abs(clocks.thresholds).max()
    kind = np.int16 if reach < 2**13 else np.int32

    def by_place(values: Any, padding: int = 0) -> NDArray[Any]:
        placed = aligned_zeros(graph.size, kind)
        placed[:], placed[graph.places] = padding, values
        return placed

    def by_node(values: Any) -> NDArray[Any]:
        """The same in every slice, so one slice of it is enough."""
        placed = aligned_zeros(graph.width, kind)
        placed[graph.places % graph.width] = values
        return placed

    never = np.iinfo(kind).max // 2  # No energy reaches it, and the padding's stay above it.
    state = Record(
        **{name: by_place(0) for name in ("channel", "rho", "energy")},
        satisfied=by_place(votes * code.column_weights + offsets, never + never // 2),
        counts=by_node(0),
        votes=by_node(2 * votes),
        halves=by_node(-(code.column_weights // 2)),
        never=never,
        counted=by_place(results.counted).astype(np.uint8),
        x=aligned_zeros(graph.size, np.uint8),
        rings=aligned_zeros(graph.rings_size, kind),
        age=np.zeros(graph.size, np.uint8),
        recent=np.zeros(graph.size + 1, np.int32),
        flips=np.zeros(graph.size + 1, np.int32),
        flips_until=np.zeros(schedule.layers + DELAY, np.int32),
    )
    numbers = Record(
        gain=int(rule.gain),
        skew=rule.sample_bits > 1,
        momentum=np.array([0, *rule.momentum, 0], kind),
        length=len(rule.momentum),
        max_iterations=rule.max_iterations,
        **vars(clocks),
    )
    shape = {"taps": taps, "targeted": source.syndromes}
    for which, rows in source.rows(frames):
        decode_rows(graph, numbers, state, rows, rows.shape[1], which, len(which), results, **shape)
        if results.halt[0]:
            return
