"""Scalars, vectors and arrays inside a kernel, with Python's operators.

Types are NumPy's, whose `kind` is "f" for a real, "i" for a signed and "u" for an unsigned whole
number, and "b" for a condition. `code` is llvmlite's builder, to which each operation appends.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

Operand: TypeAlias = "Value | int | float"

_INDEX = ir.IntType(32)
_WORD = ir.IntType(64)
_READ_DATA_SOON = (0, 3, 1)
"""The arguments of LLVM's prefetch: for reading, into the nearest cache, and as data."""
_TRUTH_COLUMNS = (0b11110000, 0b11001100, 0b10101010)
"""The three inputs in the eight rows of a truth table, with one row in each bit."""


def llvm_type(dtype: np.dtype[Any], lanes: int = 0) -> Any:
    """Return LLVM's type for a scalar, or for a vector of `lanes` elements."""
    if dtype.kind == "f":
        element = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    elif dtype.kind == "b":
        element = ir.IntType(1)
    else:
        element = ir.IntType(8 * dtype.itemsize)
    return ir.VectorType(element, lanes) if lanes else element


def constant(code: Any, number: float, dtype: DTypeLike, lanes: int = 0) -> Value:
    """Return `number` as a scalar, or in every lane of a vector."""
    dtype = np.dtype(dtype)
    element = ir.Constant(llvm_type(dtype), float(number) if dtype.kind == "f" else int(number))
    if not lanes:
        return Value(code, element, dtype)
    return Value(code, ir.Constant(llvm_type(dtype, lanes), [element] * lanes), dtype, lanes)


def _arithmetic(signed: str = "", unsigned: str = "", real: str = "") -> Callable[..., Value]:
    """Return the operator that uses these instructions. `unsigned` defaults to `signed`."""

    def apply(self: Value, other: Operand) -> Value:
        instruction = {"f": real, "u": unsigned or signed}.get(self.dtype.kind, signed)
        left, right = self.paired(other)
        return left.like(getattr(self.code, instruction)(left.ir, right.ir))

    return apply


def _comparison(sign: str) -> Callable[..., Value]:
    """Return the operator that compares by this sign."""

    def apply(self: Value, other: Operand) -> Value:
        if self.dtype.kind == "f":
            compare = self.code.fcmp_ordered
        elif self.dtype.kind == "i":
            compare = self.code.icmp_signed
        else:
            compare = self.code.icmp_unsigned
        left, right = self.paired(other)
        return left.like(compare(sign, left.ir, right.ir), np.bool_)

    return apply


def _conversion(old: np.dtype[Any], new: np.dtype[Any]) -> str:
    """Return the instruction that converts a number between two different types."""
    wider = new.itemsize > old.itemsize or old.kind == "b"
    if old.kind == "f" and new.kind == "f":
        return "fpext" if wider else "fptrunc"
    if old.kind == "f":
        return "fptosi"
    if new.kind == "f":
        return "sitofp" if old.kind == "i" else "uitofp"
    if not wider:
        return "trunc"
    return "sext" if old.kind == "i" else "zext"


