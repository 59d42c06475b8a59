"""The message-passing baselines. docs/explanation/simulator.md defines them."""

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency, padded
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Record, aligned_zeros, target
from gdbf_sim.engines.passing.baselines import BASELINES, Baseline
from gdbf_sim.engines.passing.nodes import SCRATCH_VECTORS, MessageRule
from gdbf_sim.engines.passing.schedule import iterate
from gdbf_sim.engines.sources import Numbers, Source

__all__ = ["BASELINES", "Baseline", "decode"]


def decode(
    code: Code,
    baseline: Baseline,
    gain: float,
    source: Source,
    frames: Numbers,
    results: Record,
    limit: int | None = None,
) -> None:
    """Decode the numbered frames into `results`. A sample times `gain` is the decoder's LLR."""
    state = _state(code, baseline.rule, baseline.factor)
    for numbers, rows in source.rows(frames):
        chunk = Record(
            rows=rows,
            stride=padded(code.n),
            numbers=numbers,
            count=len(numbers),
            last=numbers[-1] == frames[-1],
            gain=gain,
            limit=baseline.limit if limit is None else limit,
        )
        call = iterate.bind(adjacency(code), state, chunk, results, rule=baseline.rule)
        run_kernel(call, results)
        if results.halt[0]:
            return


def _state(code: Code, rule: MessageRule, factor: float) -> Record:
    """Return the arrays of all lanes, which `schedule` describes."""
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
        factor=factor,
    )
    state.beliefs[:] = rule.neutral  # Lanes with no frame compute too, and must stay finite.
    return state
