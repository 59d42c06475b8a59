"""Solving H x = 0 over GF(2), for a sparse H.

Most checks are put in triangular order, which costs time in step with the edges. Only the few
left over, the gap of Richardson and Urbanke (2001), go through dense elimination. Dense rows are
Python integers, bit i for column i.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError

Bits = NDArray[np.uint8]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
"""One row for each code bit, and in it one bit for each frame."""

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
        """The checks outside the triangle, with its pivots substituted away."""
        left = sorted(set(np.flatnonzero(code.row_weights).tolist()) - self._triangle.keys())
        _check_dense_size(len(left), len(self._dense_bits))
        columns = [0] * code.n
        for index, row in enumerate(left):
            for bit in self._checks[row].tolist():
                columns[bit] |= 1 << index
        for row, pivot in reversed(self._triangle.items()):
            if users := columns[pivot]:
                for bit in self._checks[row].tolist():
                    columns[bit] ^= users
        size = -(-len(left) // 8)
        packed = b"".join(columns[bit].to_bytes(size, "little") for bit in self._dense_bits)
        table = np.frombuffer(packed, np.uint8).reshape(len(self._dense_bits), size)
        return _transposed(table)

    def solve(self, words: Words) -> None:
        """Fill in the parity bits, which must be zero, from the free bits."""
        for pivot in sorted(self._dense):
            row = self._dense[pivot].to_bytes(pivot // 8 + 1, "little")
            terms = np.unpackbits(np.frombuffer(row, np.uint8), count=pivot, bitorder="little")
            bits = self._dense_bits[np.flatnonzero(terms.view(bool))]
            words[self._dense_bits[pivot]] = np.bitwise_xor.reduce(words.take(bits, 0))
        for check, pivot in self._triangle.items():
            words[pivot] = np.bitwise_xor.reduce(words.take(self._checks[check], 0))


def rank(code: Matrix) -> int:
    """The rank of H."""
    return Elimination(code, np.ones(code.n, dtype=bool)).rank


def systematic_form(code: Matrix) -> Elimination:
    """The elimination whose free bits are those whose column is a sum of columns to its right.

    That set depends on H alone, and is the first k bits whenever H allows it.
    """
    candidates = (np.arange(code.n) >= code.n - code.m) & (code.column_weights > 0)
    first = Elimination(code, candidates)
    doubtful = first.free[candidates[first.free]]
    if not len(doubtful):
        return first
    # The candidates are dependent. Each codeword within them frees its leftmost bit.
    _check_dense_size(len(doubtful), code.n)
    frames = np.arange(len(doubtful))
    basis = np.zeros((code.n, -(-len(frames) // 64) * 8), dtype=np.uint8)
    basis[doubtful, frames // 8] = 1 << frames % 8
    first.solve(basis.view(np.uint64))
    candidates[[code.n - 1 - top for top in _echelon(_transposed(basis[::-1]))]] = False
    return Elimination(code, candidates) if candidates[doubtful].any() else first


def _triangulate(code: Matrix, candidates: NDArray[np.bool_]) -> dict[int, int]:
    """A pivot for as many checks as possible, such that no check holds a later check's pivot."""
    unknown = candidates.tolist()
    unknowns = np.bincount(code.rows[candidates[code.columns]], minlength=code.m).tolist()
    queue = [(count, row) for row, count in enumerate(unknowns) if count]
    heapq.heapify(queue)
    pivots = {}
    while queue:
        count, row = heapq.heappop(queue)
        if count != unknowns[row]:
            continue
        bits = [bit for bit in code.checks[row].tolist() if unknown[bit]]
        pivots[row] = bits[-1]
        touched = set()
        for bit in bits:
            unknown[bit] = False
            for other in code.neighbours[bit].tolist():
                unknowns[other] -= 1
                touched.add(other)
        for other in touched:
            if unknowns[other]:
                heapq.heappush(queue, (unknowns[other], other))
    return pivots


def _echelon(given: Iterable[int]) -> dict[int, int]:
    """A basis of the rows' span, each under the position of its top bit.

    By the method of the four Russians: one XOR with a tabled sum clears a window of top bits.
    """
    basis: dict[int, int] = {}
    rows = [row for row in given if row]
    while rows:
        window = max(1, len(rows).bit_length() - 3)
        low = max(0, max(map(int.bit_length, rows)) - window)
        sums = {0: 0}
        for index, row in enumerate(rows):
            head = row >> low
            if head not in sums:
                pivot = row ^ sums[min(sums, key=head.__xor__)]
                basis[pivot.bit_length() - 1] = pivot
                sums |= {head ^ other: row ^ total for other, total in sums.items()}
            if head:
                rows[index] = row ^ sums[head]
        rows = [row for row in rows if row]
    return basis


def _transposed(table: Bits) -> Iterator[int]:
    """The bit columns of a table of bytes, each as an integer with row 0 in its lowest bit."""
    for byte in table.T:
        column = np.ascontiguousarray(byte)
        for bit in range(8):
            packed = np.packbits(column & (1 << bit), bitorder="little")
            yield int.from_bytes(packed.tobytes(), "little")


def _check_dense_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_DENSE_BITS:
        raise GdbfError(
            f"the code is too large for GF(2) elimination: its dense part has {rows:,} x "
            f"{columns:,} entries, and the limit is {MAX_DENSE_BITS:,}"
        )