class Value:
    """A scalar (`lanes` = 0) or a vector. A result has the type of the left operand.

    Reals follow IEEE 754 with no fused or reordered operations, so every CPU rounds alike.
    """

    def __init__(self, code: Any, llvm_value: Any, dtype: DTypeLike, lanes: int = 0) -> None:
        self.code = code
        self._llvm_value = llvm_value
        self.dtype = np.dtype(dtype)
        self.lanes = lanes

    @property
    def ir(self) -> Any:
        return self._llvm_value

    def like(self, llvm_value: Any, dtype: DTypeLike | None = None) -> Value:
        """Wrap a result that has this value's lanes, and by default its type."""
        return Value(self.code, llvm_value, self.dtype if dtype is None else dtype, self.lanes)

    def coerced(self, other: Operand) -> Value:
        """Return `other` in this value's type, and across its lanes."""
        if not isinstance(other, Value):
            return constant(self.code, other, self.dtype, self.lanes)
        return other.astype(self.dtype).spread(self.lanes)

    def paired(self, other: Operand) -> tuple[Value, Value]:
        """Return this value and `other` with one type and one number of lanes."""
        right = self.coerced(other)
        return self.spread(right.lanes), right

    __add__ = _arithmetic("add", real="fadd")
    __radd__ = __add__
    __sub__ = _arithmetic("sub", real="fsub")
    __mul__ = _arithmetic("mul", real="fmul")
    __rmul__ = __mul__
    __truediv__ = _arithmetic(real="fdiv")
    __floordiv__ = _arithmetic("sdiv", "udiv")  # Rounds towards zero.
    __mod__ = _arithmetic("srem", "urem")
    __and__ = _arithmetic("and_")
    __or__ = _arithmetic("or_")
    __xor__ = _arithmetic("xor")
    __lshift__ = _arithmetic("shl")
    __rshift__ = _arithmetic("ashr", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")
    differs = _comparison("!=")

    def __invert__(self) -> Value:
        all_ones = 1 if self.dtype.kind == "b" else -1
        return self ^ all_ones

    def __neg__(self) -> Value:
        if self.dtype.kind == "f":
            return self.like(self.code.fneg(self.ir))
        return self * -1

    def __abs__(self) -> Value:
        if self.dtype.kind != "f":
            return (self < 0).choose(-self, self)
        bits = self.view(f"u{self.dtype.itemsize}")
        without_sign = (bits << 1) >> 1
        return without_sign.view(self.dtype)

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is unknown until it runs; use Builder.when")

    def choose(self, yes: Value, no: Operand) -> Value:
        """Return `yes` where this condition holds, and `no` elsewhere."""
        yes, no = yes.spread(self.lanes).paired(no)
        return yes.like(self.code.select(self.ir, yes.ir, no.ir))

    def min(self, other: Operand) -> Value:
        return (self < other).choose(self, other)

    def max(self, other: Operand) -> Value:
        return (self > other).choose(self, other)

    def astype(self, dtype: DTypeLike) -> Value:
        """Convert this number to another type. Reals round towards zero."""
        new = np.dtype(dtype)
        if llvm_type(self.dtype) == llvm_type(new):
            return self.like(self.ir, new)
        convert = getattr(self.code, _conversion(self.dtype, new))
        return self.like(convert(self.ir, llvm_type(new, self.lanes)), new)

    def view(self, dtype: DTypeLike) -> Value:
        """Read this value's bits as another type."""
        new = np.dtype(dtype)
        lanes = self.lanes * self.dtype.itemsize // new.itemsize
        return Value(self.code, self.code.bitcast(self.ir, llvm_type(new, lanes)), new, lanes)

    def spread(self, lanes: int) -> Value:
        """Copy a scalar to every lane. A vector stays as it is."""
        if self.lanes or not lanes:
            return self
        zeros = constant(self.code, 0, self.dtype, lanes)
        first = zeros.like(self.code.insert_element(zeros.ir, self.ir, _INDEX(0)))
        return first.shuffle(first, [0] * lanes)

    def shuffle(self, other: Value, picks: Sequence[int]) -> Value:
        """Return the lanes `picks` of this vector followed by `other`."""
        mask = ir.Constant(ir.VectorType(_INDEX, len(picks)), list(picks))
        picked = self.code.shuffle_vector(self.ir, other.ir, mask)
        return Value(self.code, picked, self.dtype, len(picks))

    def looked_up(self, places: Value) -> Value:
        """Return this vector's lane at each of `places`. It is slow without AVX-512."""
        picked = constant(self.code, 0, self.dtype, places.lanes).ir
        for lane in map(_INDEX, range(places.lanes)):
            place = self.code.extract_element(places.ir, lane)
            entry = self.code.extract_element(self.ir, place)
            picked = self.code.insert_element(picked, entry, lane)
        return places.like(picked, self.dtype)

    def gate(self, b: Value, c: Value, function: Callable[[int, int, int], int]) -> Value:
        """Apply a bitwise function to three 512-bit vectors, on a CPU that is `ternary`."""
        vector = self.ir.type
        module = self.code.module
        name = "llvm.x86.avx512.pternlog.q.512"
        signature = ir.FunctionType(vector, [vector, vector, vector, _INDEX])
        intrinsic = module.globals.get(name) or ir.Function(module, signature, name)
        truth_table = _INDEX(function(*_TRUTH_COLUMNS) & 0xFF)
        return self.like(self.code.call(intrinsic, [self.ir, b.ir, c.ir, truth_table]))

    def reduce(self, combine: Callable[[Value, Value], Value]) -> Value:
        """Combine all lanes into one scalar."""
        if self.lanes == 1:
            return Value(self.code, self.code.extract_element(self.ir, _INDEX(0)), self.dtype)
        half = self.lanes // 2
        low = self.shuffle(self, range(half))
        high = self.shuffle(self, range(half, 2 * half))
        return combine(low, high).reduce(combine)

    def packed(self) -> Value:
        """Return up to 64 conditions as the bits of a word, with lane 0 lowest."""
        bits = self.code.bitcast(self.ir, ir.IntType(self.lanes))
        return Value(self.code, self.code.zext(bits, _WORD), np.uint64)

    def unpacked(self, lanes: int) -> Value:
        """Return the low bits of a word as conditions."""
        bits = self.code.trunc(self.ir, ir.IntType(lanes))
        conditions = self.code.bitcast(bits, llvm_type(np.dtype(np.bool_), lanes))
        return Value(self.code, conditions, np.bool_, lanes)

    def count_ones(self) -> Value:
        return self.like(self.code.ctpop(self.ir), np.int64)

    def lowest_one(self) -> Value:
        """Return the place of the lowest set bit of a word that is not zero."""
        never_zero = ir.IntType(1)(1)
        return self.like(self.code.cttz(self.ir, never_zero), np.int64)

    def scaled(self, count: Value) -> Value:
        """Read this word as a fraction of 2^64, multiply it by `count` and round down."""
        wide = ir.IntType(128)
        product = self.code.mul(self.code.zext(self.ir, wide), self.code.zext(count.ir, wide))
        high = self.code.trunc(self.code.lshr(product, wide(64)), _WORD)
        return self.like(high, np.int64)


class Variable(Value):
    """A value that can be set again. Each use reads what it holds at that place in the code."""

    @property
    def ir(self) -> Any:
        return self.code.load(self._llvm_value)

    def get(self) -> Value:
        """Return the present value, which a later `set` does not change."""
        return self.like(self.ir)

    def set(self, value: Operand) -> None:
        self.code.store(self.coerced(value).ir, self._llvm_value)


class Pointer:
    """A flat array, with no bounds check. Indexing widens whole numbers to 64 bits.

    Assigning a vector to an index stores all its lanes, from that index on.
    """

    def __init__(self, code: Any, address: Any, dtype: DTypeLike) -> None:
        self.code = code
        self.dtype = np.dtype(dtype)
        self.address = code.bitcast(address, llvm_type(self.dtype).as_pointer())

    def view(self, dtype: DTypeLike) -> Pointer:
        return Pointer(self.code, self.address, dtype)

    def __add__(self, offset: Operand) -> Pointer:
        steps = constant(self.code, 0, np.int64).coerced(offset)
        return Pointer(self.code, self.code.gep(self.address, [steps.ir]), self.dtype)

    def _address_of(self, index: Operand, lanes: int) -> Any:
        return self.code.bitcast((self + index).address, llvm_type(self.dtype, lanes).as_pointer())

    def load(self, index: Operand, lanes: int = 0) -> Value:
        """Return the element at `index`, or a vector of the elements from there on."""
        loaded = self.code.load(self._address_of(index, lanes), align=self.dtype.itemsize)
        return Value(self.code, loaded, self.dtype, lanes)

    def prefetch(self, index: Operand) -> None:
        """Ask for an element's cache line. The index may lie outside the array."""
        address = (self + index).view(np.uint8).address
        signature = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        intrinsic = self.code.module.declare_intrinsic("llvm.prefetch", [address.type], signature)
        self.code.call(intrinsic, [address, *map(_INDEX, _READ_DATA_SOON)])

    def __getitem__(self, index: Operand) -> Value:
        element = self.load(index)
        narrow = self.dtype.kind != "f" and self.dtype.itemsize < 8
        return element.astype(np.int64) if narrow else element

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = constant(self.code, 0, self.dtype).coerced(value)
        self.code.store(stored.ir, self._address_of(index, stored.lanes), align=self.dtype.itemsize)
