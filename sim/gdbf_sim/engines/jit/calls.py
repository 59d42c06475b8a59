"""Calling a kernel: its arguments decide its types, and travel in one block of words."""

import ctypes
import struct
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import count
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike, NDArray

from gdbf_sim.engines.jit import compiler
from gdbf_sim.engines.jit.builder import Builder
from gdbf_sim.engines.jit.values import Pointer

Record = SimpleNamespace
"""Named arguments that travel together: arrays and numbers outside, their stand-ins inside."""

_CACHE_LINE = 64
_HUGE_PAGE = 2 << 20
_SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.IntType(64).as_pointer()])
_NATIVE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)  # Such a call releases the GIL.


def aligned_zeros(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = length * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -room.ctypes.data % _CACHE_LINE
    return room[skip : skip + size].view(dtype)


def packed_zeros(lengths: Mapping[str, int]) -> dict[str, NDArray[np.uint64]]:
    """Arrays of words, each on a cache line, end to end, and if large on huge pages.

    Small pages land anywhere in the second-level cache, and then evict each other long before it
    is full. NumPy asks for huge pages from 4 MB up.
    """
    words = _CACHE_LINE // 8
    starts = np.cumsum([0, *(-(-length // words) * words for length in lengths.values())])
    size = int(starts[-1]) * 8
    unit = _HUGE_PAGE if size > _HUGE_PAGE // 4 else _CACHE_LINE
    room = np.empty(size + 2 * unit, np.uint8)
    skip = -room.ctypes.data % unit
    whole = room[skip : skip + size].view(np.uint64)
    whole.fill(0)
    return {
        name: whole[at:][:length]
        for (name, length), at in zip(lengths.items(), starts, strict=False)
    }


class Fixed:
    """An argument that goes to many calls, described once. Its arrays' contents may change."""

    def __init__(self, argument: Any) -> None:
        self.argument, self.words = argument, list[int]()
        self.kind = _describe(argument, self.words)


class Call:
    """A kernel with its arguments, ready to run from Python or from another kernel."""

    def __init__(
        self, body: Callable[..., None], arguments: tuple[Any, ...], constants: dict[str, Any]
    ) -> None:
        words: list[int] = []
        kinds = tuple(_describe(argument, words) for argument in arguments)
        self._arguments = arguments  # Keeps the arrays alive.
        self.machine = _machine(body, kinds, tuple(constants.items()), compiler.target())
        self.block = (ctypes.c_uint64 * len(words))(*words)

    def __call__(self) -> None:
        _NATIVE(self.machine.address)(self.block)


class kernel:
    """A decorator. Positional arguments are given at run time; keywords are compiled in."""

    def __init__(self, body: Callable[..., None]) -> None:
        self._body = body

    def bind(self, *arguments: Any, **constants: Any) -> Call:
        return Call(self._body, arguments, constants)

    def __call__(self, *arguments: Any, **constants: Any) -> None:
        self.bind(*arguments, **constants)()


def _describe(argument: Any, words: list[int]) -> Any:
    """The argument's kind. Its words are appended to `words`."""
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
        return "call"
    if isinstance(argument, float):
        words += struct.unpack("Q", struct.pack("d", argument))
        return "real"
    words.append(int(argument) % 2**64)
    return "whole"


def _stand_in(k: Builder, kind: Any, places: Iterator[Pointer]) -> Any:
    if isinstance(kind, tuple):
        return Record(**{name: _stand_in(k, field, places) for name, field in kind})
    word = next(places)[0]
    if kind in ("whole", "real"):
        return word if kind == "whole" else word.view(np.float64)
    if kind == "call":
        function = k.code.inttoptr(word.ir, _SIGNATURE.as_pointer())
        block = k.code.inttoptr(next(places)[0].ir, _SIGNATURE.args[0])
        return lambda: k.code.call(function, [block])
    dtype = np.uint8 if kind == "?" else kind
    return Pointer(k.code, k.code.inttoptr(word.ir, ir.IntType(8).as_pointer()), dtype)


@lru_cache(maxsize=128)
def _machine(
    body: Callable[..., None],
    kinds: tuple[Any, ...],
    constants: tuple[tuple[str, Any], ...],
    cpu: compiler.Target,
) -> compiler.Machine:
    def write() -> Any:
        module = ir.Module()
        function = ir.Function(module, _SIGNATURE, compiler.ENTRY)
        function.attributes.add("nounwind")
        k = Builder(function, cpu.vector_bytes)
        block = Pointer(k.code, function.args[0], np.int64)
        places = (block + index for index in count())
        body(k, *(_stand_in(k, kind, places) for kind in kinds), **dict(constants))
        k.code.ret_void()
        return module

    identity = repr((body.__module__, body.__qualname__, kinds, constants))
    return compiler.Machine(identity, cpu, write)
