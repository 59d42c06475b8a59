"""Dense GF(2) vectors as Python integers, and writing one as a sum of others."""

import math
from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Bits


class LinearSpan:
    """The sums of some vectors. Each vector has a label, and labels add as their vectors do."""

    def __init__(self) -> None:
        self._basis: dict[int, tuple[int, int]] = {}
        """Each basis vector and its label, under the vector's bit length, which no two share."""

    def add(self, vector: int, label: int) -> bool:
        """Add a vector and return True, unless it is a sum of those before it."""
        rest, removed_labels = self._reduced(vector)
        if not rest:
            return False
        self._basis[rest.bit_length()] = (rest, label ^ removed_labels)
        return True

    def label_of(self, vector: int) -> int:
        """Return the sum of the labels of the vectors that add up to this one."""
        rest, label = self._reduced(vector)
        if rest:
            raise ValueError("the vector lies outside the span")
        return label

    def _reduced(self, vector: int) -> tuple[int, int]:
        """Clear top bits with basis vectors. Return what is left, and the sum of their labels."""
        label = 0
        while vector.bit_length() in self._basis:
            basis_vector, basis_label = self._basis[vector.bit_length()]
            vector ^= basis_vector
            label ^= basis_label
        return vector, label


def as_integer(bits: Bits) -> int:
    """Return the vector whose bit i is `bits[i]`."""
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def as_rows(vectors: Sequence[int], length: int) -> Bits:
    """Return the matrix of `length` columns that has these vectors as its rows."""
    row_bytes = math.ceil(length / 8)
    content = b"".join(vector.to_bytes(row_bytes, "little") for vector in vectors)
    packed = np.frombuffer(content, np.uint8).reshape(len(vectors), row_bytes)
    return np.unpackbits(packed, axis=1, count=length, bitorder="little")
