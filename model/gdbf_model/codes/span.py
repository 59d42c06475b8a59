"""Dense GF(2) vectors as Python integers, and writing one as a sum of others."""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Bits


class LinearSpan:
    """The sums of some vectors. Each vector has a label, and labels add as their vectors do."""

    def __init__(self) -> None:
        self._basis: dict[int, tuple[int, int]] = {}

    def add(self, vector: int, label: int) -> bool:
        """Add a vector, unless it is a sum of those before it."""
        rest, others = self._reduced(vector)
        if rest:
            self._basis[rest.bit_length()] = rest, label ^ others
        return bool(rest)

    def label_of(self, vector: int) -> int:
        """The sum of the labels of the vectors that add up to this one."""
        rest, label = self._reduced(vector)
        if rest:
            raise ValueError("the vector lies outside the span")
        return label

    def _reduced(self, vector: int) -> tuple[int, int]:
        label = 0
        while entry := self._basis.get(vector.bit_length()):
            vector, label = vector ^ entry[0], label ^ entry[1]
        return vector, label


def as_integer(bits: Bits) -> int:
    """The vector whose bit i is `bits[i]`."""
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def as_rows(vectors: Sequence[int], length: int) -> Bits:
    """The matrix with these vectors as its rows."""
    size = -(-length // 8)
    raw = np.frombuffer(b"".join(vector.to_bytes(size, "little") for vector in vectors), np.uint8)
    return np.unpackbits(raw.reshape(len(vectors), size), axis=1, count=length, bitorder="little")
