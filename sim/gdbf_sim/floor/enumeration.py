"""Decoding every pattern of the lightest weights, where sampling could miss the one that fails."""

import math
from collections.abc import Iterator

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves

_CHUNK = 1 << 18


def heaviest(n: int, patterns: float) -> int:
    """The weight up to which none has more than that many patterns; at least 1."""
    return next((w for w in range(1, n) if math.comb(n, w + 1) > patterns), n)


def failing_patterns(decoder: PatternDecoder, weight: int) -> Errors:
    """All patterns of that weight that end with any bit wrong."""
    chunks = _every_pattern(decoder.link.code.n, weight)
    return moves.joined([some.picked(np.flatnonzero(decoder.fails(some))) for some in chunks])


def _every_pattern(n: int, weight: int) -> Iterator[Errors]:
    """By the combinatorial number system."""
    total = math.comb(n, weight)
    tables = [
        np.array([min(math.comb(bit, size), total) for bit in range(n)])
        for size in range(weight, 0, -1)
    ]
    for start in range(0, total, _CHUNK):
        ranks = np.arange(start, min(start + _CHUNK, total))
        places = np.empty((len(ranks), weight), np.int32)
        for column, table in enumerate(tables):
            places[:, column] = bits = np.searchsorted(table, ranks, "right") - 1
            ranks = ranks - table[bits]
        yield Errors(n, np.arange(len(places) + 1) * weight, places.ravel())
