import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gdbf_hw import write_bundle
from gdbf_model import GdbfError, load_design
from gdbf_sim.cosim.random_designs import random_design

DESIGN = load_design("tanner-bsc", name="one", max_iterations=20)
CHANGED = DESIGN.replace(lanes=8)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    write_bundle(DESIGN, folder)
    return folder


@pytest.fixture
def bundle(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my core")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def make_test(folder):
    return subprocess.run(["make", "test"], cwd=folder, capture_output=True, text=True, check=False)


def test_the_bundle_regenerates_itself(gdbf, bundle, tmp_path):
    done = gdbf("generate", bundle / "one.toml", "-o", tmp_path / "again", "--json")
    assert done.json["verilog"] == str(tmp_path / "again" / "one.v")
    assert contents(tmp_path / "again") == contents(bundle)
    assert 'code = "one.alist"' in (bundle / "one.toml").read_text()


def test_make_test_runs_every_core_in_the_folder(bundle, icarus):
    for seed in range(4):
        write_bundle(random_design(seed, max_bits=30), bundle)
    done = make_test(bundle)
    assert (done.returncode, done.stdout.count("PASS: 6 frames")) == (0, 5)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("one.v", "assign y = a;", "assign y = ~a;", "wrong tdata or tuser"),
        ("one.v", "assign m_axis_tlast = ", "assign m_axis_tlast = 1'b1 | ", "wrong tlast"),
        ("one.v", "assign finished = ", "assign finished = 1'b0 & ", "timed out"),
        ("one_tb.v", "one_out.hex", "absent.hex", "a vector is missing"),
    ],
)
def test_the_bench_can_fail(bundle, icarus, file, old, new, cause):
    (bundle / file).write_text((bundle / file).read_text().replace(old, new))
    done = make_test(bundle)
    assert done.returncode != 0
    assert cause in done.stdout
    assert "PASS" not in done.stdout


def test_fusesoc_runs_the_bench(bundle, icarus, tmp_path):
    fusesoc = Path(sys.executable).with_name("fusesoc")
    command = [fusesoc, "--cores-root", bundle, "run", "--target", "sim", "gdbf:ldpc:one"]
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path)}
    done = subprocess.run(
        command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert "PASS: 6 frames" in done.stdout + done.stderr


def test_a_new_design_replaces_ours_and_nothing_else(bundle):
    (bundle / "notes.txt").write_text("mine")
    for file in ("Makefile", "one.sdc"):
        (bundle / file).write_text("mine")
    with pytest.warns(UserWarning, match="is yours"):
        write_bundle(CHANGED, bundle, force=False)
    assert load_design(bundle / "one.toml") == CHANGED
    assert {(bundle / file).read_text() for file in ("notes.txt", "Makefile", "one.sdc")} == {
        "mine"
    }


def test_a_design_edited_in_place_regenerates_there(bundle):
    edited = (bundle / "one.toml").read_text().replace("lanes = 24", "lanes = 8  # narrower")
    (bundle / "one.toml").write_text(edited)
    write_bundle(load_design(bundle / "one.toml"), bundle)
    assert (bundle / "one.toml").read_text() == edited
    assert "lanes = 8" in (bundle / "one.v").read_text()


def test_a_foreign_file_stops_the_run_even_with_force(tmp_path):
    (tmp_path / "one.v").write_text("mine")
    with pytest.raises(GdbfError, match=r"one\.v: was not written by gdbf"):
        write_bundle(DESIGN, tmp_path, force=True)
    assert contents(tmp_path) == {"one.v": b"mine"}


def test_an_edited_file_needs_force(bundle, original):
    (bundle / "one.v").write_text("edited")
    with pytest.raises(GdbfError, match="was edited"):
        write_bundle(DESIGN, bundle)
    write_bundle(DESIGN, bundle, force=True)
    assert contents(bundle) == contents(original)


@pytest.mark.parametrize("method", ["write_bytes", "replace"])
def test_a_failure_part_way_leaves_the_earlier_bundle(bundle, original, monkeypatch, method):
    real, calls = getattr(Path, method), []

    def fail_once(path, argument):
        calls.append(path)
        if len(calls) == 4:
            raise OSError(28, "No space left on device")
        return real(path, argument)

    monkeypatch.setattr(Path, method, fail_once)
    with pytest.raises(GdbfError, match="No space left"):
        write_bundle(CHANGED, bundle)
    assert contents(bundle) == contents(original)


def test_ctrl_c_waits_until_the_bundle_is_whole(bundle, tmp_path, monkeypatch):
    write_bundle(CHANGED, tmp_path / "expected")
    real = Path.replace

    def interrupted(path, target):
        signal.raise_signal(signal.SIGINT)
        return real(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_bundle(CHANGED, bundle)
    assert contents(bundle) == contents(tmp_path / "expected")
