"""The synchronisation markers of a stream, and putting them among its frames."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.errors import GdbfError
from gdbf_model.files.text import quoted


def _bits_of_hex(digits: str) -> Bits:
    """Return four bits for each hexadecimal digit, the highest first."""
    nibbles = np.array([[int(digit, 16)] for digit in digits], np.uint8)
    return np.unpackbits(nibbles, axis=1)[:, 4:].ravel()


NAMED_MARKERS = {
    "tm": "1acffc1d",  # The attached sync marker of CCSDS 131.0-B.
    "tc": "034776c7272895b0",  # The LDPC start sequence of CCSDS 231.0-B.
}
TAILS = (
    _bits_of_hex("55555556aaaaaaaa5555555555555555"),
    _bits_of_hex("63a1ed72c6ac79e25555555555555555"),
)
"""The tail sequence of 231.0-B-4 for the (128, 64) code, and that of its first corrigendum."""
TAIL_LENGTH = len(TAILS[0])

SEARCHED_BITS = 128
"""A receiver searches for at most so many of a marker's first bits."""
_FEWEST_TRANSITIONS = 0.15
_MOST_TRANSITIONS = 0.85
"""The shares of transitions beyond which a marker is like a constant or like idle 0101."""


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
    """Read `tm`, `tc`, or a marker in hexadecimal with its first bit highest."""
    name = re.sub(r"^0x|[ _]", "", text.lower())
    digits = NAMED_MARKERS.get(name, name)
    if not re.fullmatch(r"[0-9a-f]{4,64}", digits):
        raise GdbfError(f"--sync {quoted(text)}: expected tm, tc, or 4 to 64 hexadecimal digits")

    marker = _bits_of_hex(digits)
    transitions = np.mean(np.diff(marker[:SEARCHED_BITS]) != 0)
    if not _FEWEST_TRANSITIONS < transitions < _MOST_TRANSITIONS:
        raise GdbfError(f"--sync {quoted(text)}: too like a constant or an idle signal to be found")
    return Sync(name, marker)


def with_markers(batches: Iterable[Bits], sync: Sync | None) -> Iterator[Bits]:
    """Turn batches of frames into arrays whose rows, one after another, make up the stream."""
    if sync is None:
        return iter(batches)
    if sync.cltu:
        return _cltu(batches, sync.marker)
    return _marked_frames(batches, sync.marker)


def _marked_frames(batches: Iterable[Bits], marker: Bits) -> Iterator[Bits]:
    for frames in batches:
        markers = np.tile(marker, (len(frames), 1))
        yield np.hstack([markers, frames])


def _cltu(batches: Iterable[Bits], start_sequence: Bits) -> Iterator[Bits]:
    """Yield one CLTU. Only the code whose codewords are as long as the tail gets a tail."""
    yield start_sequence[np.newaxis]
    codeword_length = 0
    for codewords in batches:
        codeword_length = codewords.shape[1]
        yield codewords
    if codeword_length == TAIL_LENGTH:
        yield TAILS[0][np.newaxis]
