"""Girth, single-bit errors and the warnings of `gdbf info`."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csgraph

from gdbf_model import Code, analyse, decode, load_design
from gdbf_model.analysis import single_errors
from gdbf_model.codes import gf2
from gdbf_model.codes.girth import count_four_cycles, girth
from gdbf_sim.cosim.random_designs import random_design


def girth_by_cutting_each_edge(code):
    graph = np.zeros((code.n + code.m,) * 2)
    graph[code.columns, code.rows + code.n] = 1
    lengths = []
    for bit, check in np.argwhere(graph):
        graph[bit, check] = 0
        lengths.append(csgraph.dijkstra(graph, directed=False, indices=bit)[check] + 1)
        graph[bit, check] = 1
    return min(lengths) if min(lengths) < np.inf else None


def test_cycles_match_brute_force():
    rng, seen = np.random.default_rng(2), set()
    for _ in range(80):
        m, n = rng.integers(6, 22), rng.integers(4, 14)
        code = Code.from_checks(
            m, [rng.choice(m, rng.choice([2, 2, 2, 3]), replace=False) for _ in range(n)]
        )
        shared = [len(set(a) & set(b)) for a, b in combinations(code.checks, 2)]
        fours = count_four_cycles(code)
        assert fours == sum(count * (count - 1) // 2 for count in shared)
        assert girth(code, fours) == girth_by_cutting_each_edge(code)
        seen.add(girth(code, fours))
    assert seen >= {None, 4, 6, 8, 10}


def test_one_long_ring():
    ring = Code.from_checks(5000, [[i, (i + 1) % 5000] for i in range(5000)])
    assert girth(ring, count_four_cycles(ring)) == 10_000


def test_single_errors_match_decoding_each():
    verdicts = []
    for seed in range(150):
        design = random_design(seed, max_bits=40)
        errors = np.eye(design.code.n)
        # Just off the quantiser's edges, so that +1 and -1 are equally strong.
        frames = (1 - 2 * errors) * (1 + 1e-12) if design.arithmetic.soft else errors
        verdict = single_errors.decode_single_errors(design)
        if verdict.corrected:
            assert not any(decode(design, frame).bits.any() for frame in frames), seed
        else:
            assert decode(design, frames[verdict.failing_bit]).bits.any(), seed
        verdicts.append(verdict.corrected)
    assert min(verdicts.count(True), verdicts.count(False)) > 10


def test_the_verdict_is_about_the_design():
    facts = analyse(load_design("tanner-bsc"))
    assert (facts.girth, facts.corrects_single_errors, facts.warnings) == (8, True, [])
    facts = analyse(load_design("tanner-bsc", max_iterations=1, flip_probability=0.5))
    assert facts.corrects_single_errors is False


def test_what_is_too_costly_is_reported_as_unknown(monkeypatch):
    monkeypatch.setattr(single_errors, "MAX_WORK", 1)
    monkeypatch.setattr(gf2, "MAX_DENSE_BITS", 0)
    facts = analyse(load_design(np.ones((2, 4))))
    assert (facts.rank, facts.k, facts.corrects_single_errors) == (None, None, None)
    assert "the rank is unknown" in facts.warnings[0]


@pytest.mark.parametrize(
    ("matrix", "warning"),
    [
        ([[1, 1, 0]], "1 bit of column weight 0"),
        ([[1, 1, 0]], "2 bits of column weight 1"),
        (np.ones((2, 3)), "3 bits of column weight 2"),
        (np.ones((2, 3)), "3 4-cycles"),
        (np.eye(3), "k = 0"),
    ],
)
def test_weaknesses_are_named(matrix, warning):
    assert warning in "\n".join(analyse(load_design(matrix)).warnings)


def test_defaults_that_were_made_for_another_kind_of_code_are_pointed_out():
    def advice(design):
        return [warning for warning in analyse(design).warnings if "gdbf suggest" in warning]

    tuned = load_design("c2-bsc")
    (rate,) = advice(load_design(tuned.code))
    assert "for rate 0.50 and column weight 4, and this code has rate 0.88," in rate
    (weights,) = advice(load_design(load_design("tc128-awgn").code))
    assert "this code has column weights 3 to 5," in weights
    assert advice(tuned) == advice(load_design("4x8-bsc")) == []
