"""An order of the variable nodes in which neighbours in the graph lie close together.

The finder ties each group's nodes together on the chip. If the groups ignored the graph, they
would stretch every one of its edges, and a large core would not route.
"""

from math import isqrt

import numpy as np

from gdbf_hw.rtl.parallel.finder import GROUP_SIZES
from gdbf_model import Design
from gdbf_model.codes.matrix import Integers

SIDE = 1 << 24
"""The length of the plane's sides."""
_ROUNDS = 150


def nearby_order(design: Design, lut_inputs: int) -> list[int]:
    """The nodes along a path over the plane, so that each finder's group forms a patch."""
    _, y, column = _spread(design, GROUP_SIZES[lut_inputs])
    snake = np.lexsort((np.where(column % 2, -y, y), column))
    order: list[int] = snake[~np.isin(snake, design.shortened)].tolist()
    return order


def check_members(design: Design, order: list[int]) -> list[list[int]]:
    """The nodes of each check, in `order`, so that a check's first LUTs join neighbours."""
    place = {bit: index for index, bit in enumerate(order)}
    return [
        sorted((bit for bit in check.tolist() if bit in place), key=place.__getitem__)
        for check in design.code.checks
    ]


def node_places(design: Design, lut_inputs: int) -> Integers:
    """Where each code bit lies on the plane, as rows of x and y."""
    return np.stack(_spread(design, GROUP_SIZES[lut_inputs])[:2], axis=1)


def _spread(design: Design, group_size: int) -> tuple[Integers, Integers, Integers]:
    """Each node's x and y, and the strip of whole groups that it lies in.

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
    # An edge has a wire each way. A link has one for each bit of a sample, and as its force fades
    # when it gets short, the square of that count gives the shortest wires in all.
    weights = np.where(nets < code.m, 2, design.widest_sample**2)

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
        x = rank * SIDE // n
        y = np.argsort(order, kind="stable") % strip * SIDE // height
    return x, y, column


def _means(index: Integers, values: Integers, weights: Integers, size: int) -> Integers:
    totals, counts = np.zeros((2, size), dtype=np.int64)
    np.add.at(totals, index, values * weights)
    np.add.at(counts, index, weights)
    means: Integers = totals // np.maximum(counts, 1)
    return means
