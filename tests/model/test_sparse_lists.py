"""Compressed rows and columns, edges under named sizes, C declarations, and senseless readings."""
# ruff: noqa: E501 - A case reads best on one line.

import io
import json
import random
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from gdbf_model import Code, Design, GdbfError, load_design, read_code, save_design, write_code
from gdbf_model.codes.structure import lift_blocks

INPUTS = Path(__file__).parent / "samples" / "inputs"
SMALL = lift_blocks([(i, j, i * j % 5) for i in range(3) for j in range(4)], (3, 4), 5)
H = SMALL.to_matrix().toarray()
CSR, CSC = sparse.csr_array(H), sparse.csc_array(H)
RP, RI, CP, CI = (x.tolist() for x in (CSR.indptr, CSR.indices, CSC.indptr, CSC.indices))
ONES = [1] * 60
EDGES = "".join(f"{i} {j}\n" for i, j in np.argwhere(H))
ROWS = "".join(f" {{{', '.join(map(str, check))}}},\n" for check in SMALL.checks)
MASKS = [sum(1 << int(bit) for bit in check) for check in SMALL.checks]


def line(values, between=" ", origin=0):
    return between.join(str(value + origin) for value in values)


def c_list(name, values, width=50):
    return f"static const int {name}[{len(values)}] = {{\n{textwrap.fill(line(values, ', '), width)}\n}};\n"


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


def octave(**lists):
    form = "# name: {}\n# type: matrix\n# rows: 1\n# columns: {}\n {}\n\n"
    return "".join(form.format(name, len(values), line(values)) for name, values in lists.items())


def short(value):
    return re.sub(r"\W+", "_", getattr(value, "name", str(value)))[:30]


