"""`synth` on machines that do not suit WebAssembly's run-time."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from gdbf_hw.synthesis.programs import Program
from gdbf_hw.tools import wasm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's limits and folders")


def test_too_little_address_space_is_named(tmp_path):
    command = [sys.executable, "-m", "gdbf_cli", "synth", "tanner-bsc", "--netlist", tmp_path / "n"]
    limited = ["sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh", *command]
    env = os.environ | {"GDBF_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(limited, env=env, capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "4.1 GB: raise `ulimit -v`" in done.stderr
    assert not (tmp_path / "n").exists()


@pytest.mark.parametrize("has_cache", [True, False])
def test_a_tool_gets_a_home_that_it_can_write(tmp_path, monkeypatch, has_cache):
    monkeypatch.setenv("HOME", os.devnull)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path) if has_cache else "")
    script = 'mkdir "$XDG_CACHE_HOME/tool" && echo "$HOME"'
    wasm.run_wasm("sh", ["sh", "-c", script], tmp_path / "log")
    home = Path((tmp_path / "log").read_text().strip())
    assert (home / "tool").is_dir() == has_cache  # A temporary one is gone again.


def test_only_a_programs_first_run_says_that_it_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    program = Program((sys.executable,), "yosys 1.0")
    stages = []
    for _ in range(2):
        program.prepare(lambda stage, *_: stages.append(stage))
    assert stages == ["starting yosys 1.0, which compiles itself on its first run"]
