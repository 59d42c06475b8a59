"""Text that is still arriving through a pipe, whose lines are read as they come.

The first lines settle the layout. The values of each later line are then turned into raw bytes, so
that they are handed on just as a raw pipe's are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import PAUSE, PIECE_BYTES, RAW_TYPES, RawType, slices
from gdbf_model.files.frames.lines import Layout, later_values, layout_of, text_values
from gdbf_model.files.frames.wanted import Wanted, no_warning
from gdbf_model.files.text import MAX_FILE_BYTES, MAX_FILE_MIB, decode_text, naming


def first_lines(head: bytes) -> str:
    """Return the whole lines at the start of a pipe, or "" if a byte cannot be told to end one."""
    if b"\0" in head:  # It is UTF-16 or UTF-32.
        return ""
    return decode_text(head[: head.rfind(b"\n") + 1])


def settled_layout(path: Path, start: str, wanted: Wanted) -> Layout | None:
    """Return the layout that a pipe's first lines show, or None if only all of them can."""
    try:
        return layout_of(path, start, replace(wanted, warn=no_warning))
    except GdbfError:
        return None


def raw_type(wanted: Wanted) -> RawType:
    return RAW_TYPES["float64" if wanted.soft else "bytes"]


def raw_content(
    path: Path, pieces: Iterable[bytes], layout: Layout, wanted: Wanted
) -> Iterator[bytes]:
    """Yield the values of a pipe's text in their `raw_type`, with the pipe's pauses."""
    lines_before = 0
    for lines in _whole_lines(path, pieces):
        if lines == PAUSE:
            yield PAUSE
            continue
        with naming(path):
            text = decode_text(lines)
        if lines_before:
            values = later_values(path, text, lines_before, layout, wanted)
        else:
            values = text_values(path, text, wanted)
        lines_before += text.count("\n")
        yield from slices(values.astype(raw_type(wanted).dtype).tobytes(), PIECE_BYTES)


def _whole_lines(path: Path, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Regroup pieces so that each ends where a line does. The pauses stay."""
    unfinished = bytearray()
    for piece in pieces:
        end = piece.rfind(b"\n") + 1
        if piece == PAUSE:
            yield PAUSE
        elif end:
            yield bytes(unfinished) + piece[:end]
            unfinished.clear()
        unfinished += piece[end:]
        if len(unfinished) > MAX_FILE_BYTES:
            raise GdbfError(f"{path}: has a line longer than the limit of {MAX_FILE_MIB} MiB")
    if unfinished:
        yield bytes(unfinished)