BY_ROWS = {"layout": "rows"}
SILENT = [
    (INPUTS / "csc.json", {}),
    (INPUTS / "csc.txt", {}),
    (INPUTS / "ifdef_table.c", {"variable": "checks", **BY_ROWS}),
    (INPUTS / "edges_after_header.txt", {"layout": "edges"}),
    (INPUTS / "edges_after_header.txt", {}),
    # JSON and Python
    (json.dumps({"shape": [15, 20], "indptr": RP, "indices": RI, "data": ONES}), {}),
    (json.dumps({"shape": [15, 20], "indptr": CP, "indices": CI}, indent=2), {}),
    (json.dumps({"format": "csc", "indptr": CP, "indices": CI}), {}),
    (json.dumps({"name": "x", "H": {"row_ptr": RP, "col_idx": RI}, "punctured": [1, 2]}), {}),
    (json.dumps({"a": {"rowptr": [0, 2, 4], "colind": [0, 1, 1, 2]}, "b": {"rowptr": RP, "colind": RI}}), {"variable": "b"}),
    (json.dumps({"rowptr": [0, *np.add(RP[1:], 1).tolist()], "colind": [1, *RI], "val": [0, *ONES]}), {}),
    (json.dumps({"indptr": RP, "indices": RI}), BY_ROWS),
    (f"indptr = np.{CSR.indptr!r}\nindices = np.{CSR.indices!r}\nH = csr_matrix((np.ones(60), indices, indptr))", {}),
    (f"H = csc_matrix(({ONES}, {CI}, {CP}), shape=(15, 20))", {}),
    # C
    ("#define N_ROWS 15\n#define NNZ 60\n" + c_list("H_row_ptr", RP) + c_list("H_col_idx", RI), {}),
    (c_list("row_ptr", RP) + c_list("col_ptr", CP) + c_list("row_idx", CI) + c_list("col_idx", RI), {}),
    (c_list("check_start", RP) + c_list("edge_order", range(60)) + c_list("edge_bit", RI), {}),
    ("#define M 15\n#define N 20\n" + c_list("row_start", RP[:-1]) + c_list("col_index", RI), {}),
    (c_list("row_ptr", RP) + "int cols[] = {\n" + ROWS.replace("{", "").replace("}", "") + "};", {}),
    (f"/* CSR */\nint ia[] = {{{line(RP, ',', 1)}}};\nint ja[] = {{{line(RI, ',', 1)}}};", {}),
    # MATLAB, Octave and NumPy
    (f"colptr = [{line(CP, ' ', 1)}];\nrowval = [{line(CI, '; ', 1)}];", {}),
    (saved(scipy.io.savemat, {"jc": CP, "ir": CI, "pr": ONES}), {}),
    (saved(scipy.io.savemat, {"H": {"row_ptr": np.add(RP, 1.0), "col_ind": np.add(RI, 1.0)}}, oned_as="column"), {}),
    (octave(colptr=CP, rowind=CI), {}),
    (saved(np.savez, indptr=CP, indices=CI, shape=(15, 20)), {}),
    (saved(np.savez, indptr=RP, indices=RI, data=ONES, shape=(15, 20)), {}),
    # Plain text
    (f"15 20 60\n{line(RP, ' ', 1)}\n{line(RI, ' ', 1)}\n", {}),
    (f"15,20\n{line(ONES, ',')}\n{line(RI, ',')}\n{line(RP, ',')}\n", {}),
    (f"shape: 15 20\nindptr: {line(CP)}\nindices: {line(CI)}\n", {}),
    (f"# row_ptr\n{textwrap.fill(line(RP), 20)}\n# col_idx\n{textwrap.fill(line(RI), 20)}\n", {}),
    (line([15, 20, 60, *RP, *RI], "\n"), {}),
    (textwrap.fill(line([15, 20, *CP, *CI, *ONES]), 40), {}),
    (f"{line(CP)}\n{line(CI)}\n", {"layout": "columns"}),
    # Declarations
    (f"const uint8_t checks[15][4] PROGMEM\n=\n{{\n{ROWS}}};", {"variable": "checks", **BY_ROWS}),
    (f'const int checks[15][4] __attribute__((section(".rom"), aligned(4))) = {{\n{ROWS}}};', {"variable": "checks", **BY_ROWS}),
    (f"#pragma once\n#if A\nint other[2][2] = {{{{1, 2}}, {{3, 4}}}};\n#else\nint checks[15][4]\n#if B\nROM\n#else\nRAM\n#endif\n = {{{line(RI, ',')}}};\n#endif", {"variable": "checks", **BY_ROWS}),
    (f"#ifdef A\nint t[15][4] ROM = {{\n#else\nint t[15][4] = {{\n#endif\n{ROWS}}};", {"variable": "t", **BY_ROWS}),
    ("#define CHECKS { \\\n" + ROWS.replace("\n", " \\\n") + "}\n", {"variable": "CHECKS", **BY_ROWS}),
    # Edges
    (json.dumps(dict(zip(("row", "col"), np.argwhere(H).T.tolist(), strict=True)), indent=1), {}),
    (c_list("row", SMALL.rows, 30) + c_list("col", SMALL.columns), {}),
    (f"nc: 20\nmc: 15\nnct: 20\nnnz: 60\npuncture [0]:\nshorten [0]:\n{EDGES}", {}),
    (f"N = 20\nM = 15\n\n{EDGES}", {}),
    (f"# rows 15\n# columns 20\n# nonzeros 60\n{EDGES}", {}),
    ("bits,20\nchecks,15\n" + "".join(f"{j + 1},{i + 1}\n" for i, j in np.argwhere(H)), {"layout": "edges"}),
]  # fmt: skip


@pytest.mark.parametrize(("content", "keys"), SILENT, ids=short)
def test_the_small_code_however_it_is_saved(read, content, keys):
    assert read(content, **keys) == (SMALL, "")


def test_the_small_code_is_the_one_in_the_files():
    assert (SMALL.n, SMALL.m, SMALL.edges, SMALL.rank) == (20, 15, 60, 13)
    assert SMALL.checks[0].tolist() == [0, 5, 10, 15]


