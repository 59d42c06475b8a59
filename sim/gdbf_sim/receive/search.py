"""Finding a marker among hard decisions, and weighing what was found.

The evidence of a match is -log2 of the chance that random bits match as well at one place. Each
bit of evidence thus halves the odds that the match is only noise.

The search counts the marker's errors at every bit position, eight positions at a time. The marker
may start at any of the eight bits of a byte, and touches a few bytes from there on. For each of
those bytes, a table maps its value to a 64-bit word, whose eight bytes are the errors that it
causes at the eight starts. The sum of those words therefore holds the errors at eight positions.
"""

import math
from functools import cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.files.frames.markers import SEARCHED_BITS

_FALSE_RATE = 2e-6
"""How often at most the search finds a marker at one place and orientation of random bits."""
_BLOCK_BYTES = 1 << 15
_NO_BIT = 2
"""The value of a place in the marker's bytes that the marker does not cover."""


def evidence(length: int, errors: Integers, orientations: int) -> NDArray[np.float64]:
    """Return the evidence of matches that were each the best of so many orientations."""
    chances = np.array(_chances(length))[errors]
    return np.asarray(-np.log2(orientations * chances))


def search(packed: Bits, marker: Bits) -> Integers:
    """Return the places in packed bits where the marker, or its inverse, has few errors."""
    marker = marker[:SEARCHED_BITS]
    allowed = _allowed_errors(len(marker))
    tables = _error_tables(marker.tobytes())
    span = len(tables)
    packed = np.append(packed, np.uint8(0))  # A marker at the very end touches one byte fewer.

    places = [np.zeros(0, np.int64)]
    for start in range(0, len(packed) - span + 1, _BLOCK_BYTES):
        errors = _errors(packed[start : start + _BLOCK_BYTES + span - 1], tables)
        # One comparison finds both the marker and its inverse, which has nearly every bit wrong:
        # in unsigned bytes, the subtraction wraps the smallest counts round to large ones.
        wrapped = errors - np.uint8(allowed + 1)
        matches = wrapped >= len(marker) - 2 * allowed - 1
        places.append(8 * start + np.flatnonzero(matches))
    return np.concatenate(places)


@cache
def _chances(length: int) -> tuple[float, ...]:
    """Return the chance that random bits differ from a pattern in at most 0, 1, 2 ... places."""
    counts = accumulate(math.comb(length, errors) for errors in range(length + 1))
    return tuple(count / 2**length for count in counts)


def _allowed_errors(length: int) -> int:
    rare_enough = [
        errors for errors, chance in enumerate(_chances(length)) if chance <= _FALSE_RATE
    ]
    return max(rare_enough, default=0)


def _errors(packed: Bits, tables: NDArray[np.uint64]) -> NDArray[np.uint8]:
    """Count the marker's errors at each bit position from which it fits in these bytes."""
    indices = packed.astype(np.intp)
    count = len(indices) - len(tables) + 1
    # No index wraps, but that mode is the fastest.
    sums: NDArray[np.uint64] = tables[0].take(indices[:count], mode="wrap")
    for byte in range(1, len(tables)):
        sums += tables[byte].take(indices[byte : byte + count], mode="wrap")
    return sums.view(np.uint8)


@cache
def _error_tables(marker: bytes) -> NDArray[np.uint64]:
    """Tabulate the word of errors for each byte that the marker touches and each of its values."""
    span = math.ceil((7 + len(marker)) / 8)
    shifted = np.full((8, 8 * span), _NO_BIT, np.uint8)
    for start in range(8):
        shifted[start, start : start + len(marker)] = np.frombuffer(marker, np.uint8)

    # The axes are the byte of the span, its value, the marker's start, and the bit in the byte.
    expected = shifted.reshape(8, span, 8).swapaxes(0, 1)[:, np.newaxis]
    received = np.unpackbits(np.arange(256, dtype=np.uint8)).reshape(256, 1, 8)
    errors = (expected == 1 - received).sum(axis=-1, dtype=np.uint8)
    return np.ascontiguousarray(errors).view(np.uint64)[..., 0]
