"""Calling a kernel.

Every compiled kernel takes one pointer, to a block of 64-bit words that holds all its arguments.
The kind of an argument is what the code must know of it: a whole number, a real, another call, an
array of some type, or a record of these. A kernel is compiled once for each list of kinds.
"""

import ctypes
import struct
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir

from gdbf_sim.engines.jit import compiler
from gdbf_sim.engines.jit.builder import Builder
from gdbf_sim.engines.jit.values import Pointer

Record = SimpleNamespace
"""Named arguments that travel together: arrays and numbers outside, their stand-ins inside."""

_SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.IntType(64).as_pointer()])
_NATIVE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)  # Such a call releases the GIL.

# An array's kind is NumPy's letter for its type, and a record's is a tuple of (name, kind).
_WHOLE = "whole"
_REAL = "real"
_CALL = "call"
_BOOLEAN_ARRAY = np.dtype(np.bool_).char


class Fixed:
    """An argument that goes to many calls, described once. Its arrays' contents may change."""

    def __init__(self, argument: Any) -> None:
        self.argument = argument  # Keeps the arrays alive.
        self.words: list[int] = []
        self.kind = _describe(argument, self.words)


class Call:
    """A kernel with its arguments, ready to run from Python or from another kernel."""

    def __init__(
        self, body: Callable[..., None], arguments: tuple[Any, ...], constants: dict[str, Any]
    ) -> None:
        self._arguments = arguments  # Keeps the arrays alive.
        words: list[int] = []
        kinds = tuple(_describe(argument, words) for argument in arguments)
        self.machine = _machine(body, kinds, tuple(constants.items()), compiler.target())
        self.block = (ctypes.c_uint64 * len(words))(*words)

    def __call__(self) -> None:
        _NATIVE(self.machine.address)(self.block)


class kernel:
    """Decorates a kernel. Positional arguments are given at run time; keywords are compiled in."""

    def __init__(self, body: Callable[..., None]) -> None:
        self._body = body

    def bind(self, *arguments: Any, **constants: Any) -> Call:
        return Call(self._body, arguments, constants)

    def __call__(self, *arguments: Any, **constants: Any) -> None:
        self.bind(*arguments, **constants)()


def _describe(argument: Any, words: list[int]) -> Any:
    """Return the argument's kind, and append its words to `words`."""
    if isinstance(argument, Fixed):
        words += argument.words
        return argument.kind
    if isinstance(argument, Record):
        return tuple((name, _describe(field, words)) for name, field in vars(argument).items())
    if isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous:
            raise TypeError("a kernel takes contiguous arrays")
        words.append(argument.ctypes.data)
        return argument.dtype.char
    if isinstance(argument, Call):
        words += [argument.machine.address, ctypes.addressof(argument.block)]
        return _CALL
    if isinstance(argument, float):
        words += struct.unpack("Q", struct.pack("d", argument))
        return _REAL
    words.append(int(argument) % 2**64)
    return _WHOLE


def _stand_in(k: Builder, kind: Any, places: Iterator[Pointer]) -> Any:
    """Return what a kernel sees of an argument, whose words are at the next of `places`."""
    if isinstance(kind, tuple):
        return Record(**{name: _stand_in(k, field, places) for name, field in kind})

    word = next(places)[0]
    if kind == _WHOLE:
        return word
    if kind == _REAL:
        return word.view(np.float64)
    if kind == _CALL:
        function = k.code.inttoptr(word.ir, _SIGNATURE.as_pointer())
        block = k.code.inttoptr(next(places)[0].ir, _SIGNATURE.args[0])
        return lambda: k.code.call(function, [block])
    address = k.code.inttoptr(word.ir, ir.IntType(8).as_pointer())
    return Pointer(k.code, address, np.uint8 if kind == _BOOLEAN_ARRAY else kind)


@lru_cache(maxsize=128)
def _machine(
    body: Callable[..., None],
    kinds: tuple[Any, ...],
    constants: tuple[tuple[str, Any], ...],
    cpu: compiler.Cpu,
) -> compiler.Machine:
    """Return the machine code of a kernel for arguments of these kinds."""

    def trace() -> Any:
        module = ir.Module()
        function = ir.Function(module, _SIGNATURE, compiler.ENTRY)
        function.attributes.add("nounwind")
        k = Builder(function, cpu.vector_bytes)

        block = Pointer(k.code, function.args[0], np.int64)
        places = (block + index for index in count())
        arguments = [_stand_in(k, kind, places) for kind in kinds]
        body(k, *arguments, **dict(constants))
        k.code.ret_void()
        return module

    identity = repr((body.__module__, body.__qualname__, kinds, constants))
    return compiler.Machine(identity, cpu, trace)
