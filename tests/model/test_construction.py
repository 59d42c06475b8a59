"""Constructed codes, against counts made from the dense matrix."""

import hashlib
from itertools import combinations

import numpy as np
import pytest

from gdbf_model import (
    Construction,
    GdbfError,
    construct,
    load_design,
    page_design,
    write_construction,
)
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.girth import count_four_cycles
from gdbf_model.codes.structure import lift_blocks


def six_cycles(code):
    """Triangles of checks, less those that lie on one bit. The code has no 4-cycle."""
    h = code.to_matrix().astype(np.int64)
    near = (h @ h.T).tolil()
    near.setdiag(0)
    near, d = near.tocsr(), code.column_weights
    return ((near @ near).multiply(near).sum() - (d * (d - 1) * (d - 2)).sum()) // 6


def four_cliques(code):
    shared = {pair: c for c, bits in enumerate(code.checks) for pair in combinations(bits, 2)}
    return sum(
        len({shared.get(pair, -1) for pair in combinations(bits, 2)} - {-1}) == 6
        for bits in combinations(range(code.n), 4)
    )


@pytest.mark.parametrize(
    ("length", "rate", "weight", "z", "checks"),
    [
        (512, 0.75, 3, 32, 128),
        (384, 0.667, 4, 32, 128),
        (620, 0.7, 4, 62, 186),  # Fewer block rows than the weight.
        (300, 0.75, 3, 75, 75),
        (48, 0.5, 3, 1, 24),
        (121, 0.545, 5, 11, 55),  # So tight that only an array code fits.
    ],
)
def test_sizes_and_cycles(length, rate, weight, z, checks):
    made = construct(length, rate, weight, z)
    code = made.code
    assert (code.n, code.m) == (length, checks)
    assert set(code.column_weights) == {weight}
    assert np.ptp(code.row_weights) <= 2
    assert count_four_cycles(code) == 0
    assert made.six_cycles == six_cycles(code)


def test_cliques_are_counted():
    made = construct(26, 0.5, 3, 13)
    assert made.four_cliques == four_cliques(made.code)
    made = construct(25, 0.2, 4, 5)
    assert made.four_cliques == four_cliques(made.code) > 0


def test_it_has_fewer_six_cycles_than_any_of_many_random_codes():
    rng, counts = np.random.default_rng(1), []
    while len(counts) < 20:
        blocks = [(i, j, rng.integers(64)) for i in range(3) for j in range(10)]
        if not count_four_cycles(code := lift_blocks(blocks, (3, 10), 64)):
            counts.append(six_cycles(code))
    assert construct(640, 0.7, 3, 64).six_cycles == 0 < min(counts)


def test_a_seed_gives_the_same_code_on_every_machine():
    """If this digest must change, so must the command that the manual gives for `flash`."""
    tables = [construct(768, 0.66, 5, 64, seed).table() for seed in (1, 2)]
    assert tables[0] != tables[1]
    assert hashlib.sha256(tables[0].encode()).hexdigest()[:16] == "fb641a393ebbe726"


def test_the_flash_code():
    code = BUILTIN_CODES["flash"]()
    assert (code.n, code.k) == (36960, 32928)
    assert (set(code.column_weights), set(code.row_weights)) == ({5}, {45, 46})
    assert count_four_cycles(code) == 0


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((1000, 0.5, 3, 64), "the nearest are 960 and 1024"),
        ((512, 0.9, 5, 16), "every such code has a 4-cycle"),
        ((512, 0.95, 3, 64), "fewer than one block row"),
        ((108, 0.77, 3, 1), "every such code has a 4-cycle"),
        ((88, 0.54, 5, 8), "every such code has a 4-cycle"),
        ((72, 0.44, 5, 8), "found no code without a 4-cycle"),
        ((512, 1, 3, 16), "rate must be above 0 and below 1"),
        ((512, float("nan"), 3, 16), "rate must be above 0 and below 1"),
        ((512, 0.5, 1, 16), "weight must be from 2"),
        ((512, 0.5, 3, 512), "lift must be from 1 to half"),
        ((2**30, 0.5, 3, 2**20), "length must be from 2"),
        ((4096, 0.5, 3, 1), "block columns are more than the limit"),
        ((2**17, 0.98, 3, 512), "a check would have"),
    ],
)
def test_refusals(sizes, message):
    with pytest.raises(GdbfError, match=message):
        construct(*sizes)


