"""Signals as Verilog expressions."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from gdbf_hw.verilog.bits import (
    INDEX,
    MUX,
    ONE,
    ZERO,
    BitRun,
    Bits,
    Operation,
    Source,
    first_source,
    is_constant,
    runs,
    single_operation,
    value_of,
)
from gdbf_hw.verilog.layout import Phrase, listed
from gdbf_hw.verilog.names import Names
from gdbf_hw.verilog.wiring import Wiring
from gdbf_model.integers import ceil_div

States = Mapping[int, str]
"""The names of a state register's values."""

_WIDEST_BINARY_TABLE = 32
_WIDEST_DECIMAL = 12
_WIDEST_LITERAL = 256
_ZERO_BIT = "1'b0"
_ASSOCIATIVE = ("&", "|", "^", "+")


class Multiplexer(NamedTuple):
    """The operands of `condition ? then : otherwise`."""

    condition: Bits
    then: Bits
    otherwise: Bits


def literal(value: int, width: int, *, table: bool = False) -> Phrase:
    """Return a constant in the base that reads best. A `table` is a truth table."""
    if width == 1 or (table and width <= _WIDEST_BINARY_TABLE):
        return Phrase(f"{width}'b{value:0{width}b}")
    if value < 10 or width <= _WIDEST_DECIMAL:
        return Phrase(f"{width}'d{value}")
    if width <= _WIDEST_LITERAL:
        digits = ceil_div(width, 4)
        return Phrase(f"{width}'h{value:0{digits}x}")

    pieces = []
    for low in range(0, width, _WIDEST_LITERAL):
        size = min(_WIDEST_LITERAL, width - low)
        pieces.append(literal((value >> low) % (1 << size), size))
    return listed("{", reversed(pieces), "}")


