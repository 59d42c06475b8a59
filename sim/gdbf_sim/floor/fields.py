"""Checked values from a floor's file. A value that is out of range raises ValueError."""

from collections.abc import Iterable
from typing import Any

MOST_RUNS = 2**40
_CHARACTERS_SHOWN = 24


def whole_number(value: Any, least: int, most: float) -> int:
    if type(value) is not int or not least <= value <= most:
        shown = str(value)[:_CHARACTERS_SHOWN]
        raise ValueError(f"{shown} must be a whole number from {least} to {most}")
    return value


def real_number(value: Any, least: float, most: float) -> float:
    if type(value) not in (int, float) or not least <= value <= most:
        shown = str(value)[:_CHARACTERS_SHOWN]
        raise ValueError(f"{shown} must be a number from {least:g} to {most:g}")
    return float(value)


def bit_set(values: Iterable[Any], n: int, fewest: int = 1) -> tuple[int, ...]:
    """Return `fewest` or more places in a frame of `n` bits, in order and each once."""
    bits = sorted({whole_number(bit, 0, n - 1) for bit in values})
    whole_number(len(bits), fewest, n)
    return tuple(bits)