@pytest.mark.parametrize(
    ("content", "keys", "assumption"),
    [
        (json.dumps({"indptr": CP, "indices": CI}), {}, "assumed compressed sparse columns.*layout=rows"),
        (f"20 15 60\n{line(CP)}\n{line(CI)}\n", {}, "assumed compressed sparse columns"),
        (json.dumps({"rowptr": RP, "colind": np.add(RI, 1).tolist()}), {}, "indices count from 1"),
        (f"bits: 20\nshortened [2]: 0 1\n{EDGES}", {}, "no bit is shortened, in spite of line 2"),
        (f"degrees: 3 3 3 3 3 3 3\n{EDGES}", {"layout": "edges"}, "line 1 is a title"),
        (f"int t[][4] = {{\n#ifdef ALL\n{ROWS}#endif\n}};", BY_ROWS, "preprocessor makes of line 2"),
    ],
    ids=short,
)  # fmt: skip
def test_what_is_assumed_is_said(read, content, keys, assumption):
    code, said = read(content, **keys)
    assert code == SMALL and re.search(assumption, said)


def test_a_header_marks_punctured_bits_and_sizes(read):
    assert read(INPUTS / "edges_after_header.txt")[0].punctured == (3, 4, 5, 6, 7, 8)
    assert read(f"bits: 22\nchecks: 15\nones: 60\n{EDGES}")[0].n == 22
    assert read(json.dumps({"shape": [15, 22], "indptr": RP, "indices": RI}))[0].n == 22


def test_the_values_of_a_compressed_base_matrix_are_shifts(read):
    shifts = [i * j % 5 for j in range(4) for i in range(3)]
    base = {"colptr": [0, 3, 6, 9, 12], "rowval": [0, 1, 2] * 4, "nzval": shifts}
    assert read(json.dumps(base), lift=5) == read(json.dumps(base | {"Z": 5})) == (SMALL, "")


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (INPUTS / "shift_pairs.txt", {"lift": 13}, r"104 checks on 26 bits.*next to no information.*\.qc.*3&7"),
        (INPUTS / "flat_lists.c", {"variable": "small_rows"}, ":6: variable 'small_rows' is a flat list of 60"),
        (INPUTS / "flat_lists.c", {}, "'small_rows' is a flat list of 60"),
        (INPUTS / "flat_lists.c", BY_ROWS, "flat list of 60"),
        (INPUTS / "flat_lists.c", {"lift": 31}, "flat list of 60"),
        (c_list("H", H.ravel()), {}, "flat list of 300"),
        (c_list("H_cols", CI), {}, "'H_cols': a flat list of 60"),
        *((INPUTS / "packed_rows.c", keys, "bit masks") for keys in ({}, BY_ROWS, {"lift": 5})),
        (f"uint32_t H[] = {{{', '.join(f'{x:#x}UL' for x in MASKS)}}};", {}, "flat list of 15 bit masks"),
        ("".join(f"{{{x & 255:#04x}, {x >> 8 & 255:#04x}}},\n" for x in MASKS).join("{}"), {}, "bit masks"),
        ("H = '{" + ",\n".join(f"20'h{x:05x}" for x in MASKS) + "};", {}, "bit masks"),
        *(("".join(form.format(x) for x in MASKS), {}, "bit masks") for form in ("{:#x}\n", "{:05X}\n", "{}\n")),
        ("int b[2][3] = {{0x0, 0x4, 0x2}, {0x1, 0x3, 0x1}};", {}, "base matrix.*`lift`.*may also be bit masks"),
        (json.dumps({"colptr": CP, "rowval": CI[:-2]}), {}, "truncated.*span 60 entries.*'rowval' has 58"),
        (f"15 20 60\n{line(CP)}\n{line(CI[:-2])}", {}, ":3: truncated.*span 60 entries"),
        (f"15 20 60\n{line(CP)}\n{line(CI)}\n{line(ONES[:9])}", {}, ":4: truncated.*has 9"),
        (json.dumps({"colptr": [0, 6, *CP[1:]], "rowval": CI}), {}, "go backwards, from 6 to 3"),
        (json.dumps({"colptr": CP[1:], "rowval": CI}), {}, "begins with 3"),
        (json.dumps({"colptr": CP, "rowval": [0.5, *CI[1:]]}), {}, "'rowval' holds 0.5"),
        (json.dumps({"colptr": CP, "rowval": [5, *CI[1:]]}), {}, "check 5 lists bit 0 twice"),
        (json.dumps({"shape": [15, 20], "colptr": CP, "rowval": [15, *CI[1:]]}), {}, "index 15.*out of range"),
        (json.dumps({"shape": [15, 25], "colptr": CP, "rowval": CI}), {}, "neither side.*15 x 25"),
        (json.dumps({"colptr": CP, "rowval": [10**12, *CI[1:]]}), {}, "limit"),
        (json.dumps({"colptr": CP, "rowval": CI, "nzval": [3] * 60}), {}, "value 3.*lift=Z.*non-binary"),
        (INPUTS / "csc.json", {"layout": "edges"}, "layout can only say which"),
        (INPUTS / "csc.json", {"lift": 5}, "lift applies only"),
        (f"bits: 20\nones: 61\n{EDGES}", {}, ":2: truncated.*61 entries, and there are 60"),
        (f"bits: 20\nchecks: 16\n{EDGES}", {}, ":2: truncated.*16 checks on 20 bits.*15 x 20"),
        (INPUTS / "csc.json", BY_ROWS, "next to no information.*layout=columns"),
        (INPUTS / "ifdef_table.c", {"layout": "columns"}, r"\(k = 2\).*Try --set layout=rows"),
        (saved(np.save, H.T), {}, "next to no information.*transpose"),
        (saved(np.savetxt, np.argwhere(H.T), fmt="%d"), {"layout": "edges"}, "next to no information.*bit,check"),
        (saved(np.savetxt, np.eye(9), fmt="%d"), {}, r"\(k = 0\).*MatrixMarket"),
    ],
    ids=short,
)  # fmt: skip
def test_refusals_name_the_cause(read, content, keys, message):
    with pytest.raises(GdbfError, match=message):
        read(content, **keys)


