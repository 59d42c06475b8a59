"""The message-passing baselines. docs/explanation/simulator.md defines them."""

from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency, padded
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Record, aligned_zeros, target
from gdbf_sim.engines.passing.belief import Belief
from gdbf_sim.engines.passing.flooding import flood
from gdbf_sim.engines.passing.min_sum import MinSum
from gdbf_sim.engines.passing.nodes import SCRATCH_VECTORS, MessageRule
from gdbf_sim.engines.sources import Numbers, Source


class PassingDecoder(NamedTuple):
    """A baseline that passes messages."""

    rule: MessageRule
    iterations: int
    gain: float | None
    """What it multiplies a received value by. With None, it takes the channel's true LLRs."""


_FLOAT_MIN_SUM = MinSum(strongest=1e30, whole=False)
_FOUR_BIT_MIN_SUM = MinSum(strongest=7, whole=True)
_FOUR_BIT_GAIN = 6.0
"""Steps of a 4-bit message in a received value of 1. Saturation at 7 then damps the messages."""

BASELINES = {
    "min-sum": PassingDecoder(_FLOAT_MIN_SUM, iterations=50, gain=1.0),
    "min-sum-4": PassingDecoder(_FOUR_BIT_MIN_SUM, iterations=50, gain=_FOUR_BIT_GAIN),
    "bp": PassingDecoder(Belief(), iterations=50, gain=None),
    "bp-1000": PassingDecoder(Belief(), iterations=1000, gain=None),
}


def decode(
    code: Code,
    decoder: str,
    gain: float,
    source: Source,
    frames: Numbers,
    results: Record,
    limit: int | None = None,
) -> None:
    """Decode the numbered frames into `results`. A sample times `gain` is the decoder's LLR."""
    baseline = BASELINES[decoder]
    state = _state(code, baseline.rule)
    for numbers, rows in source.rows(frames):
        chunk = Record(
            rows=rows,
            stride=padded(code.n),
            numbers=numbers,
            count=len(numbers),
            last=numbers[-1] == frames[-1],
            gain=gain,
            limit=baseline.iterations if limit is None else limit,
        )
        run_kernel(flood.bind(adjacency(code), state, chunk, results, rule=baseline.rule), results)
        if results.halt[0]:
            return


def _state(code: Code, rule: MessageRule) -> Record:
    """Return the arrays of all lanes, which `flooding` describes."""
    dtype = rule.message_type(int(code.column_weights.max()))
    lanes = target().vector_bytes // dtype.itemsize
    n = padded(code.n)
    state = Record(
        messages=aligned_zeros(code.edges * lanes, dtype),
        beliefs=aligned_zeros(2 * n * lanes, dtype),
        scratch=aligned_zeros(SCRATCH_VECTORS * int(code.row_weights.max()) * lanes, dtype),
        priors=aligned_zeros(n, dtype),
        decisions=aligned_zeros(n, np.uint64),
        live=np.zeros(1, np.uint64),
        ages=np.zeros(lanes, np.int32),
        frame=np.zeros(lanes, np.int64),
    )
    state.beliefs[:] = rule.neutral  # Lanes with no frame compute too, and must stay finite.
    return state
