"""Reading the design keys whose values are sets of bits or tables."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gdbf_model.errors import GdbfError

Table = tuple[tuple[int, float], ...]
"""Pairs of a column weight and a number, by ascending weight."""


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_whole(value: Any) -> bool:
    return is_number(value) and value % 1 == 0


def bit_set(value: Any, n: int) -> tuple[int, ...]:
    """The bits of a list, or as many leading bits as a number says. The error is a bare cause."""
    if is_whole(value) and 0 <= value < n:
        return tuple(range(int(value)))
    listed = isinstance(value, list | tuple | range) or np.ndim(value) == 1
    if not listed or not all(is_whole(bit) and 0 <= bit < n for bit in value):
        raise GdbfError(f"must count the leading bits, or list bits, from 0 to {n - 1}")
    if len(set(value)) < len(value):
        raise GdbfError("lists a bit twice")
    return tuple(sorted(map(int, value)))


def weight_table(value: Any, low: float, high: float, neutral: float) -> Table:
    """The entries other than `neutral` of a table by column weight. The error is a bare cause."""
    if not isinstance(value, Mapping | tuple):
        raise GdbfError("must be a table by column weight, such as {2 = 1.5, 12 = 0.5}")
    table = {}
    for entry in value.items() if isinstance(value, Mapping) else value:
        weight, number = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, None)
        if not (str(weight).isascii() and str(weight).isdecimal() and len(str(weight)) < 8):
            raise GdbfError(f"has {weight!r} for a column weight")
        if not is_number(number) or not low <= number <= high:  # type: ignore[operator]
            raise GdbfError(f"must hold numbers from {low:g} to {high:g}")
        table[int(weight)] = float(number)  # type: ignore[arg-type]
    return tuple(sorted(entry for entry in table.items() if entry[1] != neutral))
