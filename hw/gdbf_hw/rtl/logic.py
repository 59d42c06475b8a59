"""Small pieces of logic that several parts use."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring


def named(m: Module, name: str, value: Value) -> Signal:
    """Return `value` as a wire that keeps its name in the Verilog and is computed once."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def register(m: Module, name: str, value: Value, enable: Value | None = None) -> Signal:
    """Return `value` a clock later, from a register that has no reset.

    With `enable`, the register keeps the value of the last clock in which that was high.
    """
    stored = Signal(Value.cast(value).shape(), name=name, reset_less=True)
    if enable is None:
        m.d.sync += stored.eq(value)
    else:
        m.d.sync += stored.eq(Mux(enable, value, stored))
    return stored


def counter(m: Module, name: str, size: int, advance: Value) -> tuple[Value, Value]:
    """Count the clocks with `advance` high, modulo `size`.

    Return the count, and whether it is at its last value.
    """
    if size == 1:
        return Const(0, 1), Const(1)
    count = Signal(range(size), name=name)
    last = named(m, f"{name}_last", count == size - 1)
    m.d.sync += count.eq(Mux(advance & last, 0, Mux(advance, count + 1, count)))
    return count, last


def count_ones(bits: Value) -> Value:
    """Return how many of `bits` are 1, from a tree of adders."""
    if len(bits) == 1:
        return bits
    half = len(bits) // 2
    total = count_ones(bits[:half]) + count_ones(bits[half:])
    return total[: len(bits).bit_length()]


def add_up(numbers: Sequence[Value], most: int) -> Value:
    """Return the sum of some numbers, which is at most `most`, from a tree of adders."""
    if len(numbers) == 1:
        return numbers[0]
    half = len(numbers) // 2
    total = add_up(numbers[:half], most) + add_up(numbers[half:], most)
    return total[: most.bit_length()]


def times(value: Value, factor: int) -> Value:
    """Multiply by a constant with shifts and sums, so that no tool reaches for a multiplier."""
    factor_bits = [(factor >> j) & 1 for j in range(factor.bit_length())]
    if len(value) == 1:
        return Cat(value if bit else Const(0, 1) for bit in factor_bits)
    first, *others = (value.shift_left(j) for j, bit in enumerate(factor_bits) if bit)
    return sum(others, first)


def lookup(index: Value, table: Sequence[int], width: int) -> Value:
    """Return `table[index]` as logic, and 0 past the table's end.

    Each bit of the result has a truth table of its own, which is a constant.
    """
    if len(index) == 0:
        return Const(table[0], width)
    bits = []
    for j in range(width):
        truth_table = sum(((value >> j) & 1) << i for i, value in enumerate(table))
        bits.append(Const(truth_table, 1 << len(index)).bit_select(index, 1))
    return Cat(bits)


def split(value: Value, width: int) -> list[Value]:
    """Return `value` in pieces of `width` bits, the lowest first."""
    return [value[i : i + width] for i in range(0, len(value), width)]


def running_state(m: Module, name: str, running: Signal, *, until: Value, then: str) -> None:
    """Add a state to the open `m.FSM`. It holds `running` high, and ends with `until`."""
    with m.State(name):
        m.d.comb += running.eq(1)
        with m.If(until):
            m.next = then


class Staged:
    """A signal of a pipeline's first stage, indexed by the later stage that is to see it.

    `staged[k]` is the signal k clocks later. Indexing adds the registers, so it must not happen
    under an `m.If` or an `m.State`.
    """

    def __init__(self, m: Module, name: str, value: Value, reset: bool = True) -> None:
        self._m = m
        self._name = name
        self._reset = reset
        self._stages = [named(m, f"{name}_in_0", value)]

    def __getitem__(self, stage: int) -> Value:
        while len(self._stages) <= stage:
            earlier = self._stages[-1]
            name = f"{self._name}_in_{len(self._stages)}"
            later = Signal.like(earlier, name=name, reset_less=not self._reset)
            self._m.d.sync += later.eq(earlier)
            self._stages.append(later)
        return self._stages[stage]


def strobes(*names: str, **others: wiring.Member) -> wiring.Signature:
    """Return a signature with an output of one bit for each name, followed by `others`."""
    return wiring.Signature(dict.fromkeys(names, wiring.Out(1)) | others)
