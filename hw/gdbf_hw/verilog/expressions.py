"""Signals as Verilog expressions."""

from collections.abc import Mapping
from itertools import groupby

from gdbf_hw.verilog.layout import Phrase, listed
from gdbf_hw.verilog.names import Names
from gdbf_hw.verilog.netlist import ONE, ZERO, Bits, Operation, Source, constant_of, runs
from gdbf_hw.verilog.wiring import Wiring

States = Mapping[int, str]
"""The names of a state register's values."""
_LONGEST_LITERAL = 256


def literal(value: int, width: int, *, table: bool = False) -> Phrase:
    if width == 1 or (table and width <= 32):
        return Phrase(f"{width}'b{value:0{width}b}")
    if value < 10 or width <= 12:
        return Phrase(f"{width}'d{value}")
    if width <= _LONGEST_LITERAL:
        return Phrase(f"{width}'h{value:0{-(-width // 4)}x}")
    sizes = {low: min(_LONGEST_LITERAL, width - low) for low in range(0, width, _LONGEST_LITERAL)}
    parts = (literal((value >> low) % (1 << size), size) for low, size in reversed(sizes.items()))
    return listed("{", parts, "}")


class Expressions:
    """Writes with the `names` of wires that hold the `ranges` of their sources."""

    def __init__(
        self,
        wiring: Wiring,
        names: Names,
        ranges: Mapping[Source, tuple[int, int]],
        states: Mapping[Source, States],
    ) -> None:
        self._wiring, self._names, self._ranges, self._states = wiring, names, ranges, states
        self.tables: dict[Bits, str] = {}
        """The constants that expressions have indexed, which must be declared."""

    def of(self, bits: Bits, states: States | None = None) -> Phrase:
        if (value := constant_of(bits)) is not None:
            named = (states or {}).get(value)
            return Phrase(named) if named else literal(value, len(bits) or 1)
        if chain := self.multiplexers(bits):
            return self._choice(chain, states)
        parts = []
        for is_constant, group in groupby(bits, lambda bit: bit[0] is None):
            if is_constant:
                parts.append(self.of(tuple(group)))
                continue
            for run, copies in groupby(runs(tuple(group))):
                part, count = self._run(*run), len(list(copies))
                parts.append(part if count == 1 else part.within(f"{{{count}{{", "}}"))
        return listed("{", reversed(parts), "}") if parts[1:] else parts[0]

    def operation(self, operation: Operation, low: int, high: int) -> Phrase:
        operator, operands = operation.operator, self._wiring.operands(operation, low, high)
        if operator == "?":
            return self._choice([operands, *self.multiplexers(operands[2])], None)
        if operator == "[]":
            return self.of(operands[1]).within(f"{self._table(operands[0])}[", "]")
        if len(operands) == 1:
            return self.unary(operator.lstrip("r"), operands[0], reduces=operator[0] == "r")
        left, right = operands
        if operator == "s>>>":
            signed = self.of(left).within("$signed(", ")")
            return _binary(">>>", signed, self.of(right)).within("$unsigned(", ")")
        if operator[0] == "s":
            return _binary(operator[1:], *(self.of(x).within("$signed(", ")") for x in operands))
        states = self.states_of(left) if operator in ("==", "!=") else None
        if operator == "==" and right in (ZERO, ONE) and not states:
            return self.of(left) if right == ONE else self.unary("~", left)
        return _binary(operator, self.of(left), self.of(right, states))

    def multiplexers(self, bits: Bits) -> list[list[Bits]]:
        """The operands of the multiplexer that `bits` are, and of those in its `else` branch."""
        chain: list[list[Bits]] = []
        while True:
            (source, low, high), *others = runs(bits)
            inline = not others and source not in self._ranges
            if not (inline and isinstance(source, Operation) and source.operator == "?"):
                return chain
            chain.append(self._wiring.operands(source, low, high))
            bits = chain[-1][2]

    def _choice(self, chain: list[list[Bits]], states: States | None) -> Phrase:
        last = self.of(chain[-1][2], states)
        # What one bit does under `m.If` reads best as gates.
        while chain and not states and (chain[-1][1] == ONE or last.flat == "1'b0"):
            condition, then, _ = chain.pop()
            if last.flat != "1'b0":
                last = _binary("|", self.of(condition), last)
            elif then != ZERO:
                last = self.of(condition)
                last = last if then == ONE else _binary("&", last, self.of(then))
        arms = [
            Phrase("", (_operand(self.of(if_)), _operand(self.of(then, states)).within("? ")), " :")
            for if_, then, _ in chain
        ]
        return Phrase("", (*arms, _operand(last)), operator="?", stacked=True) if arms else last

    def _run(self, source: Source, low: int, high: int) -> Phrase:
        if isinstance(source, Operation) and source not in self._ranges:
            return self.operation(source, low, high)
        name, (first, end) = self._names[source], self._ranges[source]
        if (low, high) == (first, end):
            return Phrase(name)
        top = f"{high - 1 - first}:" * (high - low > 1)
        return Phrase(f"{name}[{top}{low - first}]")

    def unary(self, operator: str, bits: Bits, reduces: bool = False) -> Phrase:
        inner = self.of(bits)
        if inner.operator or inner.flat[0] in "~-":
            inner = inner.within("(", ")")
        return Phrase(operator, (inner,), operator="reduction" * reduces)

    def states_of(self, bits: Bits) -> States | None:
        source = bits[0][0]
        whole = source in self._states and [*runs(bits)] == [(source, *self._ranges[source])]
        return self._states[source] if whole else None

    def comparison(self, condition: Bits) -> list[Bits]:
        """The signal and the constant, if `condition` says that they are equal."""
        source, index = condition[0]
        if isinstance(source, str) and source in self._wiring.wires:
            source = self._wiring.wires[source][index][0]
        if not isinstance(source, Operation) or source.operator != "==":
            return []
        operands = self._wiring.operands(source, 0, 1)
        return [] if constant_of(operands[1]) is None else operands

    def _table(self, bits: Bits) -> str:
        if bits[0][0] is not None:
            return self._names[bits[0][0]]
        if bits not in self.tables:
            self.tables[bits] = self._names.add(bits, f"TABLE_{len(self.tables)}")
        return self.tables[bits]


def _operand(phrase: Phrase) -> Phrase:
    return phrase.within("(", ")") if phrase.operator else phrase


def _binary(operator: str, left: Phrase, right: Phrase) -> Phrase:
    """Brackets stand wherever a reader would otherwise need to know the order of operators."""
    chained = left.operator == operator and operator in ("&", "|", "^", "+")
    parts = left.parts if chained else (_operand(left),)
    return Phrase("", (*parts, _operand(right).within(f"{operator} ")), operator=operator)
