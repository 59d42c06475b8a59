"""The layered rule on one frame at a time, with the arrays that the kernel of `frame` takes.

A step of the sliced kernel costs as much for one frame as for hundreds, and that kernel is compiled
anew for each design. This one serves where frames are few, as when the slowest alone are left.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import slice_numbers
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
    state = _state(graph, tables.momentum.dtype)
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
        members=edge_places.astype(np.min_scalar_type(size)),
    )


@lru_cache(maxsize=4)
def _tables(scores: ScoreTables) -> Record:
    """Return the terms of a score as arrays, in the narrowest type that holds their sum."""
    score_type = np.min_scalar_type(scores.unreached)
    agreeing, disagreeing = scores.channel
    degrees = np.array([group.degree for group in scores.groups])

    def by_count(tables: Any) -> NDArray[Any]:
        return np.concatenate(tables).astype(score_type)

    return Record(
        agreeing=np.array(agreeing, score_type),
        last_magnitude=len(agreeing) - 1,
        channel_sum=agreeing[0] + disagreeing[0],  # It is the same for every magnitude.
        momentum=np.array(scores.momentum, score_type),
        length=len(scores.momentum) - 1,
        degrees=degrees,
        count_starts=run_starts(degrees + 1),  # Where each group's entries begin.
        checks=by_count([group.checks for group in scores.groups]),
    )


def _state(graph: Record, score_type: np.dtype[Any]) -> Record:
    """Return the arrays of one frame."""
    return Record(
        x=aligned_zeros(graph.size, np.uint8),
        syndrome=aligned_zeros(padded(graph.m), np.uint8),
        tally=aligned_zeros(graph.size, score_type),
        channel=aligned_zeros(graph.size, score_type),
        momentum=aligned_zeros(graph.size, score_type),
        passes_left=np.zeros(graph.size, np.uint8),
        recent=np.zeros(graph.size + 1, np.int32),
        flips=np.zeros(graph.size + 1, np.int32),
        flips_until=np.zeros(graph.layers + DELAY, np.int32),
    )
