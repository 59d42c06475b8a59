"""Random changes to patterns of errors. None favours any pattern over another of its weight."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix

Pattern = tuple[int, ...]

_LOCAL_MOVES = 3


def _starts(weights: ArrayLike) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(weights)]).astype(np.int64)


def from_lists(n: int, patterns: Sequence[Sequence[int]]) -> Errors:
    places = np.array([bit for pattern in patterns for bit in pattern], np.int32)
    return Errors(n, _starts([len(pattern) for pattern in patterns]), places)


def to_lists(errors: Errors) -> list[Pattern]:
    rows = np.split(errors.places, errors.starts[1:])[:-1]
    return [tuple(sorted(row.tolist())) for row in rows]


def joined(parts: Sequence[Errors]) -> Errors:
    starts = _starts(np.concatenate([part.weights for part in parts]))
    return Errors(parts[0].n, starts, np.concatenate([part.places for part in parts]))


def edges_of(code: Code, patterns: Errors) -> Errors:
    """A row of checks for each error of each pattern."""
    graph = adjacency(code)
    by_bit = Errors(code.m, graph.bit_starts.astype(np.int64), graph.checks)
    return by_bit.picked(patterns.places.astype(np.int64))


def uniform(n: int, weights: NDArray[np.int64], rng: np.random.Generator) -> Errors:
    """A random pattern of each weight."""
    empty = Errors(n, np.zeros(len(weights) + 1, np.int64), np.zeros(0, np.int32))
    return redrawn(empty, np.zeros_like(weights), weights, rng)


def redrawn(
    errors: Errors, keep: NDArray[np.int64], weights: NDArray[np.int64], rng: np.random.Generator
) -> Errors:
    """Of each pattern `keep` errors at random, and new ones anywhere else up to its new weight."""
    starts = _starts(weights)
    new = Errors(errors.n, starts, np.empty(starts[-1], np.int32))
    job = _job(errors, rng)
    _redraw(job, np.ascontiguousarray(keep, np.int64), new.starts, new.places)
    return new


def locally_moved(
    errors: Errors, code: Code, rng: np.random.Generator
) -> tuple[Errors, NDArray[np.bool_]]:
    """Each pattern with errors moved from beside one error to beside another; and which changed.

    In a long code a redrawn error seldom lands near the few that make a pattern hard.
    """
    job, changed = _job(errors, rng), np.zeros(len(errors), np.bool_)
    job.loads, job.changed = np.zeros(code.m, np.int64), changed
    # Whole numbers, so that adding a share and taking it away again leaves exactly nothing.
    job.bit_shares = 2**40 // np.maximum(code.column_weights, 1)
    job.check_shares = 1 / np.maximum(code.row_weights, 1)
    _move_locally(job, adjacency(code))
    return Errors(errors.n, errors.starts, job.places), changed


def _job(errors: Errors, rng: np.random.Generator) -> Record:
    """`holder` has, for each bit, the last pattern that had an error there."""
    return Record(
        n=errors.n,
        count=len(errors),
        starts=errors.starts,
        places=errors.places.copy(),
        holder=np.full(errors.n, -1, np.int32),
        key=int(rng.integers(2**63)),
    )


def random_below(k: Builder, key: Value, row: Value) -> Callable[[Value], Value]:
    """Inside a kernel: a function that draws a whole number below its argument."""
    counter = k.variable(frame_counter(key, row))

    def below(count: Value) -> Value:
        counter.set(counter + GOLDEN)
        return mix(counter).scaled(count)

    return below


@contextmanager
def checks_of(k: Builder, graph: Record, bit: Value) -> Iterator[Value]:
    with k.loop(graph.bit_starts[bit], graph.bit_starts[bit + 1]) as edge:
        yield graph.checks[edge]


@contextmanager
def bits_of(k: Builder, graph: Record, check: Value) -> Iterator[Value]:
    with k.loop(graph.check_starts[check], graph.check_starts[check + 1]) as edge:
        yield graph.bits[edge]


@kernel
def _redraw(k: Builder, job: Record, keep: Pointer, starts: Pointer, places: Pointer) -> None:
    with k.loop(0, job.count) as row:
        below, old, new = (
            random_below(k, job.key, row),
            job.places + job.starts[row],
            places + starts[row],
        )
        with k.loop(job.starts[row + 1] - job.starts[row], keep[row], -1) as left:
            old[below(left)] = old[left - 1]
        with k.loop(0, keep[row]) as slot:
            new[slot] = old[slot]
            job.holder[old[slot]] = row
        filled, weight = k.variable(keep[row]), starts[row + 1] - starts[row]
        with k.repeat(lambda: filled < weight):
            bit = below(job.n)
            with k.when(job.holder[bit].differs(row)):
                job.holder[bit] = row
                new[filled] = bit
                filled.set(filled + 1)


@kernel
def _move_locally(k: Builder, job: Record, graph: Record) -> None:
    """Metropolis-Hastings steps, each to a random bit of a random check of another error."""

    def load(bit: Value, sign: int) -> None:
        with checks_of(k, graph, bit) as check:
            job.loads[check] += job.bit_shares[bit] * sign

    def chance(bit: Value) -> Value:
        total = k.variable(k.constant(0, np.float64))
        with checks_of(k, graph, bit) as check:
            total.set(total + job.check_shares[check] * job.loads[check])
        return total.get()

    with k.loop(0, job.count) as row:
        below, errors = random_below(k, job.key, row), job.places + job.starts[row]
        weight = job.starts[row + 1] - job.starts[row]
        with k.loop(0, weight) as slot:
            load(errors[slot], 1)
            job.holder[errors[slot]] = row
        with k.when(weight > 1), k.loop(0, _LOCAL_MOVES):
            slot = below(weight)
            old, anchor = errors[slot], errors[(slot + 1 + below(weight - 1)) % weight]
            first, last = graph.bit_starts[anchor], graph.bit_starts[anchor + 1]
            with k.when(first < last):
                check = graph.checks[first + below(last - first)]
                first, last = graph.check_starts[check], graph.check_starts[check + 1]
                new = graph.bits[first + below(last - first)]
                load(old, -1)
                hurdle = chance(new) * below(k.constant(2**52)) * 2.0**-52
                with k.when(job.holder[new].differs(row) & (hurdle < chance(old))):
                    job.holder[old], job.holder[new] = -1, row
                    errors[slot], job.changed[row] = new, 1
                load(errors[slot], 1)
        with k.loop(0, weight) as slot:
            load(errors[slot], -1)
