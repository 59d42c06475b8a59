"""Decoding every pattern of the lightest weights, where sampling could miss the one that fails.

The patterns of a weight are numbered by the combinatorial number system, so that a chunk of them
can be made from a range of numbers.
"""

import math
from collections.abc import Iterator

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.hard.batches import joined, selected

_CHUNK = 1 << 18


def heaviest(n: int, most_patterns: float) -> int:
    """Return the weight up to which no weight has more than `most_patterns`, or at least 1."""
    for weight in range(1, n):
        if math.comb(n, weight + 1) > most_patterns:
            return weight
    return n


def failing_patterns(decoder: PatternDecoder, weight: int) -> Errors:
    """Return all the patterns of this weight that end with any bit wrong."""
    chunks = _every_pattern(decoder.link.code.n, weight)
    return joined([selected(chunk, decoder.fails(chunk)) for chunk in chunks])


def _every_pattern(n: int, weight: int) -> Iterator[Errors]:
    total = math.comb(n, weight)
    # For each error, from the highest down: the first number whose pattern has it at each bit.
    tables = []
    for size in range(weight, 0, -1):
        tables.append(np.array([min(math.comb(bit, size), total) for bit in range(n)]))

    for start in range(0, total, _CHUNK):
        numbers = np.arange(start, min(start + _CHUNK, total))
        places = np.empty((len(numbers), weight), np.int32)
        for column, table in enumerate(tables):
            bits = np.searchsorted(table, numbers, "right") - 1
            places[:, column] = bits
            numbers = numbers - table[bits]
        yield Errors(n, np.arange(len(places) + 1) * weight, places.ravel())
