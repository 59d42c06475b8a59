"""Source text that changes its table, and arrays of three dimensions."""
# ruff: noqa: E501 - A case reads best on one line.

from pathlib import Path

import numpy as np
import pytest

from gdbf_model import Code, GdbfError, read_code
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.structure import lift_blocks

INPUTS = Path(__file__).parent / "samples" / "inputs"
H = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 1, 0, 1, 0], [0, 0, 1, 0, 1, 1], [1, 0, 0, 1, 0, 0]])
B = np.array([[0, 1, 2, -1], [3, -1, 4, 0], [-1, 2, 0, 1]])


def matlab(matrix):
    return "[" + "; ".join(" ".join(map(str, row)) for row in matrix) + "]"


def numpy(matrix):
    return f"np.array({matrix.tolist()})"


def braces(array):
    return str(np.asarray(array).tolist()).replace("[", "{").replace("]", "}")


@pytest.mark.parametrize(
    "source",
    [
        *(f"H = {matlab(H.T)};\nH = {value};" for value in ("H'", "H.'", "transpose(H)", "sparse(logical(H'))", "(H)'")),
        *(f"H = {numpy(H.T)}\nH = {value}\n" for value in ("H.T", "np.transpose(H)", "H.transpose().astype(int)", "H.T % 2")),
        f"H = {matlab(H.T)}; H = H'; % rows are checks",
        f"H = {matlab(H.T)};\n" + "x = 1;\n" * 1000 + "  H = H';",
        f"H = transpose({matlab(H.T)});",
        f"H = np.transpose({numpy(H.T)})",
        f"H = fliplr({matlab(H[:, ::-1])});",
        f"H = {numpy(H[::-1, ::-1])}[::-1]\nH = H[:, ::-1]",
        f"H = {matlab(H[::-1].T)};\nH = H';\nH = flipud(H);",
        f"H = {matlab(3 * H)};\nH = mod(H, 2);",
        f"H = {numpy(3 * H)}\nH %= 2",
        f"def matrix():\n    H = {numpy(H.T)}\n    return H.T\n",
        f"A = {matlab(H.T)};\nH = A';",
        f"A = {matlab(H.T)};\nH = sparse(A);\nH = H';",
        # These leave the table as it is.
        f"H = {matlab(H)};\nHt = H';\ns = mod(H * x', 2);\nx = [1 0 1];\nx = x';",
        f"H = {matlab(H)};\nif big\n  H = sparse(H);\nend\n% H = H';",
        f"H = {numpy(H)}\ndef reduce(H):\n    H[0] ^= H[1]\n    H = H.T\ndecode(H=H.T)",
        f"H = {matlab(H)};\nfunction r = reduce(H)\nH(1, :) = 0;\nend",
        f"int H[4][6] = {braces(H)};\nvoid f() {{\n  if (H[i][j]) out[i] = H[i][j] == 1;\n}}",
        f"H = galois.GF2({H.tolist()})",
    ],
    ids=lambda source: source[-30:],
)  # fmt: skip
def test_plain_changes_are_applied(read, source):
    assert read(source) == (Code.from_matrix(H), "")


@pytest.mark.parametrize(
    "source",
    [
        f"P = {matlab(B + 1)} - 1;",
        f"P = {matlab(B + 1)};\nP = P - 1;",
        f"P = {numpy(B + 1)}\nP -= 1",
        f"P = {matlab(np.where(B < 0, 9, B))};\nP(P == 9) = -1;",
        f"P = {matlab(B)};\nH = ldpcQuasiCyclicMatrix(5, P);",
        f"P = {numpy(B)}\nH = np.zeros((P.shape[0] * 5, 20))\nH[:5, :5] = shifted(P[0, 0])",
        f"P = {matlab(B.T)};\nH = expand(P', 5);",
    ],
    ids=range(7),
)
def test_shifts_are_followed(read, source):
    blocks = [(row, column, B[row, column]) for row, column in np.argwhere(B >= 0)]
    assert read(source, lift=5) == (lift_blocks(blocks, B.shape, 5), "")


