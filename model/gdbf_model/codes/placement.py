"""Placing the circulants of a code one block column at a time, away from short cycles.

A block column is given by the checks of its first bit, each numbered block row * Z + offset.
Bit i of the column has the same checks, moved i places on within their block rows.

A new bit joins its checks in pairs. If a path already leads from one check of a pair to the other
through one bit, the new bit closes a 4-cycle; through two bits, a 6-cycle; and through three, an
8-cycle. So each pair of checks has a price, from the paths between them. A beam search picks the
checks of a new column one at a time, and keeps the partial columns whose pairs cost least. The
best few whole columns are then tried in place, and their short cycles are counted exactly.
"""

from collections import defaultdict
from itertools import combinations, permutations
from random import Random
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Integers

Column = tuple[int, ...]
_Bit = tuple[int, int]
"""A bit is named by its block column and its place in that column."""

# What a choice costs, gravest first. Each outweighs any likely sum of those below it.
_FOUR_CYCLE = 2**58
_SHARED_BLOCK = 2**54
_HEAVIER_ROW = 2**44
_SIX_CYCLE = 2**26
_LONGER_CYCLE = 2**10

_BRANCHES = 8
"""Each partial column may go on in at least this many ways."""
_FINALISTS = 4
"""This many of the search's columns are tried in place."""


class CycleCounts(NamedTuple):
    """The short cycles through one bit.

    A 4-clique is four bits of which each pair shares a check of its own: the smallest trapping set
    at column weights 4 and 5, and a codeword at weight 3.
    """

    six_cycles: int
    four_cliques: int


class _PartialColumn(NamedTuple):
    checks: Column
    cost: int
    prices: Integers
    """What each further check would cost beside all but the last of `checks`."""


class _PathEnds(NamedTuple):
    """The checks at which some paths end, one entry for each path."""

    rows: Integers
    offsets: Integers

    def checks(self, z: int) -> Integers:
        return self.rows * z + self.offsets


