"""The layered rule in floating point. This module has the tables, and `frame` has the kernel."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gdbf_model.codes.structure import check_slice_numbers, slice_numbers
from gdbf_model.design.views import Algorithm
from gdbf_model.rules.energy import by_weight, magnitudes
from gdbf_model.rules.layered.arithmetic import LayeredArithmetic
from gdbf_model.rules.layered.floating import real_thresholds
from gdbf_sim.engines.graph import adjacency, run_starts
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Record, aligned_zeros
from gdbf_sim.engines.layered_float.frame import LANES, NOISE_BITS, decode_chunk
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.sources import Numbers, Source


def decode(design: Algorithm, source: Source, frames: Numbers, results: Record, key: int) -> None:
    """Decode the numbered frames into `results`. `key` seeds the thresholds' draws."""
    graph = _graph(design)
    rule = _rule(design, key)
    state = _state(graph, rule)
    for numbers, rows in source.rows(frames):
        chunk = Record(rows=rows, stride=rows.shape[1], numbers=numbers, count=len(numbers))
        run_kernel(decode_chunk.bind(graph, rule, state, chunk, results), results)
        if results.halt[0]:
            return


def _graph(design: Algorithm) -> Record:
    """Return the adjacency, and each bit's place in a layout where a slice is whole vectors."""
    link = link_of(design)
    code = link.code
    slice_of = slice_numbers(design.code, design.layers)[link.numbers]
    sizes = np.bincount(slice_of, minlength=design.layers)
    slice_starts = run_starts(-(-sizes // LANES) * LANES)
    ranks = np.argsort(np.argsort(slice_of, kind="stable"))
    places = slice_starts[slice_of] + ranks - run_starts(sizes)[slice_of]

    def by_place(values: NDArray[Any], padding: float = 0) -> NDArray[Any]:
        placed = np.full(slice_starts[-1], padding, values.dtype)
        placed[places] = values
        return placed

    return Record(
        **vars(adjacency(code)),
        size=slice_starts[-1],
        slice_starts=slice_starts,
        places=places,
        edge_places=places[code.columns],
        bit_at=by_place(np.arange(code.n)),
        check_slices=check_slice_numbers(design.code, design.layers),
        weights=by_place(code.column_weights.astype(np.float64)),
        halves=by_place((code.column_weights // 2).astype(np.float64)),
        votes=by_place(by_weight(code, design.votes, 1.0)),
        offsets=by_place(by_weight(code, design.offsets, 0.0), padding=np.inf),  # It never flips.
    )


def _rule(design: Algorithm, key: int) -> Record:
    arithmetic = LayeredArithmetic.of(design)
    post = arithmetic.post
    thresholds = real_thresholds(design)
    post_bonuses = design.post_bonus or (0,)
    rule = Record(
        key=key,
        layers=design.layers,
        passes=design.max_iterations,
        alpha=float(design.alpha),
        momentum=np.array([0, *design.momentum], np.float64),
        momentum_length=len(design.momentum),
        history=float(design.history),
        flip_history=float(design.flip_history if design.history > 0 else 0),
        least_unsatisfied=arithmetic.schedule.least_unsatisfied,
        thresholds=np.array(thresholds, np.float64),
        last_threshold=len(thresholds) - 1,
        logistic=_logistic_quantiles(),
        noise=float(design.noise),
        noise_after=design.random_after,
        escape_probability=float(design.escape_probability if post.weight == 0 else 0),
        escape_after=design.escape_after,
        escape_bonus=float(design.escape_bonus),
        later_escape_bonus=float(design.escape_bonus + design.restart_bonus),
        restart_every=design.restart_every or design.max_iterations + 1,
        post_weight=post.weight,
        perturbation_weight=post.perturbation_weight,
        weight_age=post.weight_age,
        post_channel=float(design.post_channel),
        post_bonuses=np.array(post_bonuses, np.float64),
        post_bonus_count=len(post_bonuses),
        perturbation=float(design.perturbation),
    )
    if design.weights:
        half = 1 << (arithmetic.sample_bits - 1)
        samples = np.arange(-half, half)
        sizes = np.take(design.weights, magnitudes(samples), mode="clip").astype(np.float64)
        rule.levels = np.where(samples < 0, -sizes, sizes)
        rule.lowest_sample = -half
    return rule


def _state(graph: Record, rule: Record) -> Record:
    """Return the arrays of one frame, which `frame` describes."""
    reals = ("channel", "counts", "counters", "history")
    return Record(
        **{name: aligned_zeros(graph.size, np.float64) for name in reals},
        changed=np.zeros(graph.size, np.uint8),
        x=np.zeros(graph.n, np.uint8),
        syndrome=np.zeros(graph.m, np.uint8),
        slice_weights=np.zeros(rule.layers, np.int64),
        weights=np.zeros(rule.weight_age, np.int64),
        flips=np.zeros(graph.n, np.int64),
        flips_until=np.zeros(rule.layers, np.int64),
    )


@cache
def _logistic_quantiles() -> NDArray[np.float64]:
    """Return equally likely values of logistic noise, since a kernel has no logarithm."""
    count = 1 << NOISE_BITS
    return np.asarray(special.logit((np.arange(count) + 0.5) / count))
