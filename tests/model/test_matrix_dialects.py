"""Long headers, alists with a field size, raw binary, interleaving and blank columns."""

import re
from pathlib import Path

import numpy as np
import pytest

from gdbf_model import Code, Design, GdbfError, analyse, read_code, write_code
from gdbf_model.codes.structure import folds

INPUTS = Path(__file__).parent / "samples" / "inputs"
SMALL = read_code(INPUTS / "small_expected.qc")
SHIFTS = "1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28\n"
DENSE = "1 0 0 1 0 1\n0 1 1 0 1 0\n0 0 1 0 1 1\n1 0 0 1 0 0\n"


def advised_code(message):
    """Return the Python that a message quotes."""
    return re.search("`(.*?)`", message)[1]


def test_a_header_of_three_lines(read):
    assert read(INPUTS / "three_line_header.txt") == read(f"5 3 31\n{SHIFTS}")


@pytest.mark.parametrize(
    "header",
    [
        "3 5\n5 3\n31\n",
        "5 3\n31\n3 5\n",
        "5 3 31\n3 5\n",
        "3 5\n31\n",
        "5 3 31\n3 5\n3 3 3 3 3\n5 5 5\n",
    ],
)
def test_other_long_headers(read, header):
    assert read(header + SHIFTS)[0] == read(f"5 3 31\n{SHIFTS}")[0]


def test_weights_above_a_dense_matrix(read):
    assert read(f"6 4\n2 3\n{DENSE}") == read(DENSE)


@pytest.mark.parametrize("header", ["5 3\n4 5\n31\n", "5\n3\n31\n64\n", "5 3\n155 64\n31\n"])
@pytest.mark.parametrize("keys", [{}, {"lift": 31}])
def test_an_unknown_header_is_named(read, header, keys):
    with pytest.raises(GdbfError, match=r":1: lines 1-\d look like a header.*put # before"):
        read(header + SHIFTS, **keys)
    commented = re.sub(r"(?m)^(?=\d)", "#", header)
    assert read(commented + SHIFTS, lift=31) == read(f"5 3 31\n{SHIFTS}")


def test_a_damaged_row_is_not_taken_for_a_header(read):
    with pytest.raises(GdbfError) as refusal:
        read("5 3 31\n1 2 4 8 16\n5 10 20 9\n25 19 7 14 28\n3 6 12 24 17\n")
    assert "look like a header" not in str(refusal.value)


def alist_with_coefficients(place, field=2, coefficient=1):
    lines = (INPUTS / "field2.alist").read_text().splitlines()
    lists = lines[4 : 4 + SMALL.n + SMALL.m]
    ones = [re.sub(r"\d+", str(coefficient), line) for line in lists]
    n = SMALL.n
    body = {
        "end": lists + ones,
        "one half": lists + ones[:n],
        "each half": lists[:n] + ones[:n] + lists[n:] + ones[n:],
        "each list": [line for pair in zip(lists, ones, strict=True) for line in pair],
        "each entry": [re.sub(r"(\d+)", rf"\1 {coefficient}", line) for line in lists],
    }[place]
    return "\n".join([f"{n} {SMALL.m} {field}", *lines[1:4], *body]) + "\n"


@pytest.mark.parametrize("place", ["end", "one half", "each half", "each list", "each entry"])
def test_an_alist_with_a_field_size(read, place):
    assert read(alist_with_coefficients(place)) == (SMALL, "")
    with pytest.raises(GdbfError, match=r":1: a code over GF\(64\)"):
        read(alist_with_coefficients(place, field=64, coefficient=7))
    with pytest.raises(GdbfError, match="only binary codes"):
        read(alist_with_coefficients(place, coefficient=7))


@pytest.mark.parametrize("form", ["packed", "like a pickle", "bytes"])
def test_the_advice_on_raw_binary_works(tmp_path, monkeypatch, form):
    matrix = SMALL.to_matrix().toarray()
    if form == "like a pickle":
        matrix[0, 14] = 1
    data = matrix.tobytes() if form == "bytes" else np.packbits(matrix, axis=1).tobytes()
    monkeypatch.chdir(tmp_path)
    Path("h.bin").write_bytes(data)
    with pytest.raises(GdbfError, match="neither text nor") as refusal:
        read_code("h.bin")
    exec(advised_code(str(refusal.value)), {"numpy": np, "FILE": "h.bin", "M": 48, "N": 128})
    assert read_code("H.npy") == Code.from_matrix(matrix)


def test_the_advice_on_interleaved_columns_works(tmp_path, monkeypatch):
    code = read_code(INPUTS / "interleaved.alist")
    facts = analyse(Design.for_code(code))
    assert (facts.lift, facts.interleaved_lift) == (None, 16)
    with pytest.raises(GdbfError, match="Z = 16, but its columns are interleaved"):
        Design.for_code(code, fold=4)

    monkeypatch.chdir(tmp_path)
    advice = next(warning for warning in facts.warnings if "interleaved" in warning)
    exec(advised_code(advice), {"write_code": write_code, "Code": Code, "c": code})
    assert read_code("blocks.alist") == SMALL
    assert Design.for_code(read_code("blocks.alist"), fold=4).fold == 4


def test_interleaved_rows_need_no_reordering():
    rows = SMALL.rows % 16 * 3 + SMALL.rows // 16
    code = Code(SMALL.n, SMALL.m, rows, SMALL.columns)
    assert folds(code)[-1] == 16
    assert analyse(Design.for_code(code)).interleaved_lift is None

    columns = SMALL.columns % 16 * 8 + SMALL.columns // 16
    both = Code(SMALL.n, SMALL.m, rows, columns)
    assert analyse(Design.for_code(both)).interleaved_lift == 16


def test_a_blank_column_is_questioned_only_below_a_heading(read):
    rows = DENSE.replace(" ", ",").replace("\n", ",\n")
    assert read(rows) == read(DENSE)
    assert read(f"b0,b1,b2,b3,b4,b5,\n{rows}") == read(DENSE)
    assert "the blank cells below 'b6'" in read(f"b0,b1,b2,b3,b4,b5,b6\n{rows}")[1]


def test_a_fraction_is_no_index_pointer(read):
    with pytest.raises(GdbfError, match=r":2: .*'1\.5'"):
        read("1 4 6\n1.5 1\n")
