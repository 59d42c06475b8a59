"""Fixtures that choose the kernel and the CPU under test."""

import dataclasses
import math

import pytest

from gdbf_sim.engines import sharing
from gdbf_sim.engines.jit import compiler


@pytest.fixture
def use_kernel(monkeypatch):
    """Send all bit flipping through one kernel: `serial`, or `sliced` to the last frame."""
    few = sharing._FEW_FRAMES

    def use(name):
        monkeypatch.setattr(sharing, "_COMPILE_SECONDS", math.inf if name == "serial" else 0)
        monkeypatch.setattr(sharing, "_FEW_FRAMES", 0 if name == "sliced" else few)

    return use


@pytest.fixture
def use_vectors(monkeypatch):
    """Compile for vectors of some bytes. LLVM splits those that are wider than this CPU's."""
    native = compiler._native()

    def use(width):
        monkeypatch.setenv("GDBF_CPU", "generic" if width == 16 else "native")
        chosen = dataclasses.replace(native, vector_bytes=width)
        monkeypatch.setattr(compiler, "_native", lambda: chosen)

    return use
