"""Rank, information bits and the encoder."""

import numpy as np
import pytest

from gdbf_model import Code, GdbfError, encode
from gdbf_model.codes import gf2
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.structure import circulants
from gdbf_sim.cosim.random_codes import random_quasi_cyclic


def dependent_columns(matrix):
    """By plain dense elimination, the columns that are sums of columns to their right."""
    matrix, free = matrix.copy(), []
    for column in reversed(range(matrix.shape[1])):
        rows = np.flatnonzero(matrix[:, column])
        if len(rows):
            matrix[rows] ^= matrix[rows[0]].copy()
        else:
            free.append(column)
    return sorted(free)


@pytest.mark.parametrize(
    ("name", "rank"), [("3x6", 646), ("4x8", 645), ("6x32", 325), ("tanner", 91)]
)
def test_built_in_codes(name, rank):
    code = BUILTIN_CODES[name]()
    assert (code.rank, code.k) == (rank, code.n - rank)
    assert code.information_bits.tolist() == dependent_columns(code.to_matrix().toarray())


def test_matrices_of_every_shape_and_rank_encode():
    rng = np.random.default_rng(1)
    for _ in range(300):
        matrix = rng.random(rng.integers(1, 40, 2)) < rng.choice([0.03, 0.1, 0.2, 0.5])
        matrix[0, rng.integers(matrix.shape[1])] = True
        code = Code.from_matrix(matrix)
        assert code.information_bits.tolist() == dependent_columns(matrix)
        information = rng.integers(0, 2, (rng.choice([0, 1, 7, 64, 130]), code.k))
        words = encode(code, information)
        assert words.dtype == np.uint8
        assert not (words.astype(int) @ matrix.T % 2).any()
        assert np.array_equal(words[:, code.information_bits], information)


def test_one_frame_of_the_hamming_code():
    code = Code.from_checks(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])
    assert encode(code, [1, 0, 1, 1]).tolist() == [1, 0, 1, 1, 0, 1, 0]


def test_a_code_without_information_has_the_zero_word():
    assert encode(Code.from_matrix(np.eye(3)), []).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("information", "message"),
    [([1], "has 2 information bits"), (1, "has 2 information bits"), ([0, 2], "must be 0 or 1")],
)
def test_bad_information_is_refused(information, message):
    with pytest.raises(GdbfError, match=message):
        encode(Code.from_checks(3, [[0, 1, 2]]), information)


def test_elimination_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(gf2, "MAX_DENSE_BITS", 10)
    with pytest.raises(GdbfError, match="too large for GF"):
        gf2.rank(BUILTIN_CODES["tanner"]())


def test_the_circulant_encoding_commutes_with_rotation():
    rng, with_free_bits = np.random.default_rng(2), 0
    for _ in range(150):
        code = random_quasi_cyclic(rng, 12)
        z, places = circulants(code).z, information_bits(code, "circulant")
        with_free_bits += 0 < len(places) < code.k
        information = rng.integers(0, 2, (len(places) // z, z))
        word = encode(code, information.ravel(), "circulant")
        assert not code.syndrome(word).any()
        assert np.array_equal(word[places], information.ravel())
        rotated = encode(code, np.roll(information, 1, axis=1).ravel(), "circulant")
        assert np.array_equal(rotated.reshape(-1, z), np.roll(word.reshape(-1, z), 1, axis=1))
    assert with_free_bits > 30


def test_an_encoding_that_cannot_apply_is_refused():
    with pytest.raises(GdbfError, match="not made of circulants"):
        encode(Code.from_checks(3, [[0, 1, 2]]), [0, 1], "circulant")
    with pytest.raises(GdbfError, match="must be 'earliest', 'latest' or 'circulant'"):
        encode(Code.from_checks(3, [[0, 1, 2]]), [0, 1], "middle")


def test_the_command_shortens_and_pads(gdbf, tmp_path):
    information = np.random.default_rng(3).integers(0, 2, 62)
    (tmp_path / "in.txt").write_text("".join(map(str, information)))
    keys = "--set", "shortened=[0,5]", "--set", "trailing_zeros=3"
    frame = gdbf("encode", "tc128-awgn", str(tmp_path / "in.txt"), *keys).out.strip()
    word = encode(BUILTIN_CODES["tc128"](), np.insert(information, [0, 4], 0))
    assert frame == "".join(map(str, np.delete(word, [0, 5]))) + "000"
