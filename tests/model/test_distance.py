"""The search for codewords of low weight, and the warning about them."""

from itertools import product

import numpy as np
import pytest

from gdbf_model import Code
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.distance import low_weight_codeword, low_weight_warning


def is_codeword(code, bits):
    word = np.zeros(code.n, np.uint8)
    word[list(bits)] = 1
    return word.any() and not code.syndrome(word).any()


def test_the_6x32_code_has_codewords_of_weight_12():
    code = BUILTIN_CODES["6x32"]()
    word = low_weight_codeword(code)
    assert len(word) == 12 and is_codeword(code, word)
    assert f"weight 12 (bits {', '.join(map(str, word))})" in low_weight_warning(code)
    other = low_weight_codeword(code, shortened=word[:1])
    assert word[0] not in other and is_codeword(code, other)


@pytest.mark.parametrize("name", [name for name in BUILTIN_CODES if name != "6x32"])
def test_the_other_codes_get_no_warning(name):
    assert low_weight_warning(BUILTIN_CODES[name]()) is None


def test_a_short_code_that_is_as_good_as_its_size_allows_gets_none():
    hamming = Code.from_matrix(np.array(list(product([0, 1], repeat=4))[1:]).T)
    assert len(low_weight_codeword(hamming)) == 3
    assert low_weight_warning(hamming) is None


def test_shortening_a_repeated_column_ends_the_warning():
    matrix = BUILTIN_CODES["tanner"]().to_matrix().toarray()
    code = Code.from_matrix(np.c_[matrix, matrix[:, 7]])
    assert "weight 2 (bits 7, 155)" in low_weight_warning(code)
    assert low_weight_warning(code, shortened=[155]) is None
    assert low_weight_warning(code, shortened=range(156)) is None


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_minimum_distance_of_small_codes(seed):
    matrix = np.random.default_rng(seed).random((9, 14)) < 0.35
    matrix[0] |= ~matrix.any(axis=0)
    words = np.array(list(product([0, 1], repeat=14))[1:])
    distance = words[~(words @ matrix.T % 2).any(axis=1)].sum(axis=1).min()
    word = low_weight_codeword(code := Code.from_matrix(matrix))
    assert len(word) == distance and is_codeword(code, word)
