"""The shapes of base matrix that can be constructed, and what to change about one that cannot.

Each bit joins its checks in pairs, and a pair that is joined twice is a 4-cycle. The crowding of a
shape is the share of all pairs of checks that its bits need.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from gdbf_model.errors import GdbfError

MAX_LENGTH = 2**17
MAX_BLOCK_COLUMNS = 1024
MAX_COLUMN_WEIGHT = 8
MAX_ROW_WEIGHT = 128

_LIGHTEST_ADVISED = 3
"""Bit flipping does badly on lighter columns."""
_EASY_CROWDING = {2: 0.5, 3: 0.5, 4: 0.5, 5: 0.4, 6: 0.33, 7: 0.28, 8: 0.25}
"""Advice keeps to this crowding for each column weight, well below that at which searches fail."""


class BlockShape(NamedTuple):
    """The block rows and block columns of a code, its circulant size and its column weight."""

    rows: int
    columns: int
    z: int
    weight: int

    @property
    def length(self) -> int:
        return self.columns * self.z

    @property
    def checks(self) -> int:
        return self.rows * self.z

    @property
    def needed_pairs(self) -> int:
        return self.length * math.comb(self.weight, 2)

    @property
    def available_pairs(self) -> int:
        return math.comb(self.checks, 2)

    def check(self) -> None:
        """Refuse a shape that has too few checks for its bits, or that is past a limit."""
        if self.needed_pairs > self.available_pairs:
            raise GdbfError(
                f"every such code has a 4-cycle: {self.length:,} bits of weight {self.weight} need "
                f"{self.needed_pairs:,} different pairs of checks, and {self.checks:,} checks have "
                f"{self.available_pairs:,}"
            )
        row_weight = math.ceil(self.columns * self.weight / self.rows)
        if row_weight > MAX_ROW_WEIGHT:
            raise GdbfError(
                f"a check would have {row_weight:,} bits, and the limit is {MAX_ROW_WEIGHT}"
            )
        if self.columns > MAX_BLOCK_COLUMNS:
            raise GdbfError(
                f"{self.columns:,} block columns are more than the limit of {MAX_BLOCK_COLUMNS:,}"
            )
        if self.length > MAX_LENGTH:
            raise GdbfError(
                f"whole blocks of {self.z:,} make a code of {self.length:,} bits, "
                f"and the limit is {MAX_LENGTH:,}"
            )


def check_weight(weight: int) -> None:
    if not 2 <= weight <= MAX_COLUMN_WEIGHT:
        raise GdbfError(f"the column weight must be from 2 to {MAX_COLUMN_WEIGHT}, not {weight}")


def lower_rates(rate: float) -> list[float]:
    """Return the rates of two decimals below a rate, the highest first."""
    return [percent / 100 for percent in range(99, 0, -1) if percent / 100 < rate]


def lower_weights(weight: int) -> range:
    return range(weight - 1, _LIGHTEST_ADVISED - 1, -1)


def nearest_first(values: Iterable[int], wanted: int) -> list[int]:
    return sorted(values, key=lambda value: abs(value - wanted))


@contextmanager
def advising(
    shape_of: Callable[..., BlockShape],
    arguments: Mapping[str, Any],
    alternatives: Mapping[str, Iterable[float]],
) -> Iterator[None]:
    """Add to a refusal, for each argument, the first of its alternatives that leaves ample room."""
    try:
        yield
    except GdbfError as error:
        remedies = []
        for name, values in alternatives.items():
            for value in values:
                if _has_room(shape_of, {**arguments, name: value}):
                    remedies.append(f"{name.replace('_', ' ')} {value}")
                    break
        if not remedies:
            raise GdbfError(f"{error}; more than one of the sizes may have to change") from None
        raise GdbfError(f"{error}; there is room with {', or with '.join(remedies)}") from None


def _has_room(shape_of: Callable[..., BlockShape], arguments: Mapping[str, Any]) -> bool:
    try:
        shape = shape_of(**arguments)
        shape.check()
    except GdbfError:
        return False
    return shape.needed_pairs <= _EASY_CROWDING[shape.weight] * shape.available_pairs
