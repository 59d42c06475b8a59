"""Kernels written in Python with explicit vectors, and compiled through llvmlite.

A function under `@kernel` runs once, on stand-ins for its arguments, and every operation on
them becomes an instruction, in the order in which Python evaluates it. This is called tracing.
Python's own `for` and `if` therefore unroll and specialise. The control flow of the compiled code
comes from `loop`, `when` and `repeat` of the builder, which is a kernel's first argument, `k`.
"""

from gdbf_sim.engines.jit.builder import Builder
from gdbf_sim.engines.jit.calls import Call, Fixed, Record, kernel
from gdbf_sim.engines.jit.compiler import target
from gdbf_sim.engines.jit.memory import aligned_zeros, packed_zeros
from gdbf_sim.engines.jit.values import Pointer, Value, Variable

__all__ = [
    "Builder",
    "Call",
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
