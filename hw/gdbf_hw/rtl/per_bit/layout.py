"""An order of the variable nodes in which neighbours in the graph lie close together.

Nodes are wired in *groups*, which share a finder or a relay, and that ties each group together on
the chip. If the groups ignored the graph, they would stretch every one of its edges, and a large
core would not route.

So the nodes are first laid out on a square plane. They begin scattered. Each round pulls every node
towards the centres of the nets that it is on, and then spreads the nodes evenly again, in vertical
*strips* of whole groups. The order then snakes up one strip and down the next. All of it is done in
integers, so that every machine finds the same order.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from gdbf_model import Design
from gdbf_model.codes.matrix import Integers
from gdbf_model.integers import ceil_div

GROUP_SIZES = {6: 72, 4: 32}
"""The nodes in a group, by the inputs of a LUT: as many as three levels of LUTs can combine."""
_SIDE_BITS = 24
SIDE = 1 << _SIDE_BITS
"""The length of the plane's sides."""

_ROUNDS = 150
_WIRES_OF_AN_EDGE = 2
_HASH_BITS = 32
_X_MULTIPLIER = 0x9E3779B1
"""Knuth's multiplicative hash, which scatters the nodes for the first round."""
_Y_MULTIPLIER = 0x9E37


class _Places(NamedTuple):
    """Where each code bit lies on the plane."""

    x: Integers
    y: Integers
    strip: Integers


class _Nets:
    """The nets that pull nodes together: the checks, and the links of any shift chain."""

    def __init__(self, design: Design) -> None:
        code = design.code
        # A shift chain joins each node to the one a beat later.
        links = np.arange(code.n - design.lanes if design.core.links_nodes(design) else 0)
        self._net_count = code.m + len(links)

        # These two arrays have an entry for each pin, where a node meets a net.
        self._nets = np.concatenate([code.rows, code.m + links, code.m + links])
        self._nodes = np.concatenate([code.columns, links, links + design.lanes])
        # A link has a wire for each bit of a sample. Its force fades when it gets short, so the
        # square of that count gives the shortest wires in all.
        self._weights = np.where(self._nets < code.m, _WIRES_OF_AN_EDGE, design.widest_sample**2)

    def pull(self, position: Integers) -> Integers:
        """Move one coordinate of every node to the mean of the centres of its nets."""
        centres = _means(self._nets, position[self._nodes], self._weights, self._net_count)
        return _means(self._nodes, centres[self._nets], self._weights, len(position))


def lut_inputs_of(design: Design) -> int:
    """Return the inputs of the LUTs that a design's logic is shaped for."""
    return 4 if design.fabric == "lut4" else 6


def nearby_order(design: Design, lut_inputs: int) -> list[int]:
    """Return the nodes along a path over the plane, so that each group forms a patch."""
    places = _lay_out(design, GROUP_SIZES[lut_inputs])
    along_strip = np.where(places.strip % 2, -places.y, places.y)
    snake = np.lexsort((along_strip, places.strip))
    order: list[int] = snake[~np.isin(snake, design.shortened)].tolist()
    return order


def check_members(design: Design, order: list[int]) -> list[list[int]]:
    """Return the nodes of each check, in `order`, so that a check's first LUTs join neighbours."""
    position = {bit: index for index, bit in enumerate(order)}
    members = []
    for check in design.code.checks:
        with_a_node = [bit for bit in check.tolist() if bit in position]
        members.append(sorted(with_a_node, key=lambda bit: position[bit]))
    return members


def node_places(design: Design, lut_inputs: int) -> Integers:
    """Return where each code bit lies on the plane, as rows of x and y."""
    places = _lay_out(design, GROUP_SIZES[lut_inputs])
    return np.stack([places.x, places.y], axis=1)


def _lay_out(design: Design, group_size: int) -> _Places:
    n = design.code.n
    groups = ceil_div(n, group_size)
    strip_size = group_size * ceil_div(groups, isqrt(groups))
    nets = _Nets(design)

    x, y = _scattered(n)
    for _ in range(_ROUNDS):
        x, y, strip = _spread_evenly(nets.pull(x), nets.pull(y), strip_size)
    return _Places(x, y, strip)


def _scattered(n: int) -> tuple[Integers, Integers]:
    """Return an x and a y for each of `n` nodes that look random, but are always the same."""
    x_hash = (np.arange(n) * _X_MULTIPLIER) % (1 << _HASH_BITS)
    y_hash = (x_hash * _Y_MULTIPLIER) % (1 << _HASH_BITS)
    spare_bits = _HASH_BITS - _SIDE_BITS
    return x_hash >> spare_bits, y_hash >> spare_bits


def _spread_evenly(x: Integers, y: Integers, strip_size: int) -> _Places:
    """Cut the nodes into strips by x, and space them evenly, keeping their order in x and in y."""
    n = len(x)
    rank_in_x = _ranks(np.argsort(x, kind="stable"))
    strip = rank_in_x // strip_size
    rank_in_strip = _ranks(np.lexsort((y, strip))) % strip_size
    nodes_in_strip = np.minimum(strip_size, n - strip * strip_size)
    return _Places(
        x=(rank_in_x * SIDE) // n,
        y=(rank_in_strip * SIDE) // nodes_in_strip,
        strip=strip,
    )


def _ranks(order: Integers) -> Integers:
    """Return the position of each node in `order`."""
    return np.argsort(order, kind="stable")


def _means(index: Integers, values: Integers, weights: Integers, size: int) -> Integers:
    """Return, for each number below `size`, the weighted mean of the values with that index."""
    totals = np.zeros(size, dtype=np.int64)
    total_weights = np.zeros(size, dtype=np.int64)
    np.add.at(totals, index, values * weights)
    np.add.at(total_weights, index, weights)
    means: Integers = totals // np.maximum(total_weights, 1)
    return means
