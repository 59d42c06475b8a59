"""Pieces of compiled code that the kernels of the methods share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gdbf_sim.engines.jit import Builder, Record, Value
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix


def random_below(k: Builder, key: Value, row: Value) -> Callable[[Value], Value]:
    """Return a function that draws a whole number below its argument, from this row's stream."""
    counter = k.variable(frame_counter(key, row))

    def below(count: Value) -> Value:
        counter.set(counter + GOLDEN)
        return mix(counter).scaled(count)

    return below


@contextmanager
def checks_of(k: Builder, graph: Record, bit: Value) -> Iterator[Value]:
    """Loop over the checks of a bit."""
    with k.loop(graph.bit_starts[bit], graph.bit_starts[bit + 1]) as edge:
        yield graph.checks[edge]


@contextmanager
def bits_of(k: Builder, graph: Record, check: Value) -> Iterator[Value]:
    """Loop over the bits of a check."""
    with k.loop(graph.check_starts[check], graph.check_starts[check + 1]) as edge:
        yield graph.bits[edge]
