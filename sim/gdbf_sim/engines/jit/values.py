"""Scalars, vectors and arrays inside a kernel, with Python's operators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

Operand: TypeAlias = "Value | int | float"
_INDEX = ir.IntType(32)


def llvm_type(dtype: np.dtype[Any], lanes: int = 0) -> Any:
    if dtype.kind == "f":
        element = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    else:
        element = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return ir.VectorType(element, lanes) if lanes else element


def constant(code: Any, number: float, dtype: DTypeLike, lanes: int = 0) -> Value:
    kind = np.dtype(dtype)
    element = ir.Constant(llvm_type(kind), float(number) if kind.kind == "f" else int(number))
    whole = ir.Constant(llvm_type(kind, lanes), [element] * lanes) if lanes else element
    return Value(code, whole, kind, lanes)


def _arithmetic(signed: str, unsigned: str = "", real: str = "") -> Callable[..., Value]:
    def apply(self: Value, other: Operand) -> Value:
        name = {"f": real, "u": unsigned or signed}.get(self.dtype.kind, signed)
        left, right = self.paired(other)
        return left.like(getattr(self.code, name)(left.ir, right.ir))

    return apply


def _comparison(sign: str) -> Callable[..., Value]:
    def apply(self: Value, other: Operand) -> Value:
        name = {"f": "fcmp_ordered", "i": "icmp_signed"}.get(self.dtype.kind, "icmp_unsigned")
        left, right = self.paired(other)
        return left.like(getattr(self.code, name)(sign, left.ir, right.ir), np.bool_)

    return apply


class Value:
    """A scalar (`lanes` = 0) or a vector. A result has the type of the left operand.

    Reals follow IEEE 754 with no fused or reordered operations, so every CPU rounds alike.
    """

    def __init__(self, code: Any, held: Any, dtype: DTypeLike, lanes: int = 0) -> None:
        self.code, self._held, self.dtype, self.lanes = code, held, np.dtype(dtype), lanes

    @property
    def ir(self) -> Any:
        return self._held

    def like(self, held: Any, dtype: DTypeLike | None = None) -> Value:
        return Value(self.code, held, self.dtype if dtype is None else dtype, self.lanes)

    def coerced(self, other: Operand) -> Value:
        """`other` in this value's type, and across its lanes."""
        if not isinstance(other, Value):
            return constant(self.code, other, self.dtype, self.lanes)
        return other.astype(self.dtype).spread(self.lanes)

    def paired(self, other: Operand) -> tuple[Value, Value]:
        right = self.coerced(other)
        return self.spread(right.lanes), right

    __add__ = __radd__ = _arithmetic("add", real="fadd")
    __sub__ = _arithmetic("sub", real="fsub")
    __mul__ = __rmul__ = _arithmetic("mul", real="fmul")
    __truediv__ = _arithmetic("", real="fdiv")
    __floordiv__ = _arithmetic("sdiv", "udiv")  # Rounds towards zero.
    __mod__ = _arithmetic("srem", "urem")
    __and__ = _arithmetic("and_")
    __or__ = _arithmetic("or_")
    __xor__ = _arithmetic("xor")
    __lshift__ = _arithmetic("shl")
    __rshift__ = _arithmetic("ashr", "lshr")
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    equals, differs = _comparison("=="), _comparison("!=")

    def __invert__(self) -> Value:
        return self ^ (1 if self.dtype.kind == "b" else -1)

    def __neg__(self) -> Value:
        return self.like(self.code.fneg(self.ir)) if self.dtype.kind == "f" else self * -1

    def __abs__(self) -> Value:
        if self.dtype.kind != "f":
            return (self < 0).choose(-self, self)
        bits = self.view(f"u{self.dtype.itemsize}")
        return (bits << 1 >> 1).view(self.dtype)

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is unknown until it runs; use Builder.when")

    def choose(self, yes: Value, no: Operand) -> Value:
        """`yes` where this condition holds, else `no`."""
        yes, no = yes.spread(self.lanes).paired(no)
        return yes.like(self.code.select(self.ir, yes.ir, no.ir))

    def min(self, other: Operand) -> Value:
        return (self < other).choose(self, other)

    def max(self, other: Operand) -> Value:
        return (self > other).choose(self, other)

    def astype(self, dtype: DTypeLike) -> Value:
        """The same number in another type. Reals round towards zero."""
        old, new = self.dtype, np.dtype(dtype)
        wider = new.itemsize > old.itemsize or old.kind == "b"
        if llvm_type(old) == llvm_type(new):
            return self.like(self.ir, new)
        if old.kind == "f":
            name = "fptosi" if new.kind != "f" else "fpext" if wider else "fptrunc"
        elif new.kind == "f":
            name = "sitofp" if old.kind == "i" else "uitofp"
        else:
            name = "trunc" if not wider else "sext" if old.kind == "i" else "zext"
        return self.like(getattr(self.code, name)(self.ir, llvm_type(new, self.lanes)), new)

    def view(self, dtype: DTypeLike) -> Value:
        """The same bits as another type."""
        new = np.dtype(dtype)
        lanes = self.lanes * self.dtype.itemsize // new.itemsize
        return Value(self.code, self.code.bitcast(self.ir, llvm_type(new, lanes)), new, lanes)

    def spread(self, lanes: int) -> Value:
        """A scalar copied to every lane. A vector stays as it is."""
        if self.lanes or not lanes:
            return self
        zeros = constant(self.code, 0, self.dtype, lanes)
        first = zeros.like(self.code.insert_element(zeros.ir, self.ir, _INDEX(0)))
        return first.shuffle(first, [0] * lanes)

    def shuffle(self, other: Value, picks: Sequence[int]) -> Value:
        """The lanes `picks` of this vector followed by `other`."""
        mask = ir.Constant(ir.VectorType(_INDEX, len(picks)), list(picks))
        picked = self.code.shuffle_vector(self.ir, other.ir, mask)
        return Value(self.code, picked, self.dtype, len(picks))

    def looked_up(self, places: Value) -> Value:
        """This vector's lane at each of `places`. One instruction with AVX-512, else slow."""
        picked = constant(self.code, 0, self.dtype, places.lanes).ir
        for lane in map(_INDEX, range(places.lanes)):
            entry = self.code.extract_element(self.ir, self.code.extract_element(places.ir, lane))
            picked = self.code.insert_element(picked, entry, lane)
        return places.like(picked, self.dtype)

    def gate(self, b: Value, c: Value, function: Callable[[int, int, int], int]) -> Value:
        """A bitwise function of three 512-bit vectors, for a target that is `ternary`."""
        kind, module = self.ir.type, self.code.module
        name = "llvm.x86.avx512.pternlog.q.512"
        signature = ir.FunctionType(kind, [kind, kind, kind, _INDEX])
        intrinsic = module.globals.get(name) or ir.Function(module, signature, name)
        table = _INDEX(function(0xF0, 0xCC, 0xAA) & 0xFF)
        return self.like(self.code.call(intrinsic, [self.ir, b.ir, c.ir, table]))

    def reduce(self, combine: Callable[[Value, Value], Value]) -> Value:
        """All lanes combined into one scalar."""
        if self.lanes == 1:
            return Value(self.code, self.code.extract_element(self.ir, _INDEX(0)), self.dtype)
        half = self.lanes // 2
        low, high = (self.shuffle(self, range(start, start + half)) for start in (0, half))
        return combine(low, high).reduce(combine)

    def packed(self) -> Value:
        """Up to 64 conditions as the bits of a word, lane 0 lowest."""
        bits = self.code.bitcast(self.ir, ir.IntType(self.lanes))
        return Value(self.code, self.code.zext(bits, ir.IntType(64)), np.uint64)

    def unpacked(self, lanes: int) -> Value:
        """The low bits of a word as conditions."""
        bits = self.code.trunc(self.ir, ir.IntType(lanes))
        kind = np.dtype(np.bool_)
        return Value(self.code, self.code.bitcast(bits, llvm_type(kind, lanes)), kind, lanes)

    def count_ones(self) -> Value:
        return self.like(self.code.ctpop(self.ir), np.int64)

    def lowest_one(self) -> Value:
        """The place of the lowest set bit of a word that is not zero."""
        return self.like(self.code.cttz(self.ir, ir.IntType(1)(1)), np.int64)

    def scaled(self, count: Value) -> Value:
        """A word read as a fraction of 2^64, times `count`, rounded down."""
        wide = ir.IntType(128)
        product = self.code.mul(self.code.zext(self.ir, wide), self.code.zext(count.ir, wide))
        high = self.code.trunc(self.code.lshr(product, wide(64)), ir.IntType(64))
        return self.like(high, np.int64)