class Expressions:
    """Writes the signals of one module.

    Each source in `ranges` has a wire or a register, which holds that range of its bits and has a
    name in `names`. Any other operation is written out where it is used. `states` names the values
    of the wires that hold a state.
    """

    def __init__(
        self,
        wiring: Wiring,
        names: Names,
        ranges: Mapping[Source, tuple[int, int]],
        states: Mapping[Source, States],
    ) -> None:
        self._wiring = wiring
        self._names = names
        self._ranges = ranges
        self._states = states
        self.tables: dict[Bits, str] = {}
        """The constants that expressions have indexed so far, which must be declared."""

    def of(self, bits: Bits, states: States | None = None) -> Phrase:
        """Return the expression for `bits`. A constant that is among `states` gets its name."""
        if is_constant(bits):
            value = value_of(bits)
            if states and states.get(value):
                return Phrase(states[value])
            return literal(value, max(len(bits), 1))
        chain = self.multiplexers(bits)
        if chain:
            return self._choice(chain, states)
        return self._concatenation(bits)

    def operation(self, operation: Operation, low: int, high: int) -> Phrase:
        """Return the expression that computes this range of an operation's result."""
        operator = operation.operator
        operands = self._wiring.operands(operation, low, high)
        if operator == MUX:
            first = Multiplexer(*operands)
            return self._choice([first, *self.multiplexers(first.otherwise)], None)
        if operator == INDEX:
            vector, index = operands
            return self.of(index).within(f"{self._vector_name(vector)}[", "]")
        if operator.startswith("r"):
            return self._reduction(operator.removeprefix("r"), operands[0])
        if len(operands) == 1:
            return self.unary(operator, operands[0])

        left, right = operands
        if operator == "s>>>":
            shifted = _binary(">>>", self._signed(left), self.of(right))
            return shifted.within("$unsigned(", ")")
        if operator.startswith("s"):
            return _binary(operator.removeprefix("s"), self._signed(left), self._signed(right))
        if operator in ("==", "!="):
            return self._equality(operator, left, right)
        return _binary(operator, self.of(left), self.of(right))

    def unary(self, operator: str, bits: Bits) -> Phrase:
        return Phrase(operator, (self._unary_operand(bits),))

    def multiplexers(self, bits: Bits) -> list[Multiplexer]:
        """Return the multiplexer whose output `bits` are, and then those in its `else` branch.

        The chain ends at a value that is not a multiplexer's, or that has a wire of its own.
        """
        chain = []
        while result := single_operation(bits):
            operation, low, high = result
            if operation.operator != MUX or operation in self._ranges:
                break
            multiplexer = Multiplexer(*self._wiring.operands(operation, low, high))
            chain.append(multiplexer)
            bits = multiplexer.otherwise
        return chain

    def states_of(self, bits: Bits) -> States | None:
        """Return the names of the values of `bits`, if they are the whole of a state register."""
        source = first_source(bits)
        if source not in self._states:
            return None
        low, high = self._ranges[source]
        if list(runs(bits)) != [BitRun(source, low, high)]:
            return None
        return self._states[source]

    def comparison(self, condition: Bits) -> tuple[Bits, Bits] | None:
        """Return a signal and a constant, if `condition` says that the two are equal."""
        source, index = condition[0]
        if isinstance(source, str) and source in self._wiring.wires:
            source, _ = self._wiring.wires[source][index]
        if not isinstance(source, Operation) or source.operator != "==":
            return None
        signal, constant = self._wiring.operands(source, 0, 1)
        if not is_constant(constant):
            return None
        return signal, constant

    def _concatenation(self, bits: Bits) -> Phrase:
        parts = []
        for constant, group in groupby(bits, key=lambda bit: bit[0] is None):
            stretch = tuple(group)
            if constant:
                parts.append(self.of(stretch))
                continue
            for run, copies in groupby(runs(stretch)):
                parts.append(_replicated(self._run(run), len(list(copies))))
        if len(parts) == 1:
            return parts[0]
        return listed("{", reversed(parts), "}")

    def _run(self, run: BitRun) -> Phrase:
        source, low, high = run
        if isinstance(source, Operation) and source not in self._ranges:
            return self.operation(source, low, high)

        name = self._names[source]
        first, end = self._ranges[source]
        if low == first and high == end:
            return Phrase(name)
        if high - low == 1:
            return Phrase(f"{name}[{low - first}]")
        return Phrase(f"{name}[{high - 1 - first}:{low - first}]")

    def _choice(self, chain: list[Multiplexer], states: States | None) -> Phrase:
        """Return a chain of multiplexers as `a ? x : b ? y : z`."""
        last = self.of(chain[-1].otherwise, states)
        if not states:
            chain, last = self._end_as_gates(chain, last)
        if not chain:
            return last

        arms = []
        for multiplexer in chain:
            condition = _operand(self.of(multiplexer.condition))
            then = _operand(self.of(multiplexer.then, states))
            arms.append(Phrase("", (condition, then.within("? ")), " :"))
        return Phrase("", (*arms, _operand(last)), operator="?", stacked=True)

    def _end_as_gates(
        self, chain: list[Multiplexer], last: Phrase
    ) -> tuple[list[Multiplexer], Phrase]:
        """Write `c ? 1 : x` as `c | x` and `c ? x : 0` as `c & x`, from the chain's end backwards.

        What one bit does under `m.If` reads best as gates. Return the multiplexers that are left,
        and the expression for their last `else`.
        """
        while chain:
            condition, then, _ = chain[-1]
            if last.flat != _ZERO_BIT:
                if then != ONE:
                    break
                last = _binary("|", self.of(condition), last)
            elif then == ONE:
                last = self.of(condition)
            elif then != ZERO:
                last = _binary("&", self.of(condition), self.of(then))
            chain = chain[:-1]
        return chain, last

    def _equality(self, operator: str, left: Bits, right: Bits) -> Phrase:
        states = self.states_of(left)
        if operator == "==" and not states:
            if right == ONE:
                return self.of(left)
            if right == ZERO:
                return self.unary("~", left)
        return _binary(operator, self.of(left), self.of(right, states))

    def _reduction(self, operator: str, bits: Bits) -> Phrase:
        """Return a reduction, which is put in brackets as an operand: `a & &b` is hard to read."""
        return Phrase(operator, (self._unary_operand(bits),), operator="reduction")

    def _unary_operand(self, bits: Bits) -> Phrase:
        operand = self.of(bits)
        if operand.operator or operand.flat.startswith(("~", "-")):
            return operand.within("(", ")")
        return operand

    def _signed(self, bits: Bits) -> Phrase:
        return self.of(bits).within("$signed(", ")")

    def _vector_name(self, bits: Bits) -> str:
        """Return the name by which a wire or a constant is indexed. A constant becomes a table."""
        source = first_source(bits)
        if source is not None:
            return self._names[source]
        if bits not in self.tables:
            self.tables[bits] = self._names.add(bits, f"TABLE_{len(self.tables)}")
        return self.tables[bits]


def _replicated(phrase: Phrase, count: int) -> Phrase:
    if count == 1:
        return phrase
    return phrase.within("{" + str(count) + "{", "}}")


def _operand(phrase: Phrase) -> Phrase:
    """Put brackets wherever a reader would otherwise need to know the order of operators."""
    return phrase.within("(", ")") if phrase.operator else phrase


def _binary(operator: str, left: Phrase, right: Phrase) -> Phrase:
    """Return `left operator right`. A chain such as `a & b & c` needs no brackets."""
    continues_chain = left.operator == operator and operator in _ASSOCIATIVE
    left_parts = left.parts if continues_chain else (_operand(left),)
    right_part = _operand(right).within(f"{operator} ")
    return Phrase("", (*left_parts, right_part), operator=operator)
