"""Compiling kernels, and the cache of compiled code."""

import subprocess
import sys

import numpy as np
import pytest

from gdbf_model import GdbfError
from gdbf_sim.engines.jit import calls, kernel

traced = []


@kernel
def _scale(k, values, count, *, factor):
    traced.append(factor)
    for index in k.unrolled(k.constant(0), count, 1, 4):
        values[index] *= factor


def scaled_in_a_new_process(factor=3, dtype=np.int32):
    calls._machine.cache_clear()
    values = np.arange(8, dtype=dtype)
    _scale(values, 7, factor=factor)
    assert values.tolist() == [*range(0, 7 * factor, factor), 7]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path / "a cache"))
    traced.clear()
    return tmp_path / "a cache"


def test_code_is_compiled_once_for_each_constant_and_type(cache):
    for _ in range(2):
        scaled_in_a_new_process()
        scaled_in_a_new_process(factor=5)
        scaled_in_a_new_process(dtype=np.float32)
    assert traced == [3, 5, 3]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-1] + b"\x55"])
def test_a_damaged_file_is_compiled_again(cache, damage):
    scaled_in_a_new_process()
    (file,) = (cache / "kernels").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    scaled_in_a_new_process()
    scaled_in_a_new_process()
    assert traced == [3, 3]


def test_kernels_run_with_nowhere_to_cache_them(cache):
    cache.write_text("a file where the folder should be")
    scaled_in_a_new_process()
    assert traced == [3]


def test_an_unknown_cpu_is_refused(cache, monkeypatch):
    monkeypatch.setenv("GDBF_CPU", "fast")
    with pytest.raises(GdbfError, match="GDBF_CPU = 'fast' must be 'native' or 'generic'"):
        scaled_in_a_new_process()


def test_processes_share_a_cold_cache_and_load_llvm_late(cache):
    script = """
import sys
from gdbf_model import load_design
from gdbf_sim.engines import run_batch
assert "llvmlite.binding" not in sys.modules
print(run_batch(load_design("tanner-bsc"), "hardware", 0.05, 1, 0, 10).iterations)
"""
    command = [sys.executable, "-c", script]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    outputs = {run.communicate(timeout=60)[0] for run in runs}
    assert [run.returncode for run in runs] == [0, 0]
    assert len(outputs) == 1
    assert {file.suffix for file in (cache / "kernels").iterdir()} == {".o"}