def test_the_advice_for_pairs_of_shifts_gives_a_code(read):
    code, said = read("4 2 13\n0&1 0&3 2&9 1&5\n4&6 0&8 3&7 2&12\n")
    assert (code.n, code.m, said) == (52, 26, "")


def test_small_and_low_rate_codes_still_open(read):
    chain = np.eye(40, dtype=int) + np.roll(np.eye(40, dtype=int), 1, axis=1)
    for matrix in (chain, chain[:-1], np.vstack([H, H[:7] ^ H[8:]])):
        assert read(saved(np.savetxt, matrix, fmt="%d"))[0] == Code.from_matrix(matrix)


@pytest.mark.filterwarnings("ignore:.*each row is a check")
def test_a_matrix_without_information_can_be_given_deliberately(tmp_path):
    code = Code.from_matrix(H.T)
    for name in ("h.alist", "h.mtx", "h.npz"):
        write_code(code, tmp_path / name)
        assert read_code(tmp_path / name) == code
    save_design(Design.for_code(code), tmp_path / "saved.toml")
    assert load_design(tmp_path / "saved.toml").code == code


def test_fuzzed_lists_are_read_or_refused(read):
    rng, outcomes = random.Random(1), set()
    pieces = [*'[]{}()"\n ,;:=-.#019', "9" * 30, "1e999", "nan", "x", ""]
    for content, keys in SILENT:
        data = content.read_bytes() if isinstance(content, Path) else content
        for _ in range(12):
            changed = bytearray(data.encode() if isinstance(data, str) else data)
            for _ in range(rng.choice([1, 2, 4])):
                at = rng.randrange(len(changed) + 1)
                changed[at : at + rng.choice([0, 1, 3, 30])] = rng.choice(pieces).encode()
            try:
                outcomes.add(type(read(bytes(changed), **keys)[0]))
            except GdbfError:
                outcomes.add(GdbfError)
    assert outcomes == {Code, GdbfError}
