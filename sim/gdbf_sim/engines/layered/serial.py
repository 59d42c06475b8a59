"""The layered rule on one frame at a time, with the arrays that the kernel of `frame` takes.

A step of the sliced kernel costs as much for one frame as for hundreds, and that kernel is compiled
anew for each design. This one serves where frames are few, as when the slowest alone are left.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import check_slice_numbers, slice_numbers
from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.graph import padded, run_starts
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Record, aligned_zeros
from gdbf_sim.engines.layered.clocks import clock_table
from gdbf_sim.engines.layered.frame import decode_chunk
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.layered.scores import ScoreTables
from gdbf_sim.engines.link import SentCode
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields


def decode(rule: PassRule, source: Source, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames into `results`."""
    graph = _graph(rule.link, rule.whole, rule.schedule.layers)
    tables = _tables(rule.scores)
    clocks = clock_table(rule)
    state = _state(rule, graph, tables.momentum.dtype)
    for numbers, rows in source.rows(frames):
        chunk = Record(numbers=numbers, count=len(numbers), **chunk_fields(rows))
        call = decode_chunk.bind(
            graph, tables, clocks, state, chunk, results, targeted=source.syndromes
        )
        run_kernel(call, results)
        if results.halt[0]:
            return


@lru_cache(maxsize=4)
def _graph(link: SentCode, whole: Code, layers: int) -> Record:
    """Give every bit a place, and return the edges by place and by check.

    The bits lie slice after slice. In a slice, the bits of each degree fill whole vectors.
    """
    _, groups, group_bits = np.unique(whole.column_weights, return_inverse=True, return_counts=True)
    group_starts = run_starts(np.array([padded(bits // layers) for bits in group_bits]))
    width = int(group_starts[-1])
    size = layers * width

    runs = slice_numbers(whole, layers) * width + group_starts[groups]  # Where a bit's run begins.
    order = np.argsort(runs, kind="stable")
    ranks = np.argsort(order) - np.searchsorted(runs[order], runs)
    places = (runs + ranks)[link.numbers]
    occupied = np.packbits(np.bincount(places, minlength=size), bitorder="little")

    code = link.code
    edge_places = places[code.columns]
    return Record(
        n=code.n,
        m=code.m,
        target_start=padded(code.n),
        layers=layers,
        width=width,
        size=size,
        groups=len(group_bits),
        group_starts=group_starts,
        places=places.astype(np.int32),
        occupied=occupied.view(np.uint64),  # A bit for each place that is not padding.
        bit_starts=run_starts(np.bincount(edge_places, minlength=size)),
        checks=code.rows[np.argsort(edge_places, kind="stable")].astype(np.int32),
        check_starts=run_starts(code.row_weights),
        check_slices=check_slice_numbers(whole, layers).astype(np.int32),
        members=edge_places.astype(np.min_scalar_type(size)),
    )


@lru_cache(maxsize=4)
def _tables(scores: ScoreTables) -> Record:
    """Return the terms of a score as arrays, in the narrowest type that holds their sum."""
    score_type = np.min_scalar_type(max(scores.unreached, scores.channel_sum))
    groups = scores.groups
    degrees = np.array([group.degree for group in groups])
    return Record(
        agreeing=np.array(scores.agreeing, score_type),
        magnitudes=len(scores.agreeing[0]),
        channel_sum=scores.channel_sum,
        momentum=np.array(scores.momentum, score_type),
        length=len(scores.momentum) - 1,
        first_history=scores.first_history,
        degrees=degrees,
        least_counts=np.array([group.least_count for group in groups]),
        sure_counts=np.array([group.sure_count for group in groups]),
        pair_starts=run_starts(2 * (degrees + 1)),  # Where each group's pair of tables begins.
        checks=np.concatenate([group.checks for group in groups], axis=None).astype(score_type),
        history=np.concatenate([group.history for group in groups], axis=None).astype(score_type),
    )


def _state(rule: PassRule, graph: Record, score_type: np.dtype[Any]) -> Record:
    """Return the arrays of one frame."""
    state = Record(
        x=aligned_zeros(graph.size, np.uint8),
        syndrome=aligned_zeros(padded(graph.m), np.uint8),
        slice_weights=np.zeros(padded(graph.layers), np.int32),
        weights=np.zeros(padded(rule.post.weight_age), np.int32),
        tally=aligned_zeros(graph.size, score_type),
        channel=aligned_zeros(2 * graph.size, score_type),
        momentum=aligned_zeros(graph.size, score_type),
        passes_left=np.zeros(graph.size, np.uint8),
        recent=np.zeros(graph.size + 1, np.int32),
        flips=np.zeros(graph.size + 1, np.int32),
        flips_until=np.zeros(graph.layers + DELAY, np.int32),
    )
    if rule.scores.has_history:
        state.history = aligned_zeros(graph.size, score_type)
    return state
