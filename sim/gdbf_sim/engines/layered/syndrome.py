"""The syndrome of every lane under the layered rule.

A pass keeps the syndrome up to date as it flips. So only the frames that have just entered their
lanes need theirs computed, and only from the few bits that they received as ones.
"""

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value, kernel


@kernel
def find_syndrome(k: Builder, graph: Record, state: Record) -> None:
    """Complete `syndrome`, and set in `unsatisfied` the lanes where it is not zero."""
    words = k.vector_words
    fresh = state.fresh.load(0, words)
    with k.when(_has_a_lane(fresh)):
        _start_checks(k, graph, state, fresh)
        _add_ones(k, graph, state, fresh)

    unsatisfied = k.variable(k.constant(0, np.uint64, words))
    with k.loop(0, graph.m * words, words) as check:
        unsatisfied.set(unsatisfied | state.syndrome.load(check, words))
    state.unsatisfied[0] = unsatisfied


def _has_a_lane(plane: Value) -> Value:
    has_a_lane: Value = plane.differs(0).packed().differs(0)
    return has_a_lane


def _start_checks(k: Builder, graph: Record, state: Record, fresh: Value) -> None:
    """Give the fresh lanes the syndrome of the zero word."""
    words = k.vector_words
    with k.loop(0, graph.m * words, words) as check:
        syndrome = state.syndrome.load(check, words) & ~fresh
        if hasattr(state, "target"):
            syndrome |= state.target.load(check, words) & fresh
        state.syndrome[check] = syndrome


def _add_ones(k: Builder, graph: Record, state: Record, fresh: Value) -> None:
    """Invert the checks of the ones in the fresh lanes."""
    words = k.vector_words

    # The bits with a one are listed first, as a branch on each bit would often be mispredicted.
    listed = k.variable(0)
    with k.loop(0, graph.n) as number:
        state.with_ones[listed] = number
        listed.set(listed + _has_a_lane(state.x.load(number * words, words) & fresh))

    with k.loop(0, listed) as entry:
        number = state.with_ones[entry]
        ones = state.x.load(number * words, words) & fresh
        with k.loop(graph.edge_starts[number], graph.edge_starts[number + 1]) as edge:
            check = graph.checks[edge]
            state.syndrome[check] = state.syndrome.load(check, words) ^ ones
