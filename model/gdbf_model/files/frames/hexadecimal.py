"""Hexadecimal text: one value a word, as for `$readmemh`, or packed bytes."""

import math
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.wanted import Wanted, Warn
from gdbf_model.files.text import TextLine, quoted, without_comment

_PREFIX = re.compile(r"^0[xX]")
_DIGITS = re.compile(r"[\da-fA-F]+", re.ASCII)
_UNKNOWN = re.compile(r"[xXzZ]+")
_BLOCK_COMMENT = re.compile(r"(?s)/\*.*?(\*/|\Z)")
_VERILOG_WIDTH = re.compile(r"\b\d+'[sS]?[hH]")
_MAX_DIGITS = 8


class _HexWord(NamedTuple):
    line: int
    text: str


def memory_values(path: Path, text: str, wanted: Wanted) -> NDArray[Any]:
    """Read one value from each word.

    Samples are two's complement. They have the core's width if all fit in it, and otherwise they
    are as wide as the longest word.
    """
    words = _words(path, text, wanted.warn)
    for line, digits in words:
        if len(digits) > _MAX_DIGITS:
            raise GdbfError(f"{path}:{line}: {quoted(digits)} is too long for one value")
    values = np.array([int(word.text, 16) for word in words], dtype=np.int64)
    if not wanted.soft:
        return values

    width = 4 * max((len(word.text) for word in words), default=1)
    if wanted.sample_bits and values.max(initial=0) < (1 << wanted.sample_bits):
        width = min(width, wanted.sample_bits)
    negative = values >= (1 << (width - 1))
    return np.where(negative, values - (1 << width), values)


def packed_bytes(path: Path, text: str, wanted: Wanted) -> bytes:
    """Read a byte from every two digits, however they are grouped."""
    words = _with_whole_last_bytes(_words(path, text, wanted.warn), wanted)
    for line, digits in words:
        # A single digit is a byte, because C and Python write the byte 05 as 0x5.
        if len(digits) % 2 and len(digits) > 1:
            raise GdbfError(f"{path}:{line}: {quoted(digits)} is no whole number of bytes")
    return bytes.fromhex("".join(word.text.zfill(2) for word in words))


def _with_whole_last_bytes(words: list[_HexWord], wanted: Wanted) -> list[_HexWord]:
    """Add a 0 to each frame that ends in the middle of a byte, and to a capture that does."""
    frame_digits = math.ceil(wanted.n / 4)
    completed: list[_HexWord] = []
    for _, line_words in groupby(words, key=lambda word: word.line):
        *others, last = line_words
        is_cut = len(last.text) % 2 == 1 and not any(len(word.text) % 2 for word in others)
        digits = sum(len(word.text) for word in (*others, last))
        may_end_here = last is words[-1] if wanted.capture else digits == frame_digits
        if is_cut and may_end_here and digits > 1:
            last = last._replace(text=last.text + "0")
        completed += [*others, last]
    return completed


def _words(path: Path, text: str, warn: Warn) -> list[_HexWord]:
    """List each word's digits. Addresses must leave no gap, and unknown words must come last."""
    words: list[_HexWord] = []
    unknown: list[_HexWord] = []
    first_address = 0
    for line, cell in _cells(text):
        digits = _PREFIX.sub("", cell.removeprefix("@")).replace("_", "")
        if _UNKNOWN.fullmatch(digits):
            unknown.append(_HexWord(line, cell))
        elif not _DIGITS.fullmatch(digits):
            raise GdbfError(f"{path}:{line}: {quoted(cell)} is not hexadecimal")
        elif cell.startswith("@"):
            address = int(digits, 16)
            count = len(words) + len(unknown)
            if count == 0:
                first_address = address
            if address != first_address + count:
                raise GdbfError(
                    f"{path}:{line}: the address {quoted(cell)} leaves a gap or goes back; "
                    f"expected @{first_address + count:x}"
                )
        elif unknown:
            first = unknown[0]
            raise GdbfError(f"{path}:{first.line}: {quoted(first.text)} has no known value")
        else:
            words.append(_HexWord(line, digits))

    if unknown:
        warn(f"{path}:{unknown[0].line}: left out {len(unknown):,} unknown words at the end")
    return words


def _cells(text: str) -> Iterator[tuple[int, str]]:
    """Yield each cell with the number of its line, without comments or a width such as 8'h."""
    text = _BLOCK_COMMENT.sub(_line_breaks, text)
    text = _VERILOG_WIDTH.sub("", text)
    for number, content in enumerate(text.split("\n"), 1):
        for cell in TextLine(number, without_comment(content)).cells():
            yield number, cell


def _line_breaks(comment: re.Match[str]) -> str:
    """Replace a comment with its line breaks, so that later lines keep their numbers."""
    return " " + "\n" * comment[0].count("\n")
