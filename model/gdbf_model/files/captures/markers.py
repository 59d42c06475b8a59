"""Synchronisation markers, and finding them among hard decisions."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.errors import GdbfError
from gdbf_model.files.text import quoted

_NAMED = {"tm": "1acffc1d", "tc": "034776c7272895b0"}
"""The attached sync marker of CCSDS 131.0-B, and the LDPC start sequence of 231.0-B."""
_TAILS = ("55555556aaaaaaaa5555555555555555", "63a1ed72c6ac79e25555555555555555")
"""The tail sequence of 231.0-B-4 for the (128, 64) code, and that of its first corrigendum."""
_SEARCHED_BITS = 128
_FALSE_RATE = 2e-6
"""How often at most the search finds a marker at one place and phase of random bits."""
_BLOCK = 1 << 15


def _bits(digits: str) -> Bits:
    return np.array([int(digit, 16) >> at & 1 for digit in digits for at in (3, 2, 1, 0)], np.uint8)


TAILS = tuple(map(_bits, _TAILS))


@dataclass(frozen=True, eq=False)
class Sync:
    """How a stream marks its frames."""

    name: str
    marker: Bits

    @property
    def cltu(self) -> bool:
        """Whether any number of frames follow one marker, as in a telecommand CLTU."""
        return self.name == "tc"


def parse_sync(text: str) -> Sync:
    """`tm`, `tc`, or a marker in hexadecimal with its first bit highest."""
    name = re.sub(r"^0x|[ _]", "", text.lower())
    digits = _NAMED.get(name, name)
    if not re.fullmatch(r"[0-9a-f]{4,64}", digits):
        raise GdbfError(f"--sync {quoted(text)}: expected tm, tc, or 4 to 64 hexadecimal digits")
    marker = _bits(digits)
    if not 0.15 < np.mean(np.diff(marker[:_SEARCHED_BITS]) != 0) < 0.85:
        raise GdbfError(f"--sync {quoted(text)}: too like a constant or an idle signal to be found")
    return Sync(name, marker)


@cache
def _chances(length: int) -> tuple[float, ...]:
    """The chance that random bits differ from a pattern in at most 0, 1, 2 ... places."""
    counts = accumulate(math.comb(length, errors) for errors in range(length + 1))
    return tuple(count / 2**length for count in counts)


def evidence(length: int, errors: Integers, phases: int) -> NDArray[np.float64]:
    """How unlikely such matches are in noise, as -log2 of their chance at one place."""
    return np.asarray(-np.log2(phases * np.array(_chances(length))[errors]))


def search(packed: Bits, marker: Bits) -> Integers:
    """The places in packed bits where the marker, or its inverse, stands with few errors.

    For each byte that the marker touches, a table gives that byte's errors at all eight bit
    offsets as the bytes of one word. One sum of words therefore tests eight places.
    """
    marker = marker[:_SEARCHED_BITS]
    allowed = max(0, sum(chance <= _FALSE_RATE for chance in _chances(len(marker))) - 1)
    tables, found = _tables(marker.tobytes()), [np.zeros(0, np.int64)]
    packed = np.append(packed, np.uint8(0))
    for start in range(0, len(packed) - len(tables) + 1, _BLOCK):
        block = packed[start : start + _BLOCK + len(tables) - 1].astype(np.intp)
        count = len(block) - len(tables) + 1
        sums = tables[0].take(block[:count], mode="wrap")
        for at in range(1, len(tables)):
            sums += tables[at].take(block[at : at + count], mode="wrap")
        # Both ends of the range of errors wrap round to large numbers.
        matches = sums.view(np.uint8) - np.uint8(allowed + 1) >= len(marker) - 2 * allowed - 1
        found.append(8 * start + np.flatnonzero(matches))
    return np.concatenate(found)


@cache
def _tables(marker: bytes) -> NDArray[np.uint64]:
    span = (len(marker) + 14) // 8
    placed = np.full((8, 8 * span), 2, np.uint8)
    for offset in range(8):
        placed[offset, offset : offset + len(marker)] = np.frombuffer(marker, np.uint8)
    byte_bits = np.unpackbits(np.arange(256, dtype=np.uint8)).reshape(256, 1, 8)
    by_byte = placed.reshape(8, span, 8).swapaxes(0, 1)[:, None]
    errors = (by_byte == 1 - byte_bits).sum(axis=-1, dtype=np.uint8)
    return np.ascontiguousarray(errors).view(np.uint64)[..., 0]


def with_markers(batches: Iterable[Bits], sync: Sync) -> Iterator[Bits]:
    """Rows of bits that make up a stream when they follow each other. With `tc` it is one CLTU."""
    n = 0
    if sync.cltu:
        yield sync.marker[None]
    for frames in batches:
        n = frames.shape[1]
        yield frames if sync.cltu else np.hstack([np.tile(sync.marker, (len(frames), 1)), frames])
    if sync.cltu and n == len(TAILS[0]):
        yield TAILS[0][None]
