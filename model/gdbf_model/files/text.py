"""The one place where users' text files become strings, and their lines become cells."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.guard import note_input

MAX_FILE_BYTES = 2**28

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark begins it.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # A spreadsheet's #REF! is damage.
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORD = re.compile(r"(?i)^(?![-+]?(nan|inf|na|none|null)$).*[^\W\d]")
_SEPARATORS = str.maketrans(",;|\"'[]{}", " " * 9)


class TextLine(NamedTuple):
    """A line without its comment. `number` counts from 1."""

    number: int
    text: str

    def cells(self) -> list[str]:
        """The values, whatever separates, quotes or brackets them."""
        return self.text.translate(_SEPARATORS).split()


def read_bytes(path: Path, *, to_update: bool = False) -> bytes:
    """The content of a file or a pipe, up to `MAX_FILE_BYTES`.

    The command may write over it only if it is read `to_update`.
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
        raise GdbfError(f"{path}: cannot read: {error.strerror}") from None


def read_rest(path: Path, file: BinaryIO, start: bytes = b"") -> bytes:
    """The whole content of an open file, of which `start` has been read."""
    too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
    data = bytearray(start)
    while not too_large and (chunk := file.read(2**20)):
        data += chunk
        too_large = len(data) > MAX_FILE_BYTES
    if too_large:
        raise GdbfError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return bytes(data)


def read_text(path: Path, *, to_update: bool = False) -> str:
    """The file's text, with any byte-order mark dropped and every line ending a newline."""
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


def decode_text(data: bytes) -> str:
    """As `read_text`, for content already read."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[0:256:2], data[1:256:2]
    if encoding == "utf-8" and (0 in even) != (0 in odd):
        if odd.count(0) > len(odd) / 2:
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2:
            encoding = "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise GdbfError(f"byte {error.start}: damaged {encoding.upper()}") from None
        # Values are ASCII in every code page, so a wrong guess spoils only a comment or a name.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise GdbfError("neither text nor a binary format that gdbf reads here")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def data_lines(text: str) -> Iterator[TextLine]:
    """The lines that hold values: not comments, blank lines, or titles above the first value."""
    started = False
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    for number, content in enumerate(text.split("\n"), 1):
        if not content:
            continue
        line = TextLine(number, without_comment(content))
        if not started and "[" in line.text:
            line = TextLine(number, re.sub(r"^\w+\s*=\s*(?=\[)", "", line.text))
        if line.text.translate(_SEPARATORS).strip() and (started or not is_title(line)):
            started = True
            yield line


def without_comment(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0].strip()


def is_number(cell: str) -> bool:
    """Whether the cell is a plain decimal number, unlike `nan` or `1_0`, which `float` takes."""
    return _NUMBER.fullmatch(cell) is not None


def is_title(line: TextLine) -> bool:
    """Whether a line is words or a rule. Values with a typing error among them are neither."""
    if re.fullmatch(r"[-=*_~]{3,}", line.text):
        return True
    cells = [cell for cell in line.cells() if cell not in ("=", ":")]
    values = [is_number(cell) or not _WORD.search(cell) for cell in cells]
    if all(values) or any(re.search(r"[01]{12}", cell) for cell in cells):
        return False
    if len(cells) == 1:
        return 2 * len(re.findall("[01]", cells[0])) < len(cells[0])
    numbers, words = sum(values), values.count(False)
    sizes = all(re.fullmatch(r"[1-9]\d+|[2-9]", cell) for cell in cells[1:])
    if values[0] or (words == 1 and not sizes):
        return numbers <= words
    return numbers <= max(4, 2 * words)


def quoted(cell: str) -> str:
    """A user's value, short and harmless enough for a message."""
    return repr(cell if len(cell) <= 24 else cell[:21] + "...")


def parse_ranges(text: str, limit: int) -> tuple[int, ...] | None:
    """The inverse of `ranges`, or None unless the numbers ascend and stay below `limit`."""
    numbers: list[int] = []
    for cell in TextLine(0, text).cells():
        run = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", cell)
        low, high = (int(run[1]), int(run[2] or run[1])) if run else (-1, -1)
        if not (numbers[-1] if numbers else -1) < low <= high < limit:
            return None
        numbers += range(low, high + 1)
    return tuple(numbers)
