"""Small pieces of combinational logic that several parts use."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring


def named(m: Module, name: str, value: Value) -> Signal:
    """`value` as a wire that keeps its name in the Verilog and is computed once."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def count_ones(bits: Value) -> Value:
    """How many of `bits` are 1."""
    if len(bits) == 1:
        return bits
    half = len(bits) // 2
    return (count_ones(bits[:half]) + count_ones(bits[half:]))[: len(bits).bit_length()]


def times(value: Value, factor: int) -> Value:
    """A product with a constant, as shifts and sums, so that no tool reaches for a multiplier."""
    if len(value) == 1:
        return Cat(value if factor >> j & 1 else Const(0, 1) for j in range(factor.bit_length()))
    terms = [value.shift_left(j) for j in range(factor.bit_length()) if factor >> j & 1]
    return sum(terms[1:], terms[0])


def lookup(index: Value, table: Sequence[int], width: int) -> Value:
    """`table[index]` as logic, and 0 past the table's end."""
    if not len(index):
        return Const(table[0], width)
    columns = (sum((value >> j & 1) << i for i, value in enumerate(table)) for j in range(width))
    return Cat(Const(column, 1 << len(index)).bit_select(index, 1) for column in columns)


def register(m: Module, name: str, value: Value, enable: Value | None = None) -> Signal:
    """`value` a clock later, or as it was when `enable` was last high. It has no reset."""
    held = Signal(Value.cast(value).shape(), name=name, reset_less=True)
    m.d.sync += held.eq(value if enable is None else Mux(enable, value, held))
    return held


def counter(m: Module, name: str, size: int, advance: Value) -> tuple[Value, Value]:
    """A count of `advance` modulo `size`, and whether it is at its last value."""
    if size == 1:
        return Const(0, 1), Const(1)
    count = Signal(range(size), name=name)
    last = named(m, f"{name}_last", count == size - 1)
    m.d.sync += count.eq(Mux(advance & last, 0, Mux(advance, count + 1, count)))
    return count, last


def split(value: Value, width: int) -> list[Value]:
    """`value` in pieces of `width` bits, the lowest first."""
    return [value[i : i + width] for i in range(0, len(value), width)]


class Staged:
    """A signal of a pipeline's first stage, indexed by the later stage that is to see it.

    Indexing adds the registers, so it must not happen under an `m.If` or an `m.State`.
    """

    def __init__(self, m: Module, name: str, value: Value, reset: bool = True) -> None:
        self._m, self._name, self._reset = m, name, reset
        self._line = [named(m, f"{name}_in_0", value)]

    def __getitem__(self, stage: int) -> Value:
        while len(self._line) <= stage:
            name = f"{self._name}_in_{len(self._line)}"
            self._line.append(Signal.like(self._line[0], name=name, reset_less=not self._reset))
            self._m.d.sync += self._line[-1].eq(self._line[-2])
        return self._line[stage]


def strobes(*names: str, **others: wiring.Member) -> wiring.Signature:
    """A signature with an output of one bit for each name."""
    return wiring.Signature(dict.fromkeys(names, wiring.Out(1)) | others)
