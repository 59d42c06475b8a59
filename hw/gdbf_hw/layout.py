"""An order of the variable nodes in which neighbours in the graph lie close together.

The finder ties each group's nodes together on the chip. If the groups ignored the graph, they
would stretch every one of its edges, and a large core would not route.
"""

from math import isqrt

import numpy as np

from gdbf_model import Design
from gdbf_model.code import Integers

_ROUNDS = 150


def nearby_order(design: Design, group_size: int) -> list[int]:
    """The code bits along a path over a plane, so that each `group_size` of them form a patch.

    Each round pulls every node towards its neighbours and then spreads the nodes evenly again.
    All of it is in integers, so that every machine finds the same order.
    """
    code, n = design.code, design.code.n
    groups = -(-n // group_size)
    strip = group_size * -(-groups // isqrt(groups))
    # An unbuffered core's shift chain joins each node to the one a beat later.
    chain = np.arange(0 if design.buffered else n - design.lanes)
    nets = np.concatenate([code.rows, code.m + chain, code.m + chain])
    nodes = np.concatenate([code.columns, chain, chain + design.lanes])
    # An edge has a wire each way and a link of the chain has one.
    weights = np.where(nets < code.m, 2, 1)

    def pulled(position: Integers) -> Integers:
        centres = _means(nets, position[nodes], weights, code.m + len(chain))
        return _means(nodes, centres[nets], weights, n)

    scrambled = np.arange(n) * 0x9E3779B1 % 2**32
    x, y = scrambled >> 8, scrambled * 0x9E37 % 2**32 >> 8
    for _ in range(_ROUNDS):
        x, y = pulled(x), pulled(y)
        rank = np.argsort(np.argsort(x, kind="stable"), kind="stable")
        column = rank // strip
        order = np.lexsort((y, column))
        height = np.minimum(strip, n - column * strip)
        x = (rank << 24) // n
        y = (np.argsort(order, kind="stable") % strip << 24) // height
    snake: list[int] = np.lexsort((np.where(column % 2, -y, y), column)).tolist()
    return snake


def _means(index: Integers, values: Integers, weights: Integers, size: int) -> Integers:
    totals, counts = np.zeros((2, size), dtype=np.int64)
    np.add.at(totals, index, values * weights)
    np.add.at(counts, index, weights)
    means: Integers = totals // np.maximum(counts, 1)
    return means
