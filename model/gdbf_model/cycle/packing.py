"""Packing values into the integers that ports carry, and unpacking them."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Integers
from gdbf_model.integers import ceil_div
from gdbf_model.keys.groups import StreamKeys


def join_fields(widths: Mapping[str, int], values: Mapping[str, int]) -> int:
    """Return the word whose fields have these widths and values, from bit 0 up."""
    word = 0
    position = 0
    for name, width in widths.items():
        word |= int(values[name]) << position
        position += width
    return word


def split_fields(widths: Mapping[str, int], word: int) -> dict[str, int]:
    """Return the fields of a word, which have these widths from bit 0 up."""
    fields = {}
    for name, width in widths.items():
        fields[name] = word % (1 << width)
        word >>= width
    return fields


def pack(stream: StreamKeys, values: ArrayLike, length: int, width: int = 1) -> list[int]:
    """Return the beats that carry `length` values of `width` bits, with lane 0 in the low byte."""
    beats = ceil_div(length, stream.lanes)
    padded = np.zeros(beats * stream.lanes, dtype=np.int64)
    padded[:length] = values
    bits = (padded[:, None] >> np.arange(width)) & 1
    rows = np.packbits(bits.reshape(beats, -1), axis=1, bitorder=_bit_order(stream, width))
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def unpack(stream: StreamKeys, beats: list[int], length: int, width: int = 1) -> Integers:
    """Return the unsigned values that `pack` put into beats. Missing beats count as 0."""
    beat_bits = stream.lanes * width
    beat_bytes = ceil_div(beat_bits, 8)
    modulus = 1 << (8 * beat_bytes)
    data = b"".join((beat % modulus).to_bytes(beat_bytes, "little") for beat in beats)
    data = data.ljust(beat_bytes * ceil_div(length, stream.lanes), b"\0")

    rows = np.frombuffer(data, np.uint8).reshape(-1, beat_bytes)
    bits = np.unpackbits(rows, axis=1, count=beat_bits, bitorder=_bit_order(stream, width))
    place_values = 1 << np.arange(width, dtype=np.int64)
    values: Integers = bits.reshape(-1, width)[:length] @ place_values
    return values


def whole_bytes(bits: int) -> int:
    """Round a number of bits up to a multiple of 8."""
    return 8 * ceil_div(bits, 8)


def _bit_order(stream: StreamKeys, width: int) -> Literal["big", "little"]:
    if width == 1 and stream.bit_order == "msb":
        return "big"
    return "little"