@pytest.mark.parametrize("name", ["mine.qc", "mine.alist"])
def test_the_command_writes_a_design_s_code(gdbf, tmp_path, name):
    sizes = "--length", "372", "--rate", "1/2", "--column-weight", "4", "--lift", "62"
    facts = gdbf("construct", *sizes, "-o", str(tmp_path / name), "--json").json
    code = load_design(tmp_path / name).code
    assert code == construct(372, 0.5, 4, 62).code
    assert (facts["k"], facts["six_cycles"]) == (code.k, six_cycles(code))


@pytest.mark.parametrize("name", ["mine.qc", "MINE.QC", "mine.alist", "mine.mtx", "mine.npz"])
def test_a_written_construction_reads_back(tmp_path, name):
    construction = construct(length=300, rate=0.75, column_weight=3, lift=75)
    write_construction(construction, tmp_path / name)
    assert load_design(tmp_path / name).code == construction.code


def test_a_construction_is_not_written_in_an_unknown_format(tmp_path):
    with pytest.raises(GdbfError, match=r"use \.qc, \.alist, \.mtx, \.npz"):
        write_construction(construct(26, 0.5, 3, 13), tmp_path / "mine.txt")
    assert not list(tmp_path.iterdir())


def test_a_page_design_is_what_the_command_writes(gdbf, tmp_path):
    design, construction = page_design(500, 0.7, "gdbf_page", column_weight=3, lift=16, seed=2)
    assert isinstance(construction, Construction)
    assert design.code == construction.code
    assert construction.z == 16
    assert set(design.code.column_weights) == {3}
    assert design.framing.k == 500
    assert design.framing.k / design.framing.length >= 0.7

    flags = "--information-bits 500 --rate 0.7 --column-weight 3 --lift 16 --seed 2"
    gdbf("construct", *flags.split(), "-o", tmp_path / "page.toml")
    written = load_design(tmp_path / "page.toml")
    assert written.code == design.code
    assert written.settings() == design.settings()


@pytest.mark.parametrize(
    ("k", "rate", "message"),
    [
        (500, 1, "rate must be above 0 and below 1"),
        (10**6, 0.9, "the limit is 131,072"),
        (0, 0.9, "fewer than a block row"),
    ],
)
def test_refusals_of_a_page_design(k, rate, message):
    with pytest.raises(GdbfError, match=message):
        page_design(k, rate, "page")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (construct, {"length": 96, "rate": 0.8, "column_weight": 4, "lift": 8}),
        (construct, {"length": 256, "rate": 0.8, "column_weight": 3, "lift": 64}),
        (construct, {"length": 100, "rate": 0.5, "column_weight": 3, "lift": 16}),
        (page_design, {"k": 64, "rate": 0.8, "name": "page"}),
        (page_design, {"k": 128, "rate": 0.6, "name": "page", "lift": 128}),
    ],
)
def test_every_piece_of_advice_works(function, arguments):
    with pytest.raises(GdbfError, match="there is room with") as refusal:
        function(**arguments)
    for remedy in str(refusal.value).split("there is room with ")[1].split(", or with "):
        words, _, value = remedy.rpartition(" ")
        name = "k" if words == "information bits" else words.replace(" ", "_")
        function(**{**arguments, name: float(value) if name == "rate" else int(value)})


def test_no_lift_is_advised_where_the_checks_are_too_few():
    with pytest.raises(GdbfError, match=r"has a 4-cycle.*there is room with rate 0\.9\d$"):
        page_design(4096, 0.99, "page")
