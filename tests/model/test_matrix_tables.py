"""Tables as people publish them: in source text, as lists, among others, under labels."""
# ruff: noqa: E501 - A case reads best on one line.

import io
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from gdbf_model import Code, GdbfError, load_design, read_code

INPUTS = Path(__file__).parent / "samples" / "inputs"
H = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 1, 0, 1, 0], [0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 1]])
B = [[0, 1, 2, -1], [3, -1, 4, 0], [-1, 2, 0, 1]]


def expanded(base, z):
    def block(shifts):
        rolled = (np.roll(np.eye(z), s, axis=1) for s in np.ravel(shifts) if s >= 0)
        return sum(rolled, np.zeros((z, z)))

    return Code.from_matrix(np.block([[block(shifts) for shifts in row] for row in base]))


DENSE, SMALL = Code.from_matrix(H), expanded(B, 5)
TANNER = expanded([[5**i * 2**j % 31 for j in range(5)] for i in range(3)], 31)
RING = Code.from_checks(6, [[0, 1, 2], [2, 3, 4], [4, 5, 0]])
DOUBLE = expanded([[(0, 2), 1, -1], [3, (1, 4), 0]], 5)


def lines(rows, between=" ", form="{}\n"):
    return "".join(form.format(between.join(map(str, row))) for row in rows)


ROWS, BRACED = lines(B), lines(B, ", ", "  {{{}}},\n")
EDGES = np.argwhere(H)
TRIPLES = [(i, j, s) for i, row in enumerate(B) for j, s in enumerate(row) if s >= 0]


