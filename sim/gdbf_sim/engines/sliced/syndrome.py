"""The syndrome of every lane, from its decisions."""

from functools import reduce

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value, kernel


@kernel
def find_syndrome(k: Builder, graph: Record, state: Record, *, degrees: tuple[int, ...]) -> None:
    """Set `syndrome`, and in `unsatisfied` the lanes where it is not zero."""
    words = k.vector_words
    zero = k.constant(0, np.uint64, words)
    unsatisfied = k.variable(zero)
    edge = k.variable(0)
    for group, degree in enumerate(degrees):
        with k.loop(graph.check_groups[group], graph.check_groups[group + 1], words) as check:
            target = state.target.load(check, words) if hasattr(state, "target") else zero
            bits = (state.x.load((graph.bits + edge)[i], words) for i in range(degree))
            parity = reduce(Value.__xor__, bits, target)
            state.syndrome[check] = parity
            unsatisfied.set(unsatisfied | parity)
            edge.set(edge + degree)
    state.unsatisfied[0] = unsatisfied
