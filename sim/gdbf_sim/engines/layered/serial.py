"""The layered rule on one frame at a time, with the arrays that the kernel of `frame` takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.structure import folds
from gdbf_model.rules.energy import by_weight
from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Record, aligned_zeros
from gdbf_sim.engines.layered.clocks import clock_source, largest_threshold
from gdbf_sim.engines.layered.frame import decode_chunk
from gdbf_sim.engines.layered.layout import slice_layout
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields

_NARROWEST_CELL = 4
"""Counting from the rings pays only if a slice has at least this many bits of a block column."""
_SHORT_ENERGIES = 2**13
"""Energies below this fit 16 bits, with room above them for those of the padding."""
_BYTE_TALLIES = 2**7
"""Column weights below this fit a byte whose top bit is a mark."""


def decode(rule: PassRule, source: Source, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames into `results`."""
    limit = rule.max_iterations
    layers = rule.schedule.layers
    with_rings = not source.sparse and folds(rule.whole)[-1] >= _NARROWEST_CELL * layers
    graph, taps = slice_layout(rule.link, rule.whole, layers, with_rings)
    state = _state(rule, graph, largest_threshold(rule.schedule), results.counted)
    settings = Record(
        gain=int(rule.gain),
        skew=rule.skew,
        momentum=rule.momentum_by_age(state.energy.dtype),
        length=len(rule.momentum),
        max_iterations=limit,
        clocks=clock_source(rule.schedule, rule.lfsr_state, limit),
        thresholds=np.empty(limit * layers, np.int32),
        actions=np.empty(limit * layers, np.uint8),
    )
    for numbers, received in source.chunks(frames):
        chunk = Record(numbers=numbers, count=len(numbers), **chunk_fields(received))
        call = decode_chunk.bind(
            graph, settings, state, chunk, results, taps=taps, targeted=source.syndromes
        )
        run_kernel(call, results)
        if results.halt[0]:
            return


def _state(rule: PassRule, graph: Record, threshold: int, counted: NDArray[np.uint8]) -> Record:
    """Return the arrays of one frame, in a type that holds every energy and this `threshold`."""
    code = rule.link.code
    weights = code.column_weights
    votes = by_weight(code, rule.votes, rule.check_weight)
    offsets = by_weight(code, rule.offsets, 0)
    satisfied = votes * weights + offsets

    check_reach = 2 * (votes * weights).max() + abs(offsets).max()
    channel_reach = rule.gain * 2**rule.sample_bits
    first_momentum = rule.momentum[0] if rule.momentum else 0
    reach = check_reach + channel_reach + first_momentum + threshold
    energy_type = np.int16 if reach < _SHORT_ENERGIES else np.int32
    never = np.iinfo(energy_type).max // 2  # No energy reaches it, and the padding's stay above it.

    def by_place(values: Any, padding: int = 0, dtype: Any = energy_type) -> NDArray[Any]:
        """Lay out a value for each bit."""
        placed = aligned_zeros(graph.size, dtype)
        placed[:] = padding
        placed[graph.places] = values
        return placed

    def by_node(values: Any) -> NDArray[Any]:
        """Lay out values that are the same in every slice, so that one slice of them is enough."""
        placed = aligned_zeros(graph.width, energy_type)
        placed[graph.places % graph.width] = values
        return placed

    if hasattr(graph, "rings_size"):
        checks = {"tally": by_node(0), "rings": aligned_zeros(graph.rings_size, energy_type)}
    else:
        tally = by_place(0, dtype=np.uint8 if weights.max() < _BYTE_TALLIES else np.uint32)
        checks = {"tally": tally, "syndrome": aligned_zeros(padded(code.m), np.uint8)}
    return Record(
        **checks,
        channel=by_place(0),
        rho=by_place(0),
        energy=by_place(0),
        satisfied=by_place(satisfied, padding=never + never // 2),
        least_satisfied=int(satisfied.min()),
        agreeing=by_place(1),  # The hard samples of a frame without errors.
        votes=by_node(2 * votes),  # What a bit loses when a check becomes unsatisfied.
        greatest_vote=2 * int(votes.max()),
        halves=by_node(weights // 2),
        least_half=int(weights.min()) // 2,
        never=never,
        counted=by_place(counted, dtype=np.uint8),
        x=aligned_zeros(graph.size, np.uint8),
        age=np.zeros(graph.size, np.uint8),
        recent=np.zeros(graph.size + 1, np.int32),
        flips=np.zeros(graph.size + 1, np.int32),
        flips_until=np.zeros(graph.layers + DELAY, np.int32),
    )
