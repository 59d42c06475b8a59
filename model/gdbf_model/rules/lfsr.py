"""The LFSR from which both rules draw their randomness.

It is a Fibonacci LFSR. A shift moves every bit down by one place, and the sum of the tapped bits
enters at the top. The rules read its low bits.
"""

LFSR_BITS = 32
LFSR_TAPS = (0, 1, 2, 22)
"""The taps of x^32 + x^22 + x^2 + x + 1, which is primitive."""
_LONGEST_LEAP = LFSR_BITS - max(LFSR_TAPS)
"""This many new bits follow from the present state alone."""
_SPREAD = 0x9E3779B1
"""An odd factor spreads a small seed over the state, and maps no two seeds to one state."""


def first_state(seed: int) -> int:
    """Return the state in which the LFSR begins a frame."""
    return low_bits(seed * _SPREAD, LFSR_BITS)


def advance(state: int, steps: int) -> int:
    """Return the LFSR's state `steps` shifts later."""
    while steps > 0:
        count = min(steps, _LONGEST_LEAP)
        feedback = 0
        for tap in LFSR_TAPS:
            feedback ^= state >> tap
        new_bits = low_bits(feedback, count)
        state = (state >> count) | (new_bits << (LFSR_BITS - count))
        steps -= count
    return state


def low_bits(word: int, count: int) -> int:
    """Return the lowest `count` bits of a word."""
    return word & ((1 << count) - 1)
