"""The commands on a flooding design, whose matrix has no circulants."""

import subprocess

import numpy as np
import pytest

from gdbf_model import Code, Design, load_design, save_design
from gdbf_model.codes.structure import folds, lift_blocks

KEYS = {"layers": 1, "history": 0.5, "max_iterations": 20, "lanes": 22, "buffered": True}


@pytest.fixture
def design_file(tmp_path):
    lifted = lift_blocks([(i, j, i * j % 11) for i in range(4) for j in range(6)], (4, 6), 11)
    shuffled = np.random.default_rng(1).permutation(lifted.n)
    code = Code.from_checks(lifted.n, [shuffled[check].tolist() for check in lifted.checks])
    assert folds(code) == [1]
    save_design(Design.for_code(code, name="mine", **KEYS), tmp_path / "given.toml")
    return tmp_path / "given.toml"


def test_the_bundle_passes_its_bench_and_states_the_timing(gdbf, icarus, design_file, tmp_path):
    assert gdbf("generate", design_file, "-o", tmp_path / "core").status == 0
    assert subprocess.run(["make", "test"], cwd=tmp_path / "core", check=False).returncode == 0
    sheet = (tmp_path / "core" / "mine.md").read_text()
    assert "all the bits at once" in sheet
    assert "About max(I + 4, 5)" in sheet
    assert load_design(tmp_path / "core" / "mine.toml") == load_design(design_file)


@pytest.mark.long
def test_explore_finds_that_a_coarser_scale_is_smaller(gdbf, design_file, tmp_path):
    sweep = ("--sweep", "energy_scale=2,8", "--errors", 5, "--at", 0.05, "--workers", 1)
    done = gdbf("explore", design_file, *sweep, "-o", tmp_path / "sweep", "--json")
    luts = {row["settings"]["energy_scale"]: row["luts"] for row in done.json["designs"]}
    assert 0 < luts[2] < luts[8]
