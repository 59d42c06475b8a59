"""A Tanner graph as the flat tables that kernels walk."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.jit import Record

PADDING = 64
"""A frame's row is a whole number of the widest vectors. Samples past n mean nothing."""


def padded(n: int) -> int:
    """Round up to a multiple of PADDING."""
    return -(-n // PADDING) * PADDING


def run_starts(lengths: NDArray[Any]) -> NDArray[np.int32]:
    """Return where some runs start when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


@lru_cache(maxsize=4)
def adjacency(code: Code) -> Record:
    """Return a code's edges in two orders.

    In the order of the checks, `bits` has each edge's bit, and a check's edges begin at its entry
    of `check_starts`. In the order of the bits, `checks` and `bit_starts` are their counterparts,
    and `edges` has each edge's place in the first order.
    """
    by_bit = np.argsort(code.columns, kind="stable")
    return Record(
        n=code.n,
        m=code.m,
        check_starts=run_starts(code.row_weights),
        bits=code.columns.astype(np.int32),
        bit_starts=run_starts(code.column_weights),
        checks=code.rows[by_bit].astype(np.int32),
        edges=by_bit.astype(np.int32),
    )
