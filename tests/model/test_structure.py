"""Finding circulants, and the folds that they allow."""

import numpy as np
import pytest

from gdbf_model import Code, GdbfError, analyse, load_design, write_code
from gdbf_model.codes.structure import circulants, folds, lift_blocks


@pytest.mark.parametrize(
    ("preset", "z"), [("tanner-bsc", 31), ("3x6-bsc", 54), ("c2-bsc", 511), ("tc128-awgn", 16)]
)
def test_the_blocks_rebuild_the_matrix(preset, z):
    code = load_design(preset).code
    found = circulants(code)
    assert found.z == z
    assert lift_blocks(found.blocks, found.shape, z) == code


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_checks_does_not_matter(seed):
    code = load_design("3x6-bsc").code
    order = np.random.default_rng(seed).permutation(code.m)
    shuffled = Code.from_checks(code.n, [code.checks[j] for j in order])
    found = circulants(shuffled)
    rebuilt = lift_blocks(found.blocks, found.shape, 54)
    assert rebuilt == Code.from_checks(code.n, [shuffled.checks[j] for j in found.checks])


def test_one_moved_edge_leaves_no_structure():
    checks = [check.tolist() for check in load_design("tanner-bsc").code.checks]
    checks[0][0], checks[5][0] = checks[5][0], checks[0][0]
    assert folds(Code.from_checks(155, checks)) == [1]


def test_an_alist_folds(tmp_path):
    write_code(load_design("3x6-bsc").code, tmp_path / "h.alist")
    facts = analyse(load_design(tmp_path / "h.alist", fold=27))
    assert (facts.lift, facts.folds) == (54, [1, 2, 3, 6, 9, 18, 27, 54])


def test_a_fold_that_cannot_be_is_refused_with_those_that_can():
    with pytest.raises(GdbfError, match=r"fold = 4 does not divide Z = 54; .* 1, 2, 3, 6, 9, 18"):
        load_design("3x6-bsc", fold=4)
    with pytest.raises(GdbfError, match="allows only fold 1"):
        load_design(Code.from_checks(4, [[0, 1, 2], [1, 3]]), fold=2)
