"""A binary linear code, given by the edges of its Tanner graph."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes import gf2
from gdbf_model.errors import GdbfError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Bits = gf2.Bits
Integers = gf2.Integers

MAX_BITS = 2**20
"""A code has at most this many bits, and at most this many checks."""
MAX_EDGES = 2**23


def check_size(n: int, m: int, edges: int = 0) -> None:
    """Refuse a matrix that is empty or past the limits. Call it before allocating one."""
    if n < 1 or m < 1:
        raise GdbfError(f"a code needs a bit and a check, but the matrix is {m} x {n}")
    for count, what, limit in (
        (n, "bits", MAX_BITS),
        (m, "checks", MAX_BITS),
        (edges, "edges", MAX_EDGES),
    ):
        if count > limit:
            raise GdbfError(f"{count:,} {what} are more than the limit of {limit:,}")


@dataclass(frozen=True, eq=False)
class Code:
    """A sparse parity-check matrix H of `m` checks on `n` bits.

    Edge e joins check `rows[e]` to bit `columns[e]`. Edges are sorted by check, then by bit.
    `punctured` lists the bits that the code's file marks as never sent; decoding ignores it.
    Two codes are equal when their matrices are.
    """

    n: int
    m: int
    rows: Integers
    columns: Integers
    punctured: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.n, Integral) or not isinstance(self.m, Integral):
            raise GdbfError(f"n = {self.n!r} and m = {self.m!r} must be whole numbers")
        n = int(self.n)
        m = int(self.m)
        check_size(n, m, np.size(self.rows))
        rows, columns = _sorted_edges(n, m, self.rows, self.columns)
        # The digest and every cached property rely on the edges never changing.
        rows.flags.writeable = False
        columns.flags.writeable = False
        punctured = np.unique(_indices(self.punctured, n, "punctured bit"))
        # The class is frozen, so the checked values go straight into the instance's dictionary.
        vars(self).update(n=n, m=m, rows=rows, columns=columns, punctured=tuple(punctured.tolist()))

    @classmethod
    def from_checks(cls, n: int, checks: Iterable[Sequence[int]]) -> Code:
        """Make the code of length `n` whose checks each list their bits, counted from 0."""
        lists = [list(check) for check in checks]
        row_weights = np.array([len(bits) for bits in lists], int)
        rows = np.repeat(np.arange(len(lists)), row_weights)
        columns = np.array([bit for bits in lists for bit in bits])
        return cls(n, len(lists), rows, columns)

    @classmethod
    def from_matrix(cls, matrix: Any) -> Code:
        """Make the code whose H is a NumPy array, a SciPy sparse matrix or nested lists.

        Every entry must be 0 or 1.
        """
        is_sparse = hasattr(matrix, "tocoo")
        if not is_sparse:
            try:
                matrix = np.asarray(matrix)
            except ValueError:
                raise GdbfError("the matrix's rows differ in length") from None
        if len(matrix.shape) != 2:
            raise GdbfError(f"a matrix has two dimensions, not the shape {matrix.shape}")
        if matrix.dtype.kind not in "biufcO":
            raise GdbfError(f"a matrix holds numbers, not {matrix.dtype}")
        m, n = matrix.shape
        check_size(n, m)

        rows, columns, values = _sparse_entries(matrix) if is_sparse else _dense_entries(matrix)
        not_one = np.flatnonzero(values != 1)
        if len(not_one):
            first = not_one[0]
            value = str(values[first]).removesuffix(".0")
            raise GdbfError(
                f"H[{rows[first]}, {columns[first]}] is {value}: "
                "only binary codes are supported, with entries 0 and 1"
            )
        return cls(n, m, rows, columns)

    def to_matrix(self) -> csr_array[np.uint8]:
        """Return H as a SciPy sparse array; its `toarray()` is the dense one."""
        from scipy.sparse import csr_array

        ones = np.ones(self.edges, dtype=np.uint8)
        return csr_array((ones, (self.rows, self.columns)), shape=(self.m, self.n))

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
        """The bits of each check, in ascending order."""
        return np.split(self.columns, np.cumsum(self.row_weights)[:-1])

    @cached_property
    def neighbours(self) -> list[Integers]:
        """The checks of each bit, in ascending order."""
        by_column = self.rows[np.argsort(self.columns, kind="stable")]
        return np.split(by_column, np.cumsum(self.column_weights)[:-1])

    @cached_property
    def check_table(self) -> Integers:
        """The checks of each bit as rows of one length, padded with m, which is no check."""
        table = np.full((self.n, self.column_weights.max()), self.m)
        used = np.arange(table.shape[1]) < self.column_weights[:, None]
        table[used] = self.rows[np.argsort(self.columns, kind="stable")]
        return table

    @cached_property
    def rank(self) -> int:
        """The rank of H over GF(2)."""
        return gf2.rank(self)

    @property
    def k(self) -> int:
        """The number of information bits: n - rank, which may be more than n - m."""
        return self.n - self.rank

    @cached_property
    def systematic_form(self) -> gf2.Elimination:
        """The form of H with which `encode` solves. It is not part of the public interface."""
        return gf2.systematic_form(self)

    @property
    def information_bits(self) -> Integers:
        """The k positions, ascending, at which `encode` puts its input: the earliest possible."""
        return self.systematic_form.free

    @cached_property
    def digest(self) -> str:
        """A SHA-256 that identifies the matrix."""
        parts = (np.array([self.n, self.m]), self.rows, self.columns)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    def syndrome(self, bits: Bits) -> Bits:
        """Return 1 for each check that the word leaves unsatisfied, and 0 for the others."""
        ones = np.bincount(self.rows[bits[self.columns] != 0], minlength=self.m)
        return (ones % 2).astype(np.uint8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Code(n={self.n}, m={self.m}, edges={self.edges})"


def _sorted_edges(n: int, m: int, rows: ArrayLike, columns: ArrayLike) -> tuple[Integers, Integers]:
    """Validate the edges, and return their checks and their bits, sorted by check and by bit."""
    checks = _indices(rows, m, "check")
    bits = _indices(columns, n, "bit")
    if len(checks) != len(bits):
        raise GdbfError(f"{len(checks)} rows do not pair with {len(bits)} columns")
    if not len(checks):
        raise GdbfError("the matrix is all zeros, so there is nothing to check")

    places = np.sort(checks * n + bits)
    repeated = places[1:][places[1:] == places[:-1]]
    if len(repeated):
        check, bit = divmod(repeated[0], n)
        raise GdbfError(f"check {check} lists bit {bit} twice (from 0)")
    return np.divmod(places, n)


def _indices(given: ArrayLike, count: int, what: str) -> Integers:
    """Return the indices as an array, unless one is not a whole number below `count`."""
    values = np.asarray(given)
    if values.ndim != 1 or (values.size and values.dtype.kind not in "iu"):
        raise GdbfError(f"each {what} must be given as a whole number")
    outside = values[(values < 0) | (values >= count)]
    if len(outside):
        raise GdbfError(f"{what} {outside[0]} is outside 0 to {count - 1}")
    return values.astype(np.int64)


def _sparse_entries(matrix: Any) -> tuple[Integers, Integers, NDArray[Any]]:
    """Return the row, the column and the value of each non-zero entry of a sparse matrix."""
    # Repeated entries add up, as in SciPy, but in a type that cannot wrap round to 0.
    entries = matrix.tocoo(copy=True)
    if entries.dtype.kind in "iu":
        entries.data = entries.data.astype(np.float64)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries.row, entries.col, entries.data


def _dense_entries(matrix: NDArray[Any]) -> tuple[Integers, Integers, NDArray[Any]]:
    """Return the row, the column and the value of each non-zero entry of an array."""
    m, n = matrix.shape
    present = matrix != 0
    check_size(n, m, int(np.count_nonzero(present)))
    rows, columns = np.nonzero(present)
    return rows, columns, matrix[rows, columns]
