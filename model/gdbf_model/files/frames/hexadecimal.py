"""Hexadecimal text: one value a word, as for `$readmemh`, or packed bytes."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.text import TextLine, quoted, without_comment

_PREFIX = re.compile(r"^0[xX]")
_DIGITS = re.compile(r"[\da-fA-F]+", re.ASCII)


def _words(path: Path, text: str) -> list[tuple[int, str]]:
    """Each word's line and digits. Addresses must leave no gap, and unknown words come last."""
    words: list[tuple[int, str]] = []
    first_address, unknown = 0, []
    for number, cell in _cells(text):
        digits = _PREFIX.sub("", cell.removeprefix("@")).replace("_", "")
        if re.fullmatch(r"[xXzZ]+", digits):
            unknown.append((number, cell))
        elif not _DIGITS.fullmatch(digits):
            raise GdbfError(f"{path}:{number}: {quoted(cell)} is not hexadecimal")
        elif cell.startswith("@"):
            count = len(words) + len(unknown)
            first_address = first_address if count else int(digits, 16)
            if int(digits, 16) != first_address + count:
                raise GdbfError(
                    f"{path}:{number}: the address {quoted(cell)} leaves a gap or goes back; "
                    f"expected @{first_address + count:x}"
                )
        elif unknown:
            raise GdbfError(f"{path}:{unknown[0][0]}: {quoted(unknown[0][1])} has no known value")
        else:
            words.append((number, digits))
    if unknown:
        message = f"{path}:{unknown[0][0]}: left out {len(unknown):,} unknown words at the end"
        warnings.warn(message, stacklevel=2)
    return words


def _cells(text: str) -> Iterator[tuple[int, str]]:
    text = re.sub(r"(?s)/\*.*?(\*/|\Z)", lambda found: " " + "\n" * found[0].count("\n"), text)
    text = re.sub(r"\b\d+'[sS]?[hH]", "", text)
    for number, content in enumerate(text.split("\n"), 1):
        for cell in TextLine(0, without_comment(content)).cells():
            yield number, cell


def memory_values(path: Path, text: str, soft: bool, sample_bits: int | None) -> NDArray[Any]:
    """One value a word. Samples are two's complement, of `sample_bits` if all fit in those.

    Otherwise they are as wide as the longest word.
    """
    words = _words(path, text)
    for number, digits in words:
        if len(digits) > 8:
            raise GdbfError(
                f"{path}:{number}: {quoted(digits)} is too long for one value; "
                "for eight bits a byte, give --format packed-hex"
            )
    values = np.array([int(digits, 16) for _, digits in words], dtype=np.int64)
    top = 16 ** max((len(digits) for _, digits in words), default=1)
    if sample_bits and values.max(initial=0) < 1 << sample_bits:
        top = min(top, 1 << sample_bits)
    return np.where(soft & (2 * values >= top), values - top, values)


def packed_bytes(path: Path, text: str) -> bytes:
    """Two digits a byte, however they are grouped."""
    words = _words(path, text)
    for number, digits in words:
        # C and Python write the byte 05 as 0x5.
        if len(digits) % 2 and len(digits) > 1:
            raise GdbfError(f"{path}:{number}: {quoted(digits)} is no whole number of bytes")
    return bytes.fromhex("".join(digits.zfill(2) for _, digits in words))
