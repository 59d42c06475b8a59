"""The ways in which a demodulator may have turned or mirrored the symbols.

A receiver locks to a BPSK carrier with either sign. It locks to a QPSK carrier at any of four
phases, and the spectrum may be inverted too. With offset QPSK, it may also have stored each Q
beside the I before it or the I after it. An orientation is one of these cases, written as the sum
of the steps that undo it. The symbols are put in order first, and then inverted.
"""

from typing import Any

from numpy.typing import NDArray

UPRIGHT = 0
INVERTED = 1
"""Every symbol has the opposite sign."""
Q_INVERTED = 2
"""Every second symbol, which is a Q, has the opposite sign."""
SWAPPED = 4
"""The I and the Q of each sample have changed places, which is the same as a late Q."""
STAGGERED = 8
"""The first symbol of each pair that was sent is in a later sample than the second."""

ORIENTATIONS = {"bpsk": 2, "qpsk": 8, "oqpsk": 16}
"""The number of orientations of each modulation."""
REORDERING_REACH = 2
"""Putting the symbols in order moves each by at most so many places."""

_DEGREES = (0, 180, 0, 180, 90, 270, 90, 270)
_MIRRORED = (Q_INVERTED, Q_INVERTED + INVERTED, SWAPPED, SWAPPED + INVERTED)
"""The orientations that no rotation gives, which come from an inverted spectrum."""


def degrees(orientation: int) -> int:
    """Return the phase of the carrier in an orientation."""
    return _DEGREES[orientation & ~STAGGERED]


def is_mirrored(orientation: int) -> bool:
    return (orientation & ~STAGGERED) in _MIRRORED


def in_order(symbols: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return symbols that start with an I in the order in which they were sent."""
    if orientation & SWAPPED:
        symbols = _with_pairs_swapped(symbols, first=0)
    if orientation & STAGGERED:
        symbols = _with_pairs_swapped(symbols, first=1)
    return symbols


def _with_pairs_swapped(symbols: NDArray[Any], *, first: int) -> NDArray[Any]:
    end = len(symbols) - (len(symbols) - first) % 2
    swapped = symbols.copy()
    swapped[first:end:2] = symbols[first + 1 : end : 2]
    swapped[first + 1 : end : 2] = symbols[first:end:2]
    return swapped
