"""The one place where users' text files become strings, and their lines become cells."""

import codecs
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.guard import note_input

MAX_FILE_MIB = 256
MAX_FILE_BYTES = MAX_FILE_MIB * 2**20
_CHUNK_BYTES = 2**20

_REST_AS_CP1252 = "gdbf-rest-as-cp1252"
_CTRL_Z = "\x1a"
"""DOS programs end a file with this character."""

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # A spreadsheet's #REF! is damage.
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORD = re.compile(r"(?i)^(?![-+]?(nan|inf|na|none|null)$).*[^\W\d]")
_RULE = re.compile(r"[-=*_~]{3,}")
_PACKED_BITS = re.compile(r"[01]{12}")
_ABOVE_ONE = re.compile(r"[1-9]\d+|[2-9]")
_ASSIGNMENT = re.compile(r"^\w+\s*=\s*(?=\[)")
_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'[]{}", " "))
_LONGEST_QUOTE = 24


class TextLine(NamedTuple):
    """A line without its comment. `number` counts from 1."""

    number: int
    text: str

    def cells(self) -> list[str]:
        """Return the line's values, whatever separates, quotes or brackets them."""
        return cells_of(self.text)


def cells_of(text: str) -> list[str]:
    """Return the values in a text, whatever separates, quotes or brackets them."""
    return text.translate(_SEPARATORS).split()


def read_bytes(path: Path, *, to_update: bool = False) -> bytes:
    """Return the content of a file or a pipe, up to `MAX_FILE_BYTES`.

    The command may write over the file only if it is read `to_update`.
    """
    if not to_update:
        note_input(path)
    with reading(path), path.open("rb") as file:
        return read_rest(path, file)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors into one that names the file."""
    try:
        yield
    except OSError as error:
        raise GdbfError(f"{path}: cannot read: {error.strerror or error}") from None


def read_rest(path: Path, file: BinaryIO, start: bytes = b"") -> bytes:
    """Return the whole content of an open file, of which `start` has been read."""
    too_large = GdbfError(f"{path}: larger than the limit of {MAX_FILE_MIB} MiB")
    if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
        raise too_large
    data = bytearray(start)
    while chunk := file.read(_CHUNK_BYTES):
        data += chunk
        if len(data) > MAX_FILE_BYTES:  # A pipe does not tell its size beforehand.
            raise too_large
    return bytes(data)


def read_text(path: Path, *, to_update: bool = False) -> str:
    """Return a file's text, with any byte-order mark dropped and every line ending a newline."""
    data = read_bytes(path, to_update=to_update)
    with naming(path):
        return decode_text(data)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any error about its content."""
    try:
        yield
    except GdbfError as error:
        raise GdbfError(f"{path}: {error}") from None


def _rest_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Read on in Windows' Western code page from the first byte that is not UTF-8.

    Values are ASCII in every code page, so another one loses only the letters of a comment or name.
    """
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start :].decode("cp1252", "replace"), len(error.object)


codecs.register_error(_REST_AS_CP1252, _rest_as_cp1252)


def decode_text(data: bytes) -> str:
    """Turn a file's bytes into text, with no byte-order mark and every line ending a newline."""
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding, errors=_REST_AS_CP1252)
    except UnicodeDecodeError as error:
        raise GdbfError(f"byte {error.start}: damaged {encoding.upper()}") from None
    if "\0" in text:
        raise GdbfError("neither text nor a binary format that gdbf reads here")

    text = text.replace("\N{BYTE ORDER MARK}", "").removesuffix(_CTRL_Z)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def data_lines(text: str, *, lines_before: int = 0) -> Iterator[TextLine]:
    """Yield the lines of values: not comments, blank lines, or titles above the first value.

    A text that goes on from so many `lines_before` it has no titles.
    """
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    started = lines_before > 0
    for number, content in enumerate(text.split("\n"), lines_before + 1):
        if not content:
            continue
        line = TextLine(number, without_comment(content))
        if not started and "[" in line.text:
            line = TextLine(number, _ASSIGNMENT.sub("", line.text))
        has_cells = line.text.translate(_SEPARATORS).strip()
        if has_cells and (started or not is_title(line)):
            started = True
            yield line


def without_comment(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0].strip()


def is_number(cell: str) -> bool:
    """Tell whether a cell is a plain decimal number, unlike `nan` or `1_0`, which `float` takes."""
    return _NUMBER.fullmatch(cell) is not None


def is_title(line: TextLine) -> bool:
    """Tell whether a line is words or a rule. Values with a typing error among them are neither."""
    if _RULE.fullmatch(line.text):
        return True
    cells = [cell for cell in line.cells() if cell not in ("=", ":")]
    is_value = [is_number(cell) or not _WORD.search(cell) for cell in cells]
    if all(is_value) or any(_PACKED_BITS.search(cell) for cell in cells):
        return False
    if len(cells) == 1:  # It may be a damaged row of packed bits.
        return 2 * len(re.findall("[01]", cells[0])) < len(cells[0])

    values = is_value.count(True)
    words = is_value.count(False)
    gives_sizes = all(_ABOVE_ONE.fullmatch(cell) for cell in cells[1:])
    may_be_damaged_row = is_value[0] or (words == 1 and not gives_sizes)
    if may_be_damaged_row:
        return values <= words
    return values <= max(4, 2 * words)


def quoted(cell: str) -> str:
    """Return a user's value, short and harmless enough for a message."""
    if len(cell) > _LONGEST_QUOTE:
        cell = cell[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(cell)


def parse_ranges(text: str, limit: int) -> tuple[int, ...] | None:
    """Return the numbers of a text such as `0-3, 7`, or None unless they ascend below `limit`."""
    numbers: list[int] = []
    for cell in cells_of(text):
        run = _RANGE.fullmatch(cell)
        if not run:
            return None
        low = int(run[1])
        high = int(run[2] or run[1])
        previous = numbers[-1] if numbers else -1
        if not previous < low <= high < limit:
            return None
        numbers += range(low, high + 1)
    return tuple(numbers)