def mat(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


def short(value):
    return re.sub(r"\W+", "_", getattr(value, "name", str(value)))[:30]


FIVE = {"lift": 5}
SILENT = [
    (INPUTS / "tanner_inline.h", {"lift": 31}, TANNER),
    (INPUTS / "base_and_z.mat", {}, TANNER),
    (INPUTS / "tanner_z_line.txt", {}, TANNER),
    (INPUTS / "several.mat", {"lift": 31, "variable": "H_a"}, TANNER),
    (INPUTS / "two_codes.txt", {"lift": 31, "variable": "code A"}, TANNER),
    (INPUTS / "two_codes.txt", {"lift": 31, "variable": 1}, TANNER),
    *((INPUTS / name, {}, SMALL) for name in ("base.json", "base_with_z.m", "base_z_title.txt")),
    *(
        (INPUTS / name, FIVE, SMALL)
        for name in ("base_dots.m", "base_np.py.txt", "base_nan.txt", "base_triples.csv")
    ),
    (INPUTS / "base_unreduced.txt", {**FIVE, "reduce_shifts": "modulo"}, SMALL),
    (INPUTS / "dense_inline.h", {}, DENSE),
    (INPUTS / "dense_repr.txt", {}, DENSE),
    (INPUTS / "edges_1based.csv", {"layout": "edges"}, DENSE),
    (INPUTS / "row_lists.txt", {"layout": "rows"}, RING),
    (INPUTS / "peg_rows.dat", {}, RING),
    # C and its kin
    (f"/* rate 1/4 [1] */\n#define Z 5\n#define R 3\nint b[R][4] = {{\n{BRACED}}};", {}, SMALL),
    (f"int b[3][4] = {{{lines(B, ',', '{},')}}};", FIVE, SMALL),
    (f"#define X (-1)\nint b[][4] {{\n{BRACED.replace('-1', 'X')}}};", FIVE, SMALL),
    (f"static int[][] base =\n  new int[][] {{\n{BRACED}}};", FIVE, SMALL),
    (f"std::vector<std::vector<int>> b = {{ // shifts\n{BRACED}}};", FIVE, SMALL),
    (f"int t[2][3][4] = {{{{{BRACED.replace('2', '3')}}}, {{{BRACED}}}}};", {**FIVE, "variable": "t[1]"}, SMALL),
    (f"const B: [[i8; 4]; 3] = {B};\nconst Z: usize = 5;", {}, SMALL),
    ("int b[3][4] = '{'{0, 8'd1, 0x2, -1}, '{3u, - 1, 4, 0}, '{-1, 2, 0, 1}};", FIVE, SMALL),
    # Python and JSON
    (f'"""Uses [[1, 2], [3, 4]]."""\nalpha = 2\nz = 5\nb = np.array({B}, dtype=int)\n', {}, SMALL),
    (f"b = {str(B).replace('-1', 'None')}", FIVE, SMALL),
    (f"b = {tuple(map(tuple, B))}", FIVE, SMALL),
    (f"b = np.array({np.ravel(B).tolist()}).reshape(3, 4)", FIVE, SMALL),
    (f"b = np.array({np.transpose(B).tolist()}).T", FIVE, SMALL),
    (f'b = """\n{ROWS.replace("-1", "-")}"""', FIVE, SMALL),
    (np.array2string(H.astype(float), max_line_width=14), {}, DENSE),
    (repr(H.astype(bool)), {}, DENSE),
    (json.dumps(lines(H, "").split()), {}, DENSE),
    (json.dumps({"code": {"name": "a [b]", "Z": 5, "base": B}}, indent=1), {}, SMALL),
    (json.dumps({"1/4": {"z": 5, "b": B}, "x": {"z": 7, "b": B[:2]}}), {"variable": "1/4"}, SMALL),
    (json.dumps([{"z": 7, "b": B[:2]}, {"z": 5, "b": B}]), {"variable": 2}, SMALL),
    (json.dumps([dict(zip(("row", "col", "shift"), x, strict=True)) for x in TRIPLES]), FIVE, SMALL),
    (json.dumps({"rows": EDGES[:, 0].tolist(), "cols": EDGES[:, 1].tolist()}), {}, DENSE),
    (json.dumps({"0": [0, 1, 2], "1": [2, 3, 4], "2": [0, 4, 5]}), {"layout": "rows"}, RING),
    ("b = [[(0, 2), 1, -1], [3, (1, 4), 0]]", FIVE, DOUBLE),
    ('{"b": [[[0, 2], [1], []], [[3], [1, 4], [0]]]}', FIVE, DOUBLE),
    # MATLAB
    (f"function H = f(x)\ny = x'; % it's\nH = [{lines(B, ' ', '{};...' + chr(10))}];", FIVE, SMALL),
    ("P = [0 1 ...\n 2 -1\n3 -1 4 0\n-1 2 0 1]", FIVE, SMALL),
    (f"%{{\nP = [1 2; 3 4];\n%}}\nP = [{ROWS}];", FIVE, SMALL),
    (f"a.z = 7;\na.base = [1 2; 3 4];\ncode.base = [{ROWS}];\ncode.z = 5;", {"variable": "code.base"}, SMALL),
    (f"if x\n H = [1 2; 3 4];\nelse\n H = [{ROWS}];\nend", {**FIVE, "variable": "H@4"}, SMALL),
    ("b = {[0 2], 1, []; 3, [1 4], 0};", FIVE, DOUBLE),
    (f"B =\n\n Columns 1 through 3\n\n{lines(np.array(B)[:, :3])}\n Column 4\n\n-1\n0\n1\n", FIVE, SMALL),
    (mat(code={"base": B, "z": 5}, other={"base": B[:2], "z": 9}), {"variable": "code"}, SMALL),
    (mat(H=H, Z=3), {}, DENSE),
    (mat(B=np.where(np.array(B) < 0, np.nan, B)), FIVE, SMALL),
    (mat(H_rows=[[1, 4, 6], [2, 3, 5], [3, 5, 0], [4, 6, 0], [1, 0, 0]]), {"layout": "rows"}, Code.from_matrix([*H, np.eye(6)[0]])),
    (f"# name: Z\n# type: scalar\n5\n\n# name: B\n# type: matrix\n# rows: 3\n# columns: 4\n{ROWS}", {}, SMALL),
    # Plain tables
    (f"4 3 5\n[{ROWS}]", {}, SMALL),
    (f"4\n3\n5\n{ROWS}", {}, SMALL),
    (f"{ROWS}Z = 5\n", {}, SMALL),
    (f"Shifts of each circulant\n{lines(B[1:] + B[:1])}", FIVE, expanded(B[1:] + B[:1], 5)),
    (f"Blocks, each circulant 3 x 4\n{ROWS}", FIVE, SMALL),
    (f"Lifting size: 5\n{ROWS}", {}, SMALL),
    (f"Z = 10\n{lines(2 * np.array(B) + (np.array(B) > 1))}", {**FIVE, "reduce_shifts": "scale"}, SMALL),
    (lines(4 * np.array(B)), {**FIVE, "reduce_shifts": "scale:20"}, SMALL),
    ("".join(f"row {i}: {row}\n" for i, row in enumerate(ROWS.splitlines())), FIVE, SMALL),
    ("\\hline\n" + lines(B, " & ", "{} \\\\\n") + "\\hline\n", FIVE, SMALL),
    ("|a|b|c|d|\n|---|---|---|---|\n" + lines(B, " | ", "| {} |\n"), FIVE, SMALL),
    (lines(B, ",").replace("-1", ""), {**FIVE, "layout": "base"}, SMALL),
    ("0 1 2\n0 2 4\n", {**FIVE, "layout": "base"}, expanded([[0, 1, 2], [0, 2, 4]], 5)),
    ("% a\n0 1 2 -1\n\n% b\n3 -1 4 0\n-1 2 0 1\n", {**FIVE, "variable": "all"}, SMALL),
    # Lists
    ("1 4 6\n2 3 5\n3 5\n4 6\n", {"layout": "rows"}, DENSE),
    ("0 3 5\n1 2 4\n2 4 -1\n3 5 -1\n", {"layout": "rows"}, DENSE),
    ("0: 0 3 5\n1: 1 2 4\n2: 2 4\n3: 3 5\n", {"layout": "rows"}, DENSE),
    ("0\n1\n1 2\n0 3\n1 2\n0 3\n", {"layout": "columns"}, DENSE),
    ("6 4 3\n1 4 6\n2 3 5\n3 5 0\n4 6 0\n", {}, DENSE),
    (lines(EDGES), {"layout": "edges"}, DENSE),
    ("bit,check\n" + lines(EDGES[:, ::-1], ","), {}, DENSE),
    ("# row col\n" + lines(EDGES + 1), {}, DENSE),
    (lines((EDGES + 1)[::-1]), {"layout": "edges"}, DENSE),
    (lines(EDGES + 1, " ", "{} 1\n") + "4 7 0\n", {}, Code.from_matrix(np.pad(H, ((0, 0), (0, 1))))),
    (lines(np.add(TRIPLES, (1, 1, 0))), {**FIVE, "layout": "shifts"}, SMALL),
]  # fmt: skip
ASSUMED = [
    (INPUTS / "tanner_index.csv", {"lift": 31}, TANNER, "labels"),
    (INPUTS / "base_pandas_both.csv", FIVE, SMALL, "labels"),
    (INPUTS / "base_z_rows_cols.txt", {}, SMALL, "`Z rows cols`"),
    (ROWS.replace("-1", "(1)"), FIVE, SMALL, "way to write -1"),
    ("row,col,shift,note\n" + lines(TRIPLES, ",", "{},ok\n"), FIVE, SMALL, "columns 'note'"),
    ("n/a,1\n" + lines(EDGES, ","), {"layout": "edges"}, DENSE, "line 1 is a title"),
    (lines(2 * H), FIVE, expanded(2 * H, 5), "each 0 is a block with the shift 0"),
    ("4 2\n" + lines(EDGES + 1), {"layout": "edges"}, Code(6, 4, [3, *EDGES[:, 0]], [1, *EDGES[:, 1]]), "out of order"),
    (f"20 15 5\n{ROWS}", {}, SMALL, "`n m Z`"),
    (f"% Z = 5\n{ROWS}", {}, SMALL, "Z = 5 of line 1"),
    (f"% Z = 96\n{ROWS}", FIVE, SMALL, "overrules the file's Z = 96"),
    (f"Z = 9;\nP = [1 2; 3 4];\nZ = 5;\nP = [{ROWS}];", {"variable": 2}, SMALL, "Z = 5 of line 3"),
    (f"P = [{ROWS}];\nZ = 5;\nP = [1 2; 3 4];\nZ = 9;", {"variable": 1}, SMALL, "Z = 5 of line 5"),
    (f"H = [{lines(H)}];\nH2 = [1 1; 0 1];", {}, DENSE, "takes another: 'H2'"),
    (f"b = [{lines(B, ', ', '{},' + chr(10))}]", FIVE, SMALL, "each line of the list is a row"),
    (f"int b[4][4] = {{{BRACED}}};", FIVE, SMALL, "declared with 4 rows"),
    (f"first 9 9 9 9 row\n{ROWS}", FIVE, SMALL, "line 1 is a title"),
    (f"{ROWS}\n{ROWS}".replace("\n", " \n"), FIVE, expanded(B + B, 5), "parts of one table"),
    ("0 1 2 3\n0 1 2 -1\n2 0 -1 1\n", {"lift": 3}, expanded([B[0], [2, 0, -1, 1]], 3), "is a heading"),
    (lines(TRIPLES), FIVE, SMALL, r"\(row, column, shift\)"),
    ("3 4 5\n" + lines(TRIPLES), {}, SMALL, "line 1 as the sizes"),
    *(
        (header + lines(EDGES + origin), {"layout": "edges"}, DENSE, "as the sizes")
        for header in ("4 6\n", "6 4\n", "4 6 10\n", "10\n", "6\n4\n")
        for origin in (0, 1)
    ),
    ("4 6 10\n" + lines(EDGES + 1), {}, DENSE, "as the sizes"),
    ("4 6\n" + lines(EDGES), {}, DENSE, "as the sizes"),
    ("4 6 10\n" + lines(EDGES + 1, " ", "{} 1\n"), {}, DENSE, "as the sizes"),
    (",row,col\n" + lines(np.c_[range(10), EDGES], ","), {}, DENSE, "labels"),
    ("4 6\n1 4 6\n2 3 5\n3 5\n4 6\n", {}, DENSE, "as the sizes"),
    ("1 4 6\n2 3 5\n3 5 0\n4 6 0\n", {"layout": "rows"}, DENSE, "padding"),
    ("3 1 4 6\n3 2 3 5\n2 3 5\n2 4 6\n", {"layout": "rows"}, DENSE, "its length"),
]  # fmt: skip


@pytest.mark.parametrize(("content", "keys", "code"), SILENT, ids=short)
def test_tables(read, content, keys, code):
    assert read(content, **keys) == (code, "")


@pytest.mark.parametrize(("content", "keys", "code", "assumption"), ASSUMED, ids=short)
def test_what_is_assumed_is_said(read, content, keys, code, assumption):
    found, said = read(content, **keys)
    assert found == code
    assert re.search(assumption, said)


def test_a_first_row_that_counts_is_questioned_and_can_be_settled(read):
    text = (INPUTS / "tanner_pandas.csv").read_text()
    code, said = read(text, lift=31)
    assert code.m == 4 * 31 and "may be a heading. If it is, put # before it" in said
    assert read(f"#{text}", lift=31) == (TANNER, "")


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (INPUTS / "two_codes.txt", {"lift": 31}, "two tables.*'code A'.*'code B'.*variable=NAME"),
        (INPUTS / "base_and_z.mat", {"lift": 32}, "has Z = 31, but lift is 32"),
        (INPUTS / "base_z_title.txt", {"lift": 7}, ":1: the file has Z = 5, but lift is 7"),
        (INPUTS / "base_unreduced.txt", FIVE, "out of range.*reduce_shifts=modulo"),
        (INPUTS / "base_unreduced.txt", {**FIVE, "reduce_shifts": "scale"}, "which Z to scale"),
        (INPUTS / "row_lists.txt", {}, "`lift`.*layout=rows gives n = 6, m = 3.*layout=columns"),
        (INPUTS / "edges_1based.csv", {}, r"could be a list of edges \(--set layout=edges"),
        (INPUTS / "cells.mat", {"lift": 31}, "'BG' is a 2 x 3 cell array"),
        (INPUTS / "three_d.mat", {"lift": 31}, r"'BG' is a 3-D array \(3 x 5 x 2\)"),
        (INPUTS / "dvb_table.csv", {}, "could be a DVB-S2 address table"),
        (INPUTS / "nr_table.csv", {}, "a 3GPP shift table"),
        (INPUTS / "several.mat", {"variable": "G"}, "no variable 'G'; its tables: 'H_a', 'H_b'"),
        (INPUTS / "base_and_z.mat", {"variable": "Z"}, "'Z' is a single value, not a table"),
        (INPUTS / "h6.csv", {"layout": "wide"}, "must be one of dense, base"),
        (INPUTS / "h6.csv", {"reduce_shifts": "modulo"}, "reduce_shifts does not apply"),
        (INPUTS / "row_lists.txt", {"layout": "rows", "lift": 6}, "lift applies only"),
        (f"a = {B}\nb = {B[:2]}", FIVE, r"any of 'a' \(line 1\), 'b' \(line 2\)"),
        (f"int b[3][4] = {{\n{BRACED}", FIVE, ":1: .*truncated"),
        (f"int b[2][4] = {{\n{BRACED}}};", FIVE, "declared with 2 rows, and has 3"),
        (f"int b[3][4] = {{\n{BRACED.replace('4', 'Q')}}};", FIVE, ":3: .*'Q' is neither"),
        (f"P = [{ROWS}] * 2;", FIVE, r"with '\* 2;', and gdbf runs no code"),
        (f"P = reshape([{ROWS}], 4, 3);", FIVE, "runs no code"),
        (repr(np.eye(50, dtype=int)), {}, r"printed with \.\.\."),
        (str(np.arange(4000).reshape(-1, 2)), {"layout": "edges"}, r"printed with \.\.\."),
        ("[" * 500, {}, "nested too deeply"),
        ("1 2 2\n3 4 1\n", {"layout": "rows"}, ":1: this check lists bit 2 twice"),
        ("1 -1 2\n3 4 1\n", {"layout": "rows"}, ":1: the index -1 is negative"),
        ("1 1\n1 2\n1 1\n", {"layout": "edges"}, ":3: this entry is given twice"),
        ("1 1 1\n1 2 3\n", {"layout": "edges"}, ":2: the value '3'"),
        ("4 6 11\n" + lines(EDGES), {"layout": "edges"}, ":1: truncated.* 11 entries"),
        ("4 6 10\n" + lines(EDGES[:7]), {"layout": "edges"}, ":1: this header fits neither"),
        ("1 9999999999\n", {"layout": "edges"}, "limit"),
        ("1 9999999999\n", {"layout": "rows"}, "limit"),
        ("0 9999999999 1\n", {**FIVE, "layout": "shifts"}, "limit"),
    ],
    ids=short,
)
def test_refusals_name_the_cause(read, content, keys, message):
    with pytest.raises(GdbfError, match=message):
        read(content, **keys)