def test_a_change_after_the_branches_applies_to_each(read):
    source = f"if a\n  H = {matlab(H.T)};\nelse\n  H = {matlab(H[::-1])};\n  H = H';\nend\nH = H';"
    assert read(source, variable=1)[0] == Code.from_matrix(H)
    assert read(source, variable=2)[0] == Code.from_matrix(H[::-1])


@pytest.mark.parametrize(
    "change",
    [
        "H(2, 3) = 0;",
        "H(:, end) = [];",
        "H = [H eye(4)];",
        "H = H(:, order);",
        "H = 1 - H;",
        "H = rot90(H);",
        "H = H' * H;",
        "H[0] ^= H[1]",
        "H[0], H[1] = H[1], H[0]",
        "H = np.roll(H, 1, axis=1)",
        "H.reverse()",
        "del H[0]",
        "np.random.shuffle(H)",
        "if tall, H = H'; end",
        "if tall: H = H.T",
        "void f() { H[1][2] = 0; }",
    ],
)
def test_any_other_change_is_refused_by_its_line(read, change):
    with pytest.raises(
        GdbfError, match=r"matrix:3: variable 'H': this line .*change.*runs no code"
    ):
        read(f"H = {matlab(H)};\nx = 1;\n{change}\n")


@pytest.mark.parametrize(
    "value",
    ["1 - @", "~@", "kron(@, eye(2))", "circshift(@, 1, 2)", "np.array(@)[:, 1:]", "[@ eye(4)]"],
)
def test_code_around_a_literal_is_refused(read, value):
    with pytest.raises(GdbfError, match=r"matrix:1: .*runs no code"):
        read(f"H = {value.replace('@', matlab(H))};")


@pytest.mark.parametrize("value", ["[P eye(4)]", "[P' eye(6)]", "np.hstack([P, I])", "P(:, 1:5)"])
def test_a_part_of_h_is_not_taken_for_h(read, value):
    source = f"P = {matlab(H)};\nH = {value};"
    with pytest.raises(GdbfError, match=r"matrix:2: variable 'H': it is computed .*variable=P"):
        read(source)
    assert read(source, variable="P") == (Code.from_matrix(H), "")


def test_an_unknown_function_of_a_dense_table_draws_a_warning(read):
    assert "the call on line 2" in read(f"A = {matlab(H)};\nH = convert(A);")[1]


def test_a_transposed_base_matrix(read):
    assert read(INPUTS / "transposed.m") == (BUILTIN_CODES["tanner"](), "")


def test_a_c_array_of_three_dimensions(read):
    code, said = read(INPUTS / "three_dims.c", lift=31)
    assert code == read_code(INPUTS / "three_dims_expected.qc")
    assert "each innermost list holds the shifts of one block" in said


PADDED = np.array([[[0, 2], [1, -1], [-1, -1]], [[3, -1], [1, 4], [0, -1]]])


@pytest.mark.parametrize(
    "source",
    [
        f"int b[2][3][2] = {braces(PADDED)};",
        f"int b[][COLUMNS][2] = {braces(PADDED)};",
        f"int b[2][3][2] = {braces(PADDED.ravel())};",
        f"int b[2][3][2] = {braces(PADDED.reshape(2, 6))};",
        f"b = {PADDED.tolist()}",
    ],
    ids=range(5),
)
def test_blocks_may_be_padded(read, source):
    assert read(source, lift=5)[0] == read("3 2 5\n0&2 1 -1\n3 1&4 0\n")[0]


def test_an_array_of_one_page_is_that_page(read):
    assert read(f"int H[1][4][6] = {braces([H])};") == (Code.from_matrix(H), "")


def test_the_pages_of_an_array_can_still_be_chosen(read):
    edges = np.argwhere(H)
    source = f"int edges[2][{len(edges)}][2] = {braces([edges, edges[::-1]])};"
    assert read(source, variable=1, layout="edges")[0] == Code.from_matrix(H)
