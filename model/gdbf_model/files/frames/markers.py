"""The synchronisation markers of a stream, and the codewords that follow each of them."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.wanted import Warn, without_effect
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
NAMED_TAILS = {"original": TAILS[0], "corrigendum": TAILS[1], "none": np.zeros(0, np.uint8)}
MOST_CODEWORDS = 256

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
    codewords: int = 1
    """The number of codewords in a codeblock, which is what follows one marker in telemetry."""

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


def parse_layout(text: str | None, codewords: int | None, warn: Warn) -> Sync | None:
    """Read `--sync` and `--codewords`, either of which may be absent."""
    is_count = isinstance(codewords, Integral) and 1 <= codewords <= MOST_CODEWORDS
    if codewords is not None and not is_count:
        raise GdbfError(f"--codewords {codewords!r}: expected a number from 1 to {MOST_CODEWORDS}")

    sync = None if text is None else parse_sync(text)
    if codewords is None:
        return sync
    if sync is None:
        warn(without_effect("--codewords", "there is no marker without --sync"))
    elif sync.cltu:
        warn(without_effect("--codewords", "a CLTU has any number, each randomised on its own"))
    else:
        sync = replace(sync, codewords=int(codewords))
    return sync


def cadu_marker(sync: Sync | None) -> Bits:
    """Return the marker that goes before each frame of a CADU file: the stream's, or else TM's."""
    if sync is None or sync.cltu:
        return parse_sync("tm").marker
    return sync.marker


def with_marker(marker: Bits, rows: Bits) -> Bits:
    """Put a marker before each row."""
    return np.hstack([np.tile(marker, (len(rows), 1)), rows])


@lru_cache(maxsize=8)
def codeblock_sequences(randomiser: str, length: int, codewords: int) -> Bits:
    """Return what one run of a randomiser adds to so many frames of a length, a row for each."""
    if randomiser == "none":
        return np.zeros((codewords, length), np.uint8)
    bits = RANDOMISERS[randomiser].bits(codewords * length)
    return np.array(bits, np.uint8).reshape(codewords, length)
