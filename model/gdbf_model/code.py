"""A binary linear code, given by the edges of its Tanner graph."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Code:
    """A sparse parity-check matrix H of `m` checks on `n` bits.

    Edge e joins check `rows[e]` to bit `columns[e]`. Edges are sorted by check, then by bit.
    Two codes are equal when their matrices are.
    """

    n: int
    m: int
    rows: Integers
    columns: Integers

    @classmethod
    def from_checks(cls, n: int, checks: Iterable[Sequence[int]]) -> Code:
        """The code of length `n` whose checks each list their bits, counted from 0."""
        lists = [sorted(check) for check in checks]
        rows = np.repeat(np.arange(len(lists)), [len(check) for check in lists])
        columns = np.array([bit for check in lists for bit in check], dtype=np.int64)
        return cls(n, len(lists), rows, columns)

    @property
    def edges(self) -> int:
        return len(self.rows)

    @cached_property
    def column_weights(self) -> Integers:
        return np.bincount(self.columns, minlength=self.n)

    @cached_property
    def row_weights(self) -> Integers:
        return np.bincount(self.rows, minlength=self.m)

    @cached_property
    def checks(self) -> list[Integers]:
        """For each check, its bits in ascending order."""
        return np.split(self.columns, np.cumsum(self.row_weights)[:-1])

    @cached_property
    def neighbours(self) -> list[Integers]:
        """For each bit, its checks in ascending order."""
        by_column = self.rows[np.argsort(self.columns, kind="stable")]
        return np.split(by_column, np.cumsum(self.column_weights)[:-1])

    @cached_property
    def digest(self) -> str:
        """A SHA-256 that identifies the matrix."""
        parts = (np.array([self.n, self.m]), self.rows, self.columns)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    def syndrome(self, bits: Bits) -> Bits:
        """1 for each check that the word leaves unsatisfied."""
        ones = np.bincount(self.rows[bits[self.columns] != 0], minlength=self.m)
        return (ones % 2).astype(np.uint8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Code(n={self.n}, m={self.m}, edges={self.edges})"
