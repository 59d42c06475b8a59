"""Making codes in Python."""

import numpy as np
import pytest
from scipy import sparse

from gdbf_model import Code, GdbfError, load_design

H = [[1, 1, 0, 1], [0, 1, 1, 0]]
CODE = Code.from_checks(4, [[3, 0, 1], {1, 2}])


@pytest.mark.parametrize("dtype", [bool, np.uint8, ">i2", np.float16, float, complex, object])
def test_dense_matrices_of_any_type(dtype):
    assert Code.from_matrix(np.array(H, dtype)) == CODE


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("family", [sparse.coo_array, sparse.coo_matrix])
def test_sparse_matrices_of_any_layout(layout, family):
    for dtype in (bool, np.int8, np.float32):
        assert Code.from_matrix(family(np.array(H, dtype)).asformat(layout)) == CODE


def test_a_stored_zero_is_no_edge_and_stays_stored():
    matrix = sparse.csr_array(np.ones((2, 4)))
    matrix.data[:] = np.ravel(H)
    assert Code.from_matrix(matrix) == CODE
    assert matrix.nnz == 8


def test_to_matrix():
    assert CODE.to_matrix().toarray().tolist() == H


def test_a_matrix_becomes_a_design_in_one_step():
    for source in (H, np.array(H), sparse.csr_matrix(H), CODE):
        design = load_design(source, alpha=2)
        assert (design.code, design.alpha) == (CODE, 2)
    assert load_design("tanner-bsc", code=np.array(H), lanes=1).code == CODE


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Code.from_matrix([[1, 2]]), r"H\[0, 1\] is 2: only binary"),
        (lambda: Code.from_matrix([[1, np.nan]]), "is nan"),
        (lambda: Code.from_matrix(sparse.coo_array(([1, 1], ([0, 0], [1, 1])))), "is 2"),
        (lambda: Code.from_matrix([[1, 0], [1]]), "differ in length"),
        (lambda: Code.from_matrix([1, 0]), "two dimensions"),
        (lambda: Code.from_matrix([["1"]]), "holds numbers"),
        (lambda: Code.from_matrix(np.zeros((2, 2))), "all zeros"),
        (lambda: Code.from_checks(3, []), "needs a bit and a check"),
        (lambda: Code.from_checks(3, [[0, 3]]), "bit 3 is outside 0 to 2"),
        (lambda: Code.from_checks(3, [[-1]]), "bit -1 is outside"),
        (lambda: Code.from_checks(3, [[1, 1]]), "lists bit 1 twice"),
        (lambda: Code.from_checks(3, [[0.5]]), "whole number"),
        (lambda: Code.from_checks(2**21, [[0]]), "limit"),
    ],
)
def test_bad_matrices_are_refused(make, message):
    with pytest.raises(GdbfError, match=message):
        make()
