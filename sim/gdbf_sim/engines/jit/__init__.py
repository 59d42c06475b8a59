"""Kernels written in Python with explicit vectors, and compiled through llvmlite.

A function under `@kernel` runs once, on stand-ins for its arguments, and every operation on
them becomes an instruction. Python's own `for` and `if` therefore unroll and specialise;
the builder's `loop`, `when` and `repeat` are the control flow of the compiled code.
"""

from gdbf_sim.engines.jit.builder import Builder
from gdbf_sim.engines.jit.calls import Fixed, Record, aligned_zeros, kernel, packed_zeros
from gdbf_sim.engines.jit.compiler import target
from gdbf_sim.engines.jit.values import Pointer, Value, Variable

__all__ = [
    "Builder",
    "Fixed",
    "Pointer",
    "Record",
    "Value",
    "Variable",
    "aligned_zeros",
    "kernel",
    "packed_zeros",
    "target",
]