class Placement:
    """The block columns placed so far."""

    def __init__(self, block_rows: int, z: int, weight: int, seed: int) -> None:
        self.columns: dict[int, Column] = {}
        self._rows = block_rows
        self._z = z
        self._weight = weight
        # Python keeps this generator's stream from one version to the next; NumPy need not.
        self._random = Random(seed)
        self._circulants: list[list[tuple[int, int]]] = [[] for _ in range(block_rows)]
        """Each block row lists the block column and the offset of each of its circulants."""
        self._neighbour_cache: dict[int, _PathEnds] = {}

    def put(self, index: int, column: Column) -> None:
        self.columns[index] = column
        for check in column:
            row, offset = divmod(check, self._z)
            self._circulants[row].append((index, offset))
            self._neighbour_cache.pop(row, None)

    def take(self, index: int) -> Column:
        column = self.columns.pop(index)
        for check in column:
            row, offset = divmod(check, self._z)
            self._circulants[row].remove((index, offset))
            self._neighbour_cache.pop(row, None)
        return column

    def improve(self, index: int, beam: int) -> bool:
        """Place a block column, or move it if that is no worse.

        Return False if every way to place it closes a 4-cycle.
        """
        former = [self.take(index)] if index in self.columns else []
        candidates = self._search(beam)[:_FINALISTS] + former
        if not candidates:
            return False
        self.put(index, min(candidates, key=lambda column: self._exact_cost(index, column)))
        return True

    def _exact_cost(self, index: int, column: Column) -> tuple[int, int, int, int]:
        """Try a column in place, and return what speaks against it, gravest first."""
        rows = [check // self._z for check in column]
        shared_blocks = len(rows) - len(set(rows))
        row_load = sum(len(self._circulants[row]) for row in rows)
        self.put(index, column)
        counts = self.cycles_through(index)
        self.take(index)
        return shared_blocks, row_load, counts.four_cliques, counts.six_cycles

    def cycles_through(self, index: int) -> CycleCounts:
        """Count the 6-cycles and the 4-cliques through the first bit of a block column."""
        # Two of the bit's neighbours that share a check elsewhere make a 6-cycle with it.
        links: dict[_Bit, dict[_Bit, int]] = defaultdict(dict)
        for check, bits in self._neighbours_by_check(index).items():
            if len(bits) > 1 and check not in self.columns[index]:
                for first, second in permutations(bits, 2):
                    links[first][second] = check
        link_ends = sum(len(shared_checks) for shared_checks in links.values())

        # Three that are linked in pairs, by different checks, make a 4-clique with it.
        corners = 0
        for shared_checks in links.values():
            for first, second in combinations(shared_checks, 2):
                if shared_checks[first] != shared_checks[second] and second in links[first]:
                    corners += 1
        return CycleCounts(six_cycles=link_ends // 2, four_cliques=corners // 3)

    def _neighbours_by_check(self, index: int) -> dict[int, list[_Bit]]:
        """Group the bits that share a check with a column's first bit by each check of theirs."""
        z = self._z
        bits_of_check = defaultdict(list)
        for shared_check in self.columns[index]:
            for other_column, offset in self._circulants[shared_check // z]:
                place = (shared_check - offset) % z
                if other_column == index and place == 0:
                    continue
                for check in self.columns[other_column]:
                    moved_check = (check // z) * z + (check + place) % z
                    bits_of_check[moved_check].append((other_column, place))
        return bits_of_check

    def _search(self, beam: int) -> list[Column]:
        """Find the cheapest new columns with no 4-cycle, the cheapest first."""
        prices = self._opening_prices()
        # Rotating a block column changes no cycle, so its first check may have the offset 0.
        first_row = int(prices.argmin()) // self._z
        partials = [_PartialColumn((first_row * self._z,), 0, prices)]
        price_tables: dict[int, Integers] = {}
        for _ in range(self._weight - 1):
            extensions = []
            for partial in partials:
                branches = max(beam // len(partials), _BRANCHES)
                extensions += self._extensions(partial, branches, price_tables)
            partials = self._best_distinct(extensions, beam)
        return [tuple(sorted(partial.checks)) for partial in partials]

    def _opening_prices(self) -> Integers:
        """Price each check by the weight of its block row, with a random part to break ties."""
        loads = np.array([len(circulants) for circulants in self._circulants])
        draws = np.frombuffer(self._random.randbytes(2 * self._rows * self._z), "<u2")
        tie_breakers = draws % _LONGER_CYCLE
        prices: Integers = np.repeat(loads - loads.min(), self._z) * _HEAVIER_ROW + tie_breakers
        return prices

    def _extensions(
        self, partial: _PartialColumn, branches: int, price_tables: dict[int, Integers]
    ) -> list[_PartialColumn]:
        """Extend a partial column by each of its cheapest next checks.

        `price_tables` keeps each block row's prices, twice side by side, so that a slice of them
        is their rotation to any offset.
        """
        z = self._z
        row, offset = divmod(partial.checks[-1], z)
        if row not in price_tables:
            price_tables[row] = np.tile(self._pair_prices(row), 2)
        prices = partial.prices + price_tables[row][:, z - offset : 2 * z - offset].ravel()
        return [
            _PartialColumn((*partial.checks, check), partial.cost + int(prices[check]), prices)
            for check in _cheapest(prices, branches)
        ]

    def _best_distinct(self, partials: list[_PartialColumn], beam: int) -> list[_PartialColumn]:
        """Keep the `beam` cheapest partial columns that differ in more than their checks' order."""
        kept: dict[Column, _PartialColumn] = {}
        for partial in sorted(partials, key=lambda partial: partial.cost):
            if len(kept) == beam:
                break
            if not self._has_inner_four_cycle(partial.checks):
                kept.setdefault(tuple(sorted(partial.checks)), partial)
        return list(kept.values())

    def _has_inner_four_cycle(self, column: Column) -> bool:
        """Tell whether two bits of the column itself would share two checks."""
        z = self._z
        if len({check // z for check in column}) == len(column):
            return False
        steps = [(a // z, b // z, (b - a) % z) for a, b in permutations(column, 2)]
        return len(set(steps)) < len(steps)

    def _pair_prices(self, row: int) -> Integers:
        """Return what it costs for a new bit to join a block row's first check to each check."""
        z = self._z
        checks = self._rows * z
        through_one_bit = self._neighbours(row)
        through_two_bits = self._one_bit_further(through_one_bit)

        prices = np.bincount(through_two_bits.checks(z), minlength=checks) * _SIX_CYCLE
        if len(through_two_bits.rows) < checks:  # 8-cycles decide only if 6-cycles can be avoided.
            through_three_bits = self._one_bit_further(through_two_bits)
            prices += np.bincount(through_three_bits.checks(z), minlength=checks) * _LONGER_CYCLE
        neighbours_in_row = np.bincount(through_one_bit.rows, minlength=self._rows)
        prices += np.repeat(neighbours_in_row, z) * _LONGER_CYCLE

        prices[row * z : (row + 1) * z] += _SHARED_BLOCK
        prices[through_one_bit.checks(z)] = _FOUR_CYCLE
        prices[row * z] = _FOUR_CYCLE  # No bit is in one check twice.
        return prices.reshape(self._rows, z)

    def _neighbours(self, row: int) -> _PathEnds:
        """Return the checks that share a bit with a block row's first check."""
        if row not in self._neighbour_cache:
            z = self._z
            ends = []
            for index, offset in self._circulants[row]:
                for check in self.columns[index]:
                    if check != row * z + offset:
                        ends.append((check // z, (check - offset) % z))
            rows, offsets = np.array(ends, np.int64).reshape(-1, 2).T
            self._neighbour_cache[row] = _PathEnds(rows, offsets)
        return self._neighbour_cache[row]

    def _one_bit_further(self, ends: _PathEnds) -> _PathEnds:
        """Return every check at which the paths may end after passing through one more bit."""
        rows = [np.empty(0, np.int64)]
        offsets = [np.empty(0, np.int64)]
        for row in np.unique(ends.rows).tolist():
            starts = ends.offsets[ends.rows == row]
            steps = self._neighbours(row)
            rows.append(np.tile(steps.rows, len(starts)))
            offsets.append((starts[:, None] + steps.offsets).ravel())
        return _PathEnds(np.concatenate(rows), np.concatenate(offsets) % self._z)


def _cheapest(prices: Integers, count: int) -> list[int]:
    """Return the `count` cheapest checks with no 4-cycle: in order, the earlier of equals first."""
    highest_price = _FOUR_CYCLE - 1
    if count < len(prices):
        highest_price = min(np.partition(prices, count)[count], highest_price)
    checks = np.flatnonzero(prices <= highest_price)
    order = prices[checks].argsort(kind="stable")
    return [int(check) for check in checks[order[:count]]]
