"""The ways in which a demodulator may have turned or mirrored the symbols.

A receiver locks to a BPSK carrier with either sign. It locks to a QPSK carrier at any of four
phases, and the spectrum may be inverted too. An orientation is one of these two or eight cases,
written as the sum of the steps that undo it. Swapping I and Q comes first, and then the inversions.
"""

UPRIGHT = 0
INVERTED = 1
"""Every symbol has the opposite sign."""
Q_INVERTED = 2
"""Every second symbol, which is a Q, has the opposite sign."""
SWAPPED = 4
"""The I and the Q of each sample have changed places."""

BPSK_ORIENTATIONS = 2
QPSK_ORIENTATIONS = 8

DEGREES = (0, 180, 0, 180, 90, 270, 90, 270)
"""The phase of the carrier in each orientation."""
MIRRORED = (Q_INVERTED, Q_INVERTED + INVERTED, SWAPPED, SWAPPED + INVERTED)
"""The orientations that no rotation gives, which come from an inverted spectrum."""
