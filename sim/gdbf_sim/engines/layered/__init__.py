"""The layered rule, one frame at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds
from gdbf_model.rules.energy import by_weight
from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Record, aligned_zeros
from gdbf_sim.engines.layered import tables
from gdbf_sim.engines.layered.frame import decode_chunk
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields

_NARROWEST_CELL = 4
"""With fewer of a block column's bits in a slice, counting from the rings does not pay."""


def decode(code: Code, rule: FlipRule, source: Source, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames into `results`."""
    assert rule.layers is not None
    schedule, lfsr_state, passes, link, whole = rule.layers
    rings = not source.sparse and folds(whole)[-1] >= _NARROWEST_CELL * schedule.layers
    graph, taps = tables.layout(link, whole, schedule.layers, rings)
    clocks = tables.clocks(schedule, lfsr_state, passes)
    state = _state(code, rule, graph, abs(clocks.thresholds).max(), results.counted)
    numbers = Record(
        gain=int(rule.gain),
        skew=rule.sample_bits > 1,
        momentum=np.array([0, *rule.momentum, 0], state.energy.dtype),
        length=len(rule.momentum),
        max_iterations=rule.max_iterations,
        **vars(clocks),
    )
    for which, given in source.chunks(frames):
        chunk = Record(numbers=which, count=len(which), **chunk_fields(given))
        decode_chunk(graph, numbers, state, chunk, results, taps=taps, targeted=source.syndromes)
        if results.halt[0]:
            return


def _state(code: Code, rule: FlipRule, graph: Record, threshold: int, counted: Any) -> Record:
    """The arrays of one frame, in a type that holds every energy and that `threshold`."""
    votes = by_weight(code, rule.votes, rule.check_weight)
    offsets = by_weight(code, rule.offsets, 0)
    satisfied = votes * code.column_weights + offsets
    reach = 2 * (votes * code.column_weights).max() + abs(offsets).max() + sum(rule.momentum[:1])
    kind = np.int16 if reach + rule.gain * 2**rule.sample_bits + threshold < 2**13 else np.int32
    never = np.iinfo(kind).max // 2  # No energy reaches it, and the padding's stay above it.

    def by_place(values: Any, padding: int = 0, dtype: Any = kind) -> NDArray[Any]:
        placed = aligned_zeros(graph.size, dtype)
        placed[:], placed[graph.places] = padding, values
        return placed

    def by_node(values: Any) -> NDArray[Any]:
        """The same in every slice, so one slice of it is enough."""
        placed = aligned_zeros(graph.width, kind)
        placed[graph.places % graph.width] = values
        return placed

    if hasattr(graph, "rings_size"):
        checks = {"tally": by_node(0), "rings": aligned_zeros(graph.rings_size, kind)}
    else:
        tally = by_place(0, dtype=np.uint8 if code.column_weights.max() < 128 else np.uint32)
        checks = {"tally": tally, "syndrome": aligned_zeros(padded(code.m), np.uint8)}
    return Record(
        **checks,
        **{name: by_place(0) for name in ("channel", "rho", "energy")},
        satisfied=by_place(satisfied, never + never // 2),
        least_satisfied=int(satisfied.min()),
        agreeing=by_place(1),
        votes=by_node(2 * votes),
        greatest_vote=2 * int(votes.max()),
        halves=by_node(code.column_weights // 2),
        least_half=int(code.column_weights.min()) // 2,
        never=never,
        counted=by_place(counted, dtype=np.uint8),
        x=aligned_zeros(graph.size, np.uint8),
        age=np.zeros(graph.size, np.uint8),
        recent=np.zeros(graph.size + 1, np.int32),
        flips=np.zeros(graph.size + 1, np.int32),
        flips_until=np.zeros(graph.layers + DELAY, np.int32),
    )
