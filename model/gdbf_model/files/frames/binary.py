"""Raw samples and packed bits: their types, and how a file's name or content tells them."""

import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.text import decode_text, reading

CHUNK_VALUES = 1 << 24
"""Enough frames of a long code to keep the fast simulator's lanes busy."""
_CHUNK_BYTES = 1 << 25
PIECE_BYTES = 1 << 18
"""The most that is read at once."""
_PIPE_SECONDS = 2
"""A slow pipe's values are handed on about this often."""


class RawType(NamedTuple):
    """How values lie in a raw file. A complex sample is two of `dtype`, I and then Q."""

    dtype: str
    complex: bool = False
    bit_order: str | None = None
    """For packed bits, "big" if the first is the highest of its byte, or "little"."""

    @property
    def size(self) -> int:
        return np.dtype(self.dtype).itemsize * (1 + self.complex)

    def values(self, data: Any) -> NDArray[Any]:
        """Complex samples are rows of two."""
        values = np.frombuffer(data, self.dtype)
        if self.bit_order:
            return np.unpackbits(values, bitorder="big" if self.bit_order == "big" else "little")
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        return values.reshape(-1, 2) if self.complex else values


RAW_TYPES = {
    "bytes": RawType("u1"),
    "packed": RawType("u1", bit_order="big"),
    "packed-lsb": RawType("u1", bit_order="little"),
    "float32": RawType("<f4"),
    "float64": RawType("<f8"),
    "int8": RawType("i1"),
    "uint8": RawType("u1"),
    "int16": RawType("<i2"),
    "cf32": RawType("<f4", complex=True),
    "cf64": RawType("<f8", complex=True),
    "ci8": RawType("i1", complex=True),
    "cu8": RawType("u1", complex=True),
    "ci16": RawType("<i2", complex=True),
}
_SUFFIXES = {
    "float32": "f32",
    "float64": "f64",
    "int8": "i8 s8 soft",
    "uint8": "u8",
    "int16": "i16 s16",
    "cf32": "cfile fc32 c64 complex64",
    "cf64": "fc64 complex128",
    "ci8": "cs8 sc8",
    "ci16": "cs16 sc16",
    "packed": "cadu cltu",
}
_UNPACK = "unpack it, or send its content through a pipe to the file name -"
_CONTAINERS = {
    rb"\x89HDF\r\n": "an HDF5 file: save its samples as .npy or as raw values",
    rb"CDF[\x01\x02\x05]\0\0": "a NetCDF file: save its samples as .npy or as raw values",
    rb"(RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91": "a WAV file: demodulate it, or if it has one "
    "sample a symbol, save those as raw values",
    rb"OggS\0|fLaC[\0\x80]": "an Ogg or FLAC recording: demodulate it first",
    rb".{257}ustar[\0 ]": f"a tar archive: {_UNPACK}",
    rb"PK\x03\x04": f"a zip archive: {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive: {_UNPACK}",
    rb"\x1f\x8b\x08[\0-\x1f]": f"compressed with gzip: {_UNPACK}",
    rb"BZh[1-9]1AY&SY": f"compressed with bzip2: {_UNPACK}",
    rb"\xfd7zXZ\0": f"compressed with xz: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard: {_UNPACK}",
    rb"ZIQ_|BLUE(EEEI|IEEE)": "a ZIQ or BLUE recording: demodulate it first",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n....\x4d\x3c": "a pcap file: save its payload",
    rb"\x09\0.{0,40}rx_(rate|time)|\x07\x07\x02\0.{0,200}rx_(rate|time)": "a GNU Radio file with "
    "metadata headers: record with a File Sink, or with the headers detached",
    rb"Octave-1-": "in Octave's binary format: save it again with -v7",
    rb"\x80[\x04\x05]\x95....\0{4}": "a Python pickle, which gdbf never loads: save it as .npy",
}


def form_of_name(path: Path) -> str | None:
    """The raw type that a file's suffix stands for."""
    suffix = path.suffix.lower().removeprefix(".")
    named = (form for form in RAW_TYPES if suffix in (form, *_SUFFIXES.get(form, "").split()))
    return next(named, None)


def container(head: bytes) -> str | None:
    """What a file that begins so is, and what to do with it, if it is more than raw values."""
    known = (what for magic, what in _CONTAINERS.items() if re.match(magic, head, re.DOTALL))
    return next(known, None)


def is_text(data: bytes) -> bool:
    try:
        text = decode_text(data[: 1 << 16])
    except GdbfError as error:
        return "damaged" in str(error) and data[:2] in (b"\xff\xfe", b"\xfe\xff")
    has_values = re.search(r"(?m)^[-+\d\[\"' \t.,;eE\N{MINUS SIGN}]*\d", text) is not None
    odd = len(re.findall(r"[^ -~\t\n]", text))
    return not re.search(r"[\x01-\x08\x0e-\x19]", text) and (has_values or 5 * odd <= len(text))


def likely_type(head: bytes, size: int) -> str:
    """The type of raw samples. Other bytes, when read as floats, have exponents of every size."""
    for name in ("float32", "float64"):
        raw = RAW_TYPES[name]
        if not size % raw.size:
            values = raw.values(head[: len(head) - len(head) % raw.size])
            with np.errstate(invalid="ignore"):
                sane = (values == 0) | ((abs(values) > 1e-9) & (abs(values) < 1e6))
            if values[::2].any() and sane.mean() > 0.98:
                return name
    return "int8"


def pieces(path: Path, file: BinaryIO, length: int | None = None) -> Iterator[bytes]:
    """The next `length` bytes of a file, or all that are left, as they arrive."""
    while length is None or length > 0:
        with reading(path):
            piece = file.read(min(length or PIECE_BYTES, PIECE_BYTES))
        if not piece:
            return
        length = None if length is None else length - len(piece)
        yield piece


class Chunks:
    """The values in pieces of a file, many at a time. `left_over` bytes make no whole value."""

    def __init__(self, raw: RawType, content: Iterable[bytes], *, live: bool = False) -> None:
        self._raw, self._content, self._live = raw, content, live
        self.left_over = 0

    def __iter__(self) -> Iterator[NDArray[Any]]:
        raw, since = self._raw, time.monotonic()
        full = CHUNK_VALUES // 8 if raw.bit_order else CHUNK_VALUES * np.dtype(raw.dtype).itemsize
        full, filled = min(full, _CHUNK_BYTES), 0
        data = np.empty(full + PIECE_BYTES, np.uint8)
        for piece in self._content:
            data[filled : filled + len(piece)] = np.frombuffer(piece, np.uint8)
            filled += len(piece)
            due = self._live and time.monotonic() - since > _PIPE_SECONDS
            if filled >= (raw.size if due else full):
                whole, filled = filled - filled % raw.size, filled % raw.size
                chunk, data = data, np.empty_like(data)
                data[:filled] = chunk[whole : whole + filled]
                yield raw.values(chunk[:whole])
                since = time.monotonic()
        self.left_over = filled % raw.size
        if filled >= raw.size:
            yield raw.values(data[: filled - self.left_over])
