"""Turning bytes into text, and telling text from raw samples."""

import codecs

import numpy as np
import pytest

from gdbf_model import GdbfError
from gdbf_model.files.frames.guessing import is_text
from gdbf_model.files.text import decode_text

ROWS = "1 0 1\n0 1 1\n"
TEXTS = [
    "1",
    "1 1\n",
    ROWS,
    f"# für\n{ROWS}",
    f"{ROWS}# é",
    f"# \x01\x1b\n{ROWS}",
    ROWS.replace(" ", "\N{NO-BREAK SPACE}"),
    "3 2 2\n0 \N{EN DASH}1 1\n",
    "# \N{LEFT DOUBLE QUOTATION MARK}H\N{RIGHT DOUBLE QUOTATION MARK}\n1 1\n",
]


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
def test_text_without_a_byte_order_mark(text, encoding):
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_text_with_a_byte_order_mark(text, encoding):
    assert decode_text(f"\N{BYTE ORDER MARK}{text}".encode(encoding)) == text


@pytest.mark.parametrize(
    ("comment", "encoding"), [("šťastný", "cp1250"), ("Матрица", "cp1251"), ("検査行列", "cp932")]
)
def test_another_code_page_spoils_only_a_comment(comment, encoding):
    first_line, _, rest = decode_text(f"# {comment}\n{ROWS}".encode(encoding)).partition("\n")
    assert first_line.startswith("# ")
    assert rest == ROWS


def test_a_code_page_behind_the_mark_of_utf_8():
    text = f"{ROWS}# für\n"
    assert decode_text(codecs.BOM_UTF8 + text.encode("cp1252")) == text


def test_the_first_letter_may_come_late():
    text = ROWS * 50_000 + "# für\n"
    assert decode_text(text.encode()) == text


@pytest.mark.parametrize("encoding", ["ascii", "utf-16", "utf-16-be", "utf-32-be"])
def test_a_dos_file(encoding):
    assert decode_text("1 0 1\r\n0 1 1\r\n\x1a".encode(encoding)) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_frames_are_text_in_any_encoding(encoding):
    assert is_text(ROWS.encode(encoding))


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<i4"])
def test_samples_that_begin_like_a_digit_are_no_text(dtype):
    assert not is_text(np.array([ord("1"), -50, -47, 52] * 40, dtype).tobytes())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ROWS.encode("utf-16")[:-1], "byte 24: damaged UTF-16"),
        (bytes(range(32))[::-1], "neither text nor"),
        (ROWS.encode() * 50 + b"\0", "neither text nor"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(GdbfError, match=message):
        decode_text(data)
