"""The message-passing baselines. docs/explanation/simulator.md defines them."""

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency, padded
from gdbf_sim.engines.jit import Record, aligned_zeros, target
from gdbf_sim.engines.passing.belief import Belief
from gdbf_sim.engines.passing.flooding import flood
from gdbf_sim.engines.passing.min_sum import MinSum
from gdbf_sim.engines.passing.nodes import Rule
from gdbf_sim.engines.sources import Numbers, Source

ITERATIONS = {"min-sum": 50, "min-sum-4": 50, "bp": 50, "bp-1000": 1000}
_FOUR_BITS = 7
_RULES: dict[str, Rule] = {
    "min-sum": MinSum(strongest=1e30, whole=False),
    "min-sum-4": MinSum(strongest=_FOUR_BITS, whole=True),
    "bp": Belief(),
    "bp-1000": Belief(),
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
    greatest_sum = _FOUR_BITS * (int(code.column_weights.max()) + 1)
    kind = np.min_scalar_type(-greatest_sum - 1) if decoder == "min-sum-4" else np.dtype("f4")
    lanes, n, rule = target().vector_bytes // kind.itemsize, padded(code.n), _RULES[decoder]
    state = Record(
        messages=aligned_zeros(code.edges * lanes, kind),
        beliefs=aligned_zeros(2 * n * lanes, kind),
        scratch=aligned_zeros(4 * int(code.row_weights.max()) * lanes, kind),
        priors=aligned_zeros(n, kind),
        decisions=aligned_zeros(n, np.uint64),
        live=np.zeros(1, np.uint64),
        ages=np.zeros(lanes, np.int32),
        frame=np.zeros(lanes, np.int64),
    )
    limit = ITERATIONS[decoder] if limit is None else limit
    state.beliefs[:] = rule.neutral  # Lanes with no frame compute too, and must stay finite.
    for which, rows in source.rows(frames):
        last = which[-1] == frames[-1]
        chunk = Record(
            rows=rows, stride=n, numbers=which, count=len(which), last=last, gain=gain, limit=limit
        )
        flood(adjacency(code), state, chunk, results, rule=rule)
        if results.halt[0]:
            return
