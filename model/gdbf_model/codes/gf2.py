"""Solving H x = 0 over GF(2), for a sparse H.

Most checks are put in triangular order: each has a pivot, a bit that no earlier check holds, and so
gives that bit from the others. This costs time in step with the edges. Only the few checks left
over, the gap of Richardson and Urbanke (2001), go through dense elimination, once the triangle's
pivots are substituted out of them. The pivots of both parts are the parity bits, and all other bits
are free. Dense rows are Python integers, with bit i for column i.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError

Bits = NDArray[np.uint8]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
"""An array of words has one row for each code bit, and in it one bit for each frame."""

MAX_DENSE_BITS = 2**30


class Matrix(Protocol):
    """What elimination reads of a `Code`."""

    @property
    def n(self) -> int: ...
    @property
    def m(self) -> int: ...
    @property
    def rows(self) -> Integers: ...
    @property
    def columns(self) -> Integers: ...
    @property
    def row_weights(self) -> Integers: ...
    @property
    def column_weights(self) -> Integers: ...
    @property
    def checks(self) -> list[Integers]: ...
    @property
    def neighbours(self) -> list[Integers]: ...


class Elimination:
    """H in a form from which each parity bit follows from the bits before it in `solve`'s order.

    Only `candidates` (a mask of bits) become pivots of the triangular part. The dense part takes
    its pivots from the right.
    """

    def __init__(self, code: Matrix, candidates: NDArray[np.bool_]) -> None:
        self._checks = code.checks
        self._triangle = _triangulate(code, candidates)
        is_parity = np.zeros(code.n, dtype=bool)
        is_parity[list(self._triangle.values())] = True

        self._dense_bits = np.flatnonzero(~is_parity & (code.column_weights > 0))
        self._dense = _echelon(self._leftover_checks(code))
        is_parity[self._dense_bits[list(self._dense)]] = True

        self.rank = len(self._triangle) + len(self._dense)
        self.free: Integers = np.flatnonzero(~is_parity)
        self.free.flags.writeable = False

    def _leftover_checks(self, code: Matrix) -> Iterator[int]:
        """Return the checks outside the triangle as dense rows, with its pivots substituted."""
        nonempty_checks = set(np.flatnonzero(code.row_weights).tolist())
        leftover = sorted(nonempty_checks - self._triangle.keys())
        _check_dense_size(len(leftover), len(self._dense_bits))

        # Bit i of a column tells whether leftover check i holds that code bit.
        columns = [0] * code.n
        for index, check in enumerate(leftover):
            for bit in self._checks[check].tolist():
                columns[bit] |= 1 << index

        # Add each check of the triangle to the leftover checks that hold its pivot.
        for check, pivot in reversed(self._triangle.items()):
            holders = columns[pivot]
            if holders:
                for bit in self._checks[check].tolist():
                    columns[bit] ^= holders

        column_bytes = math.ceil(len(leftover) / 8)
        packed = b"".join(columns[bit].to_bytes(column_bytes, "little") for bit in self._dense_bits)
        table = np.frombuffer(packed, np.uint8).reshape(len(self._dense_bits), column_bytes)
        return _transposed(table)

    def solve(self, words: Words) -> None:
        """Fill in the parity bits, which must be zero, from the free bits."""
        for pivot in sorted(self._dense):
            row = self._dense[pivot].to_bytes(pivot // 8 + 1, "little")
            terms = np.unpackbits(np.frombuffer(row, np.uint8), count=pivot, bitorder="little")
            bits = self._dense_bits[np.flatnonzero(terms.view(bool))]
            words[self._dense_bits[pivot]] = np.bitwise_xor.reduce(words.take(bits, axis=0))
        for check, pivot in self._triangle.items():
            words[pivot] = np.bitwise_xor.reduce(words.take(self._checks[check], axis=0))


def rank(code: Matrix) -> int:
    """Return the rank of H."""
    return Elimination(code, np.ones(code.n, dtype=bool)).rank


def systematic_form(code: Matrix) -> Elimination:
    """Return the elimination whose free bits have a column that is a sum of columns to its right.

    That set depends on H alone, and is the first k bits whenever H allows it.
    """
    candidates = (np.arange(code.n) >= code.n - code.m) & (code.column_weights > 0)
    first_try = Elimination(code, candidates)
    free_candidates = first_try.free[candidates[first_try.free]]
    if not len(free_candidates):
        return first_try

    # The candidates are dependent. Find a basis of the codewords within them, one to a frame.
    _check_dense_size(len(free_candidates), code.n)
    frames = np.arange(len(free_candidates))
    codewords = np.zeros((code.n, 8 * math.ceil(len(frames) / 64)), dtype=np.uint8)
    codewords[free_candidates, frames // 8] = 1 << (frames % 8)
    first_try.solve(codewords.view(np.uint64))

    # Each codeword frees its leftmost bit, which is its top bit once the bits are reversed.
    for top_bit in _echelon(_transposed(codewords[::-1])):
        candidates[code.n - 1 - top_bit] = False
    if candidates[free_candidates].any():
        return Elimination(code, candidates)
    return first_try


def _triangulate(code: Matrix, candidates: NDArray[np.bool_]) -> dict[int, int]:
    """Give a pivot to as many checks as possible, such that no check holds a later check's pivot.

    The check with the fewest unknown bits goes next. The last of them is its pivot, and all of them
    count as known from then on.
    """
    is_unknown = candidates.tolist()
    unknowns = np.bincount(code.rows[candidates[code.columns]], minlength=code.m).tolist()
    queue = [(count, check) for check, count in enumerate(unknowns) if count]
    heapq.heapify(queue)
    pivots = {}
    while queue:
        count, check = heapq.heappop(queue)
        if count != unknowns[check]:
            continue  # The count has fallen since this entry was made.
        bits = [bit for bit in code.checks[check].tolist() if is_unknown[bit]]
        pivots[check] = bits[-1]

        touched = set()
        for bit in bits:
            is_unknown[bit] = False
            for other in code.neighbours[bit].tolist():
                unknowns[other] -= 1
                touched.add(other)
        for other in touched:
            if unknowns[other]:
                heapq.heappush(queue, (unknowns[other], other))
    return pivots


def _echelon(given: Iterable[int]) -> dict[int, int]:
    """Return a basis of the rows' span, with each vector under the position of its top bit.

    This is the method of the four Russians. A row's head is its part in a window of top bits. The
    sums of the rows that were taken into the basis are tabled by their heads, so that one XOR
    clears the whole window of any other row.
    """
    basis: dict[int, int] = {}
    rows = [row for row in given if row]
    while rows:
        window = max(1, len(rows).bit_length() - 3)  # At most one sum is tabled for four rows.
        window_start = max(0, max(map(int.bit_length, rows)) - window)
        sums = {0: 0}
        for index, row in enumerate(rows):
            head = row >> window_start
            if head not in sums:
                nearest_head = min(sums, key=head.__xor__)
                vector = row ^ sums[nearest_head]
                basis[vector.bit_length() - 1] = vector
                sums |= {head ^ other_head: row ^ total for other_head, total in sums.items()}
            if head:
                rows[index] = row ^ sums[head]
        rows = [row for row in rows if row]
    return basis


def _transposed(table: Bits) -> Iterator[int]:
    """Yield each bit column of a table of bytes, as an integer with row 0 in its lowest bit."""
    for byte_column in table.T:
        column = np.ascontiguousarray(byte_column)
        for bit in range(8):
            packed = np.packbits(column & (1 << bit), bitorder="little")
            yield int.from_bytes(packed.tobytes(), "little")


def _check_dense_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_DENSE_BITS:
        raise GdbfError(
            f"the code is too large for GF(2) elimination: its dense part has {rows:,} x "
            f"{columns:,} entries, and the limit is {MAX_DENSE_BITS:,}"
        )