class Variable(Value):
    """A value that can be set again. Each use reads what it holds at that place."""

    @property
    def ir(self) -> Any:
        return self.code.load(self._held)

    def get(self) -> Value:
        return self.like(self.ir)

    def set(self, value: Operand) -> None:
        self.code.store(self.coerced(value).ir, self._held)


class Pointer:
    """A flat array, with no bounds check. Indexing widens whole numbers to 64 bits."""

    def __init__(self, code: Any, address: Any, dtype: DTypeLike) -> None:
        self.code, self.dtype = code, np.dtype(dtype)
        self.address = code.bitcast(address, llvm_type(self.dtype).as_pointer())

    def view(self, dtype: DTypeLike) -> Pointer:
        return Pointer(self.code, self.address, dtype)

    def __add__(self, offset: Operand) -> Pointer:
        steps = constant(self.code, 0, np.int64).coerced(offset)
        return Pointer(self.code, self.code.gep(self.address, [steps.ir]), self.dtype)

    def _at(self, index: Operand, lanes: int) -> Any:
        return self.code.bitcast((self + index).address, llvm_type(self.dtype, lanes).as_pointer())

    def load(self, index: Operand, lanes: int = 0) -> Value:
        """The element at `index`, or a vector of those from there on."""
        loaded = self.code.load(self._at(index, lanes), align=self.dtype.itemsize)
        return Value(self.code, loaded, self.dtype, lanes)

    def __getitem__(self, index: Operand) -> Value:
        element = self.load(index)
        narrow = self.dtype.kind != "f" and self.dtype.itemsize < 8
        return element.astype(np.int64) if narrow else element

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = constant(self.code, 0, self.dtype).coerced(value)
        self.code.store(stored.ir, self._at(index, stored.lanes), align=self.dtype.itemsize)
