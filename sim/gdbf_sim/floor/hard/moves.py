"""Random changes to error patterns, for the samplers and Markov chains of this folder.

No move favours any pattern over another of its weight: each leaves the uniform distribution on the
patterns of a weight as it is. Redrawing keeps some errors and draws the others anywhere. A local
move is a Metropolis-Hastings step that takes one error to a bit which shares a check with another.
"""

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor.hard.batches import Mask, pattern_starts
from gdbf_sim.floor.kernel_parts import checks_of, random_below

_LOCAL_STEPS = 3
_SHARE_UNIT = 2**40
"""A bit's share is a whole number, so that adding it and taking it away leaves exactly nothing."""
_FRACTION_BITS = 52
"""The bits of a random fraction, which a float holds exactly."""


def uniform(n: int, weights: NDArray[np.int64], rng: np.random.Generator) -> Errors:
    """Draw a pattern of each of the weights."""
    empty = Errors(n, np.zeros(len(weights) + 1, np.int64), np.zeros(0, np.int32))
    return redrawn(empty, np.zeros_like(weights), weights, rng)


def redrawn(
    errors: Errors, keep: NDArray[np.int64], weights: NDArray[np.int64], rng: np.random.Generator
) -> Errors:
    """Keep `keep` random errors of each pattern, and add others up to its new weight."""
    starts = pattern_starts(weights)
    places = np.empty(starts[-1], np.int32)
    _redraw(_job(errors, rng), np.ascontiguousarray(keep, np.int64), starts, places)
    return Errors(errors.n, starts, places)


def locally_moved(errors: Errors, code: Code, rng: np.random.Generator) -> tuple[Errors, Mask]:
    """Move errors from beside one error to beside another. Also return which patterns changed.

    In a long code a redrawn error seldom lands near the few that make a pattern hard.
    """
    job = _job(errors, rng)
    job.changed = np.zeros(len(errors), np.bool_)
    job.loads = np.zeros(code.m, np.int64)
    job.bit_shares = _SHARE_UNIT // np.maximum(code.column_weights, 1)
    job.check_shares = 1 / np.maximum(code.row_weights, 1)
    _move_locally(job, adjacency(code))
    return Errors(errors.n, errors.starts, job.places), job.changed


def _job(errors: Errors, rng: np.random.Generator) -> Record:
    return Record(
        n=errors.n,
        count=len(errors),
        starts=errors.starts,
        places=errors.places.copy(),
        holder=np.full(errors.n, -1, np.int32),  # The last pattern with an error at each bit.
        key=int(rng.integers(2**63)),
    )


@kernel
def _redraw(k: Builder, job: Record, keep: Pointer, starts: Pointer, places: Pointer) -> None:
    with k.loop(0, job.count) as row:
        below = random_below(k, job.key, row)
        old = job.places + job.starts[row]
        new = places + starts[row]

        # Drop a random error by writing the last one over it, until `keep` are left.
        with k.loop(job.starts[row + 1] - job.starts[row], keep[row], -1) as left:
            old[below(left)] = old[left - 1]
        with k.loop(0, keep[row]) as slot:
            new[slot] = old[slot]
            job.holder[old[slot]] = row

        filled = k.variable(keep[row])
        weight = starts[row + 1] - starts[row]
        with k.repeat(lambda: filled < weight):
            bit = below(job.n)
            with k.when(job.holder[bit].differs(row)):
                job.holder[bit] = row
                new[filled] = bit
                filled.set(filled + 1)


@kernel
def _move_locally(k: Builder, job: Record, graph: Record) -> None:
    """Make Metropolis-Hastings steps, each to a random bit of a random check of another error.

    That other error is the anchor. A check's load is in proportion to the probability that a step
    goes through it, which gives the proposal's probability in both directions.
    """

    def add_load(bit: Value, sign: int) -> None:
        with checks_of(k, graph, bit) as check:
            job.loads[check] += job.bit_shares[bit] * sign

    def proposal_weight(bit: Value) -> Value:
        total = k.variable(k.constant(0, np.float64))
        with checks_of(k, graph, bit) as check:
            total.set(total + job.check_shares[check] * job.loads[check])
        return total.get()

    with k.loop(0, job.count) as row:
        below = random_below(k, job.key, row)
        errors = job.places + job.starts[row]
        weight = job.starts[row + 1] - job.starts[row]
        with k.loop(0, weight) as slot:
            add_load(errors[slot], 1)
            job.holder[errors[slot]] = row

        with k.when(weight > 1), k.loop(0, _LOCAL_STEPS):
            slot = below(weight)
            old = errors[slot]
            anchor = errors[(slot + 1 + below(weight - 1)) % weight]
            first_check = graph.bit_starts[anchor]
            column_weight = graph.bit_starts[anchor + 1] - first_check
            with k.when(column_weight > 0):
                check = graph.checks[first_check + below(column_weight)]
                first_bit = graph.check_starts[check]
                row_weight = graph.check_starts[check + 1] - first_bit
                new = graph.bits[first_bit + below(row_weight)]

                add_load(old, -1)
                draw = below(k.constant(2**_FRACTION_BITS))
                hurdle = proposal_weight(new) * draw * 2.0**-_FRACTION_BITS
                with k.when(job.holder[new].differs(row) & (hurdle < proposal_weight(old))):
                    job.holder[old] = -1
                    job.holder[new] = row
                    errors[slot] = new
                    job.changed[row] = 1
                add_load(errors[slot], 1)

        with k.loop(0, weight) as slot:
            add_load(errors[slot], -1)
