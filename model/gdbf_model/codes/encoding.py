"""Systematic encoding. docs/reference/encoder.md defines each kind.

The encoding `earliest` puts the information at the earliest bits that H allows, and solves
H x = 0 for the rest. The other two are made from it. `latest` is `earliest` on the code with its
bits reversed. `circulant` puts the information in whole block columns only. The earliest
information bits that this leaves over are its free bits, and a linear rule gives their values.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Code, Integers
from gdbf_model.codes.span import LinearSpan, as_integer, as_rows
from gdbf_model.codes.structure import circulants
from gdbf_model.errors import GdbfError

MAX_GENERATOR_BITS = 2**28
"""The rows of the generator that the circulant encoding works out hold at most this many bits."""


def information_bits(code: Code, encoding: str = "earliest") -> Integers:
    """Return the positions, ascending, at which an encoding puts the information."""
    if encoding == "earliest":
        return code.information_bits
    if encoding == "latest":
        return code.n - 1 - _mirrored(code).information_bits[::-1]
    if encoding == "circulant":
        return np.setdiff1d(code.information_bits, _free_bits(code, _circulant_size(code)))
    raise GdbfError(f"the encoding must be 'earliest', 'latest' or 'circulant', not {encoding!r}")


def encode(code: Code, information: ArrayLike, encoding: str = "earliest") -> Bits:
    """Return the codewords that carry `information` at the encoding's `information_bits`.

    The information is one frame, shaped (k,), or several, shaped (frames, k).
    """
    places = information_bits(code, encoding)
    values = checked_information(information, len(places))
    if encoding == "latest":
        mirrored_words = encode(_mirrored(code), values[..., ::-1])
        return np.ascontiguousarray(mirrored_words[..., ::-1])

    frames = np.atleast_2d(values)
    if len(places) < len(code.information_bits):
        frames = _with_free_bits(code, frames, places)
    words = _solve(code, frames)
    return np.asarray(words[0] if values.ndim == 1 else words)


def checked_information(information: ArrayLike, k: int) -> Bits:
    """Return the information as bits, unless it is not one frame or several of `k` bits each."""
    values = np.asarray(information)
    if values.ndim not in (1, 2) or values.shape[-1] != k:
        raise GdbfError(f"a frame has {k} information bits, not the shape {values.shape}")
    if not ((values == 0) | (values == 1)).all():
        raise GdbfError("information bits must be 0 or 1")
    return np.asarray(values == 1, dtype=np.uint8)


@lru_cache(maxsize=4)
def free_bit_rule(code: Code) -> Bits:
    """Return the matrix whose row d marks the information bits that add up to free bit d.

    In the circulant encoding, each block row of the generator is one codeword and its rotations.
    Where a block column has s unused dimensions, that codeword's last s bits there are 0, which is
    the choice of CCSDS C2.
    """
    z = _circulant_size(code)
    free_bits = _free_bits(code, z)
    leading_bits = information_bits(code, "circulant")[::z]
    generator_bits = (len(free_bits) + len(leading_bits)) * code.n
    if generator_bits > MAX_GENERATOR_BITS:
        raise GdbfError(
            f"the code is too large for the circulant encoding: it needs {generator_bits:,} bits "
            f"of the generator, and the limit is {MAX_GENERATOR_BITS:,}"
        )

    # The codewords of the free bits carry no information, so any sum of them may be added to a
    # block row's first codeword. Add the sum that clears the last bits of their block columns.
    columns, places = np.divmod(free_bits, z)
    last_bits = columns * z + (z - 1 - places)
    free_words = LinearSpan()
    for word in _unit_codewords(code, free_bits):
        free_words.add(as_integer(word[last_bits]), label=as_integer(word))
    first_rows = _unit_codewords(code, leading_bits)
    corrections = [free_words.label_of(as_integer(row[last_bits])) for row in first_rows]
    first_rows ^= as_rows(corrections, code.n)

    # Row i of a block row has at each free bit what its first row has i places earlier.
    sources = columns[:, None] * z + (places[:, None] - np.arange(z)) % z
    by_free_bit = first_rows[:, sources].swapaxes(0, 1)
    rule: Bits = by_free_bit.reshape(len(free_bits), len(leading_bits) * z)
    rule.flags.writeable = False
    return rule


@lru_cache(maxsize=4)
def _mirrored(code: Code) -> Code:
    """Return the code with its bits in reverse order, whose earliest bits are this one's latest."""
    return Code(code.n, code.m, code.rows, code.n - 1 - code.columns)


def _circulant_size(code: Code) -> int:
    structure = circulants(code)
    if structure is None:
        raise GdbfError("the matrix is not made of circulants")
    return structure.z


def _free_bits(code: Code, z: int) -> Integers:
    """Return the earliest information bits that share their block column with parity bits."""
    bits = code.information_bits
    block_columns = bits // z
    bits_in_column = np.bincount(block_columns)
    return np.extract(bits_in_column[block_columns] < z, bits)


def _with_free_bits(code: Code, information: Bits, places: Integers) -> Bits:
    """Complete the information at `places` to a value for each of the earliest information bits."""
    is_given = np.isin(code.information_bits, places)
    frames = np.empty((len(information), len(is_given)), dtype=np.uint8)
    frames[:, is_given] = information
    # The sums wrap at 256, which keeps their parity.
    frames[:, ~is_given] = (information @ free_bit_rule(code).T) & 1
    return frames


def _unit_codewords(code: Code, bits: Integers) -> Bits:
    """Return for each of `bits` the codeword in which no other earliest information bit is 1."""
    return _solve(code, np.equal.outer(bits, code.information_bits).view(np.uint8))


def _solve(code: Code, frames: Bits) -> Bits:
    """Return the codewords with these values at the earliest information bits.

    The frames are packed 8 to a byte and 64 to a word, so that one XOR serves them all.
    """
    form = code.systematic_form
    k = len(form.free)
    row_bytes = 8 * math.ceil(len(frames) / 64)
    padded = np.zeros((8 * row_bytes, k), dtype=np.uint8)
    padded[: len(frames)] = frames

    # Bit b of byte i belongs to frame b * row_bytes + i.
    shifts = np.arange(8, dtype=np.uint8).reshape(8, 1, 1)
    packed = np.zeros((code.n, row_bytes), dtype=np.uint8)
    packed[form.free] = np.bitwise_or.reduce(padded.reshape(8, row_bytes, k) << shifts).T
    form.solve(packed.view(np.uint64))

    unpacked = (np.ascontiguousarray(packed.T) >> shifts) & 1
    words = unpacked.reshape(8 * row_bytes, code.n)
    return np.asarray(words[: len(frames)], dtype=np.uint8)
