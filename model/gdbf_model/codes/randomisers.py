"""The pseudo-random sequences that a link adds to every frame, restarted for each."""

from typing import NamedTuple


class Randomiser(NamedTuple):
    """A Fibonacci LFSR: bit i + `degree` of its sequence is the sum of the bits i + `taps`."""

    degree: int
    taps: tuple[int, ...]
    seed: int
    """The first `degree` bits of the sequence, with the first in bit 0."""

    def continued(self, first: list[int], length: int) -> list[int]:
        """Continue the sequence from its first `degree` items, which may be any GF(2) vectors."""
        sequence = list(first)
        while len(sequence) < length:
            item = 0
            for tap in self.taps:
                item ^= sequence[tap - self.degree]
            sequence.append(item)
        return sequence[:length]

    def bits(self, length: int) -> list[int]:
        """Return the first `length` bits of the sequence."""
        first = [(self.seed >> i) & 1 for i in range(self.degree)]
        return self.continued(first, length)


RANDOMISERS = {
    # CCSDS 131.0-B, section 10.4: x^8 + x^7 + x^5 + x^3 + 1, and x^17 + x^14 + 1.
    "ccsds-tm": Randomiser(degree=8, taps=(0, 3, 5, 7), seed=0xFF),
    "ccsds-tm-long": Randomiser(degree=17, taps=(0, 14), seed=0b11000111000111000),
    # CCSDS 231.0-B: x^8 + x^6 + x^4 + x^3 + x^2 + x + 1.
    "ccsds-tc": Randomiser(degree=8, taps=(0, 1, 2, 3, 4, 6), seed=0xFF),
}
