"""Systematic encoding. docs/reference/encoder.md defines each kind."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Code, Integers
from gdbf_model.codes.span import LinearSpan, as_integer, as_rows
from gdbf_model.codes.structure import circulants
from gdbf_model.errors import GdbfError

MAX_GENERATOR_BITS = 2**28
"""Of the rows that the circulant encoding works out."""


def information_bits(code: Code, encoding: str = "earliest") -> Integers:
    """The positions, ascending, at which an encoding puts the information."""
    if encoding == "earliest":
        return code.information_bits
    if encoding == "latest":
        return code.n - 1 - _mirrored(code).information_bits[::-1]
    if encoding != "circulant":
        raise GdbfError(
            f"the encoding must be 'earliest', 'latest' or 'circulant', not {encoding!r}"
        )
    return np.setdiff1d(code.information_bits, _free_bits(code, _lift(code)))


@lru_cache(maxsize=4)
def _mirrored(code: Code) -> Code:
    """The code with its bits in reverse order, whose earliest bits are this one's latest."""
    return Code(code.n, code.m, code.rows, code.n - 1 - code.columns)


def _free_bits(code: Code, z: int) -> Integers:
    """The earliest information bits that share their block column with parity bits."""
    bits = code.information_bits
    return np.extract(np.bincount(bits // z)[bits // z] < z, bits)


def encode(code: Code, information: ArrayLike, encoding: str = "earliest") -> Bits:
    """The codewords that carry `information`, shaped (k,) or (frames, k), at `information_bits`."""
    places = information_bits(code, encoding)
    values = checked_information(information, len(places))
    if encoding == "latest":
        return np.ascontiguousarray(encode(_mirrored(code), values[..., ::-1])[..., ::-1])
    frames = np.atleast_2d(values)
    if len(places) < len(code.information_bits):
        given, is_given = frames, np.isin(code.information_bits, places)
        frames = np.empty((len(given), len(is_given)), dtype=np.uint8)
        frames[:, is_given] = given
        frames[:, ~is_given] = given @ free_bit_rule(code).T & 1  # Sums wrap at 256, which is even.
    words = _solve(code, frames)
    return np.asarray(words[0] if values.ndim == 1 else words)


def checked_information(information: ArrayLike, k: int) -> Bits:
    """One frame or several of `k` bits each."""
    values = np.asarray(information)
    if values.ndim not in (1, 2) or values.shape[-1] != k:
        raise GdbfError(f"a frame has {k} information bits, not the shape {values.shape}")
    if not ((values == 0) | (values == 1)).all():
        raise GdbfError("information bits must be 0 or 1")
    return np.asarray(values == 1, dtype=np.uint8)


@lru_cache(maxsize=4)
def free_bit_rule(code: Code) -> Bits:
    """For the circulant encoding: row d marks the information bits that add up to free bit d.

    Each block row of the generator is one codeword and its rotations. Where a block column has s
    unused dimensions, that codeword's last s bits there are 0, which is the choice of CCSDS C2.
    """
    z, earliest = _lift(code), code.information_bits
    free_bits, firsts = _free_bits(code, z), information_bits(code, "circulant")[::z]
    if (size := (len(free_bits) + len(firsts)) * code.n) > MAX_GENERATOR_BITS:
        raise GdbfError(
            f"the code is too large for the circulant encoding: it needs {size:,} bits of the "
            f"generator, and the limit is {MAX_GENERATOR_BITS:,}"
        )
    columns, places = np.divmod(free_bits, z)
    last = columns * z + z - 1 - places
    unused = LinearSpan()
    for word in _solve(code, np.equal.outer(free_bits, earliest).view(np.uint8)):
        unused.add(as_integer(word[last]), as_integer(word))
    rows = _solve(code, np.equal.outer(firsts, earliest).view(np.uint8))
    rows ^= as_rows([unused.label_of(as_integer(row[last])) for row in rows], code.n)
    rotated = columns[:, None] * z + (places[:, None] - np.arange(z)) % z
    rule: Bits = rows[:, rotated].swapaxes(0, 1).reshape(len(free_bits), len(firsts) * z)
    rule.flags.writeable = False
    return rule


def _lift(code: Code) -> int:
    if (found := circulants(code)) is None:
        raise GdbfError("the matrix is not made of circulants")
    return found.z


def _solve(code: Code, frames: Bits) -> Bits:
    """The codewords with these values at the earliest information bits."""
    form = code.systematic_form
    # Eight frames to a byte and 64 to a word, so that one XOR serves them all.
    size, k = -(-len(frames) // 64) * 8, len(form.free)
    padded = np.zeros((8 * size, k), dtype=np.uint8)
    padded[: len(frames)] = frames
    shifts = np.arange(8, dtype=np.uint8).reshape(8, 1, 1)
    packed = np.zeros((code.n, size), dtype=np.uint8)
    packed[form.free] = np.bitwise_or.reduce(padded.reshape(8, size, k) << shifts).T
    form.solve(packed.view(np.uint64))
    words = (np.ascontiguousarray(packed.T) >> shifts & 1).reshape(8 * size, code.n)
    return np.asarray(words[: len(frames)], dtype=np.uint8)