def test_a_design_file_holds_the_reading_keys(tmp_path):
    source = json.dumps(str(INPUTS / "several.mat"))
    (tmp_path / "d.toml").write_text(f'code = {source}\nlift = 31\nvariable = "H_a"\n')
    assert load_design(tmp_path / "d.toml").code == TANNER
    assert load_design(tmp_path / "d.toml", code=str(INPUTS / "h6.csv")).code == DENSE
    assert read_code(INPUTS / "row_lists.txt", layout="rows") == RING


def test_info_says_how_the_file_was_read(gdbf):
    done = gdbf("info", INPUTS / "base_with_z.m", "--json")
    assert done.json["read_as"] == (
        "source text; variable P (line 2); a base matrix; 3 x 4 blocks, with Z = 5 from the file"
    )
    assert re.search(r"read as +text; each check's bits", gdbf("info", INPUTS / "peg_rows.dat").out)


def test_fuzzed_tables_are_read_or_refused(read):
    rng, outcomes = random.Random(1), set()
    pieces = [*"[]{}()'\"\n ,;:=-.&%#019", "...", "/*", '"""', "Z = 3\n", "\n\n", "9" * 30, "x", ""]
    for content, keys, *_ in SILENT + ASSUMED:
        data = content.read_bytes() if isinstance(content, Path) else content
        data = data.encode() if isinstance(data, str) else data
        for _ in range(12):
            changed = bytearray(data)
            for _ in range(rng.choice([1, 2, 4])):
                at = rng.randrange(len(changed) + 1)
                changed[at : at + rng.choice([0, 1, 3, 30])] = rng.choice(pieces).encode()
            try:
                outcomes.add(type(read(bytes(changed), **keys)[0]))
            except GdbfError:
                outcomes.add(GdbfError)
    assert outcomes == {Code, GdbfError}
