"""Placing the circulants of a code one block column at a time, away from short cycles.

A block column is given by the checks of its first bit, each numbered block row * Z + offset.
Bit i of the column has the same checks, moved i places on within their block rows.
"""

from collections import defaultdict
from itertools import combinations, permutations
from random import Random

import numpy as np

from gdbf_model.codes.matrix import Integers

Column = tuple[int, ...]

# What a choice costs, gravest first. Each outweighs any likely sum of those below it.
_FOUR_CYCLE = 2**58
_SHARED_BLOCK = 2**54
_HEAVIER_ROW = 2**44
_SIX_CYCLE = 2**26
_LONGER_CYCLE = 2**10

_BRANCHES = 8
"""The ways in which each partial column may go on."""
_FINALISTS = 4


class Placement:
    """The block columns placed so far."""

    def __init__(self, block_rows: int, z: int, weight: int, seed: int) -> None:
        self.columns: dict[int, Column] = {}
        self._rows, self._z, self._weight = block_rows, z, weight
        # Python keeps this generator's stream from one version to the next; NumPy need not.
        self._random = Random(seed)
        self._members: list[list[tuple[int, int]]] = [[] for _ in range(block_rows)]
        """For each block row, the block column and offset of each circulant."""
        self._near: dict[int, tuple[Integers, Integers]] = {}

    def put(self, index: int, column: Column) -> None:
        self.columns[index] = column
        for row, offset in (divmod(check, self._z) for check in column):
            self._members[row].append((index, offset))
            self._near.pop(row, None)

    def take(self, index: int) -> Column:
        for row, offset in (divmod(check, self._z) for check in self.columns[index]):
            self._members[row].remove((index, offset))
            self._near.pop(row, None)
        return self.columns.pop(index)

    def improve(self, index: int, beam: int) -> bool:
        """Place a block column, or move it if that is no worse. False if each way has a 4-cycle."""
        former = [self.take(index)] if index in self.columns else []
        best: tuple[tuple[int, ...], Column] | None = None
        for column in self._search(beam)[:_FINALISTS] + former:
            rows = [check // self._z for check in column]
            load = sum(len(self._members[row]) for row in rows)
            self.put(index, column)
            triangles, cliques = self.cycles_through(index)
            self.take(index)
            cost = (-len(set(rows)), load, cliques, triangles)
            if best is None or cost < best[0]:
                best = cost, column
        if best is not None:
            self.put(index, best[1])
        return best is not None

    def cycles_through(self, index: int) -> tuple[int, int]:
        """The 6-cycles through one bit of a block column, and the 4-cliques.

        A 4-clique is four bits of which each pair shares a check of its own: the smallest trapping
        set at column weights 4 and 5, and a codeword at weight 3.
        """
        z = self._z
        meeting = defaultdict(list)
        for own in self.columns[index]:
            for other, offset in self._members[own // z]:
                place = (own - offset) % z
                for check in self.columns[other] if (other, place) != (index, 0) else ():
                    meeting[check - check % z + (check + place) % z].append((other, place))
        linked: dict[tuple[int, int], dict[tuple[int, int], int]] = defaultdict(dict)
        for check, bits in meeting.items():
            if len(bits) > 1 and check not in self.columns[index]:
                for first, second in permutations(bits, 2):
                    linked[first][second] = check
        corners = sum(
            near[first] != near[second] and second in linked[first]
            for near in linked.values()
            for first, second in combinations(near, 2)
        )
        return sum(map(len, linked.values())) // 2, corners // 3

    def _search(self, beam: int) -> list[Column]:
        """The cheapest new columns with no 4-cycle, by a beam search over one check at a time."""
        z, prices = self._z, {}
        loads = np.array([len(members) for members in self._members])
        chance = np.frombuffer(self._random.randbytes(2 * self._rows * z), "<u2") % _LONGER_CYCLE
        base = np.repeat(loads - loads.min(), z) * _HEAVIER_ROW + chance
        partial: list[tuple[Column, int, Integers]] = [((int(base.argmin()) // z * z,), 0, base)]
        for _ in range(self._weight - 1):
            offers = []
            for column, cost, price in partial:
                row, offset = divmod(column[-1], z)
                if row not in prices:
                    prices[row] = np.tile(self._prices(row), 2)
                price = price + prices[row][:, z - offset : 2 * z - offset].ravel()
                checks = _cheapest(price, max(beam // len(partial), _BRANCHES))
                offers += [((*column, check), cost + int(price[check]), price) for check in checks]
            chosen: dict[Column, tuple[Column, int, Integers]] = {}
            for offer in sorted(offers, key=lambda offer: offer[1]):
                if len(chosen) < beam and self._has_distinct_steps(offer[0]):
                    chosen.setdefault(tuple(sorted(offer[0])), offer)
            partial = list(chosen.values())
        return [tuple(sorted(column)) for column, _, _ in partial]

    def _has_distinct_steps(self, column: Column) -> bool:
        """False if two bits of the column itself would share two checks."""
        z = self._z
        if len({check // z for check in column}) == len(column):
            return True
        steps = [(a // z, b // z, (b - a) % z) for a, b in permutations(column, 2)]
        return len(set(steps)) == len(steps)

    def _prices(self, row: int) -> Integers:
        """What it costs for a new bit to join a block row's first check to each other check."""
        z, checks = self._z, self._rows * self._z
        one = self._neighbours(row)
        two = self._walk(*one)
        prices = np.bincount(two[0] * z + two[1], minlength=checks) * _SIX_CYCLE
        if len(two[0]) < checks:  # Only where 6-cycles can be avoided do 8-cycles decide.
            three = self._walk(*two)
            prices += np.bincount(three[0] * z + three[1], minlength=checks) * _LONGER_CYCLE
        prices += np.repeat(np.bincount(one[0], minlength=self._rows), z) * _LONGER_CYCLE
        prices[row * z : (row + 1) * z] += _SHARED_BLOCK
        prices[one[0] * z + one[1]] = prices[row * z] = _FOUR_CYCLE
        return prices.reshape(self._rows, z)

    def _neighbours(self, row: int) -> tuple[Integers, Integers]:
        """The block rows and offsets of the checks that share a bit with a block row's first."""
        if row not in self._near:
            z = self._z
            found = [
                (check // z, (check - offset) % z)
                for index, offset in self._members[row]
                for check in self.columns[index]
                if check != row * z + offset
            ]
            rows, offsets = np.array(found, np.int64).reshape(-1, 2).T
            self._near[row] = rows, offsets
        return self._near[row]

    def _walk(self, rows: Integers, offsets: Integers) -> tuple[Integers, Integers]:
        """Where each walk from check to check may be one bit later."""
        ends = [(rows[:0], offsets[:0])]
        for row in np.unique(rows).tolist():
            starts, (next_rows, steps) = offsets[rows == row], self._neighbours(row)
            ends.append((np.tile(next_rows, len(starts)), (starts[:, None] + steps).ravel()))
        return np.concatenate([r for r, _ in ends]), np.concatenate([o for _, o in ends]) % self._z


def _cheapest(costs: Integers, count: int) -> list[int]:
    """The places of the lowest costs with no 4-cycle: in order, the earlier of equals first."""
    bound = np.partition(costs, count)[count] if count < len(costs) else _FOUR_CYCLE
    places = np.flatnonzero(costs <= min(bound, _FOUR_CYCLE - 1))
    return [int(place) for place in places[costs[places].argsort(kind="stable")[:count]]]
