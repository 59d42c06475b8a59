"""The files of GNU Radio's File Meta Sink, in which a header precedes each segment of samples.

A header is a serialised dictionary. Each key is its name after a length, and each value is a tag
of its type and then a big-endian number. The dictionary's own framing has changed between
releases, so the values are found by their keys.
"""

import re
from pathlib import Path
from typing import NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RawType
from gdbf_model.files.frames.recordings import ByteRange, Recording
from gdbf_model.files.text import reading

_HEADER_BYTES = 150
"""The keys that every header has lie within so many bytes. A user's own keys may follow."""
_START = re.compile(rb"[\x07\x09]\x07\x02\0")
_VALUES = {
    "header_length": rb"\0\x04strt\x0b(.{8})",
    "data_length": rb"\0\x05bytes\x0b(.{8})",
    "is_real": rb"\0\x04cplx([\0\x01])",  # The tag of True is 0, and that of False is 1.
    "type_number": rb"\0\x04type\x03(.{4})",
    "item_size": rb"\0\x04size\x03(.{4})",
}
_DTYPES = {0: "i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}


class _SegmentHeader(NamedTuple):
    header_length: int
    data_length: int
    is_real: int
    type_number: int
    item_size: int

    @property
    def raw(self) -> RawType | None:
        """The type of the samples, or None if they are vectors or of a type that is not read."""
        if self.type_number not in _DTYPES:
            return None
        raw = RawType(_DTYPES[self.type_number], complex=not self.is_real)
        return raw if raw.size == self.item_size else None


def has_headers(head: bytes) -> bool:
    """Tell whether a file that begins so has headers that `open_recording` can follow."""
    header = _parse_header(head[:_HEADER_BYTES])
    return header is not None and header.raw is not None


def open_recording(path: Path) -> Recording:
    """Find the samples between a file's headers."""
    raw = None
    ranges = []
    position = 0
    with reading(path), path.open("rb") as file:
        size = path.stat().st_size
        while raw is None or position < size:
            file.seek(position)
            header = _parse_header(file.read(_HEADER_BYTES))
            if header is None or header.raw is None or raw not in (None, header.raw):
                raise GdbfError(f"{path}: byte {position:,}: expected a GNU Radio metadata header")
            raw = header.raw

            start = min(position + header.header_length, size)
            length = min(header.data_length, size - start)
            file.seek(start)
            if _parse_header(file.read(_HEADER_BYTES)):
                if length:
                    raise GdbfError(f"{path}: has only GNU Radio's headers; give the samples' file")
            elif length == 0:
                length = size - start  # The sink was stopped before it wrote the segment's length.
            ranges.append(ByteRange(start, length))
            position = start + length
    return Recording(raw, path, ranges)


def _parse_header(data: bytes) -> _SegmentHeader | None:
    if not _START.match(data):
        return None
    values = {}
    for name, pattern in _VALUES.items():
        match = re.search(pattern, data, re.DOTALL)
        if not match:
            return None
        values[name] = int.from_bytes(match[1])
    header = _SegmentHeader(**values)
    return header if header.header_length > 0 else None
