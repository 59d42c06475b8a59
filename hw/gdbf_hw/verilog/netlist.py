"""One module's netlist as a graph of operations, in which no operator extends an operand.

Verilog widens an operand to suit its context, and makes it unsigned if a neighbour is. Here every
extension is written out in bits, so an operation means the same wherever it is placed.

RTLIL has two forms of logic. A cell is one operator. A process is a list of assignments to one
wire, under nested switches, and becomes a chain of multiplexers here.
"""

from collections import deque
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from gdbf_hw.verilog.bits import (
    INDEX,
    MUX,
    ONE,
    ZERO,
    Bits,
    Operation,
    extended,
    first_source,
    is_constant,
    span,
)
from gdbf_hw.verilog.rtlil import Item, Words, digits_of, is_public

_SAME_WIDTH = {
    "$not": "~",
    "$neg": "-",
    "$and": "&",
    "$or": "|",
    "$xor": "^",
    "$add": "+",
    "$sub": "-",
    "$mul": "*",
    "$divfloor": "/",
    "$modfloor": "%",
}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
_REDUCTIONS = {"$reduce_bool": "r|", "$reduce_or": "r|", "$reduce_and": "r&", "$reduce_xor": "r^"}
_SHIFTS = {"$shl": "<<", "$shr": ">>", "$shift": ">>", "$sshr": "s>>>"}
_LOGIC_CELLS = {*_SAME_WIDTH, *_COMPARISONS, *_REDUCTIONS, *_SHIFTS, "$mux"}

_NEUTRAL_BIT = {"&": ONE, "|": ZERO, "^": ZERO, "+": ZERO}
"""An operand that consists of this bit leaves the other operand as it is."""
_ANY_DIGIT = "-"
"""The digit of a case's pattern that matches both 0 and 1."""
_DEFAULT_PATTERN = ""


class _SwitchCase(NamedTuple):
    """The `value` that a process gives its wire if any of the `patterns` matches."""

    patterns: list[str]
    value: Bits


class Netlist:
    """The wires, the logic and the other cells of one module."""

    def __init__(self, items: list[Item]) -> None:
        self.wires = {item.name: item for item in items if item.kind == "wire"}
        self.widths = {name: wire.width for name, wire in self.wires.items()}
        self.memories = [item for item in items if item.kind == "memory"]
        self.cells: list[Item] = []
        """The cells that are not logic: registers, the ports of memories, and instances."""
        self.operations: dict[tuple[str, tuple[Bits, ...]], Operation] = {}
        """Every operation, after those that it reads. Equal operations are one."""
        self.values: dict[str, Bits] = {}
        """What drives each named wire that logic drives."""

        # A wire may be read above the item that drives it, so each is worked out when first needed.
        self._drivers: dict[str, Callable[[], Bits]] = {}
        for item in items:
            self._read_item(item)
        for wire, driver in self._drivers.items():
            bits = driver()
            if bits and is_public(wire):
                self.values[wire] = bits

    def add_wire(self, name: str, value: Bits) -> None:
        self.values[name] = value
        self.widths[name] = len(value)
        self._drivers[name] = lambda: value

    def is_logic(self, wire: str) -> bool:
        """Whether logic drives `wire`, which is then neither an input nor the output of a cell."""
        return wire in self._drivers

    def bits(self, words: Words) -> Bits:
        """Return the bits of an RTLIL signal such as `{ \\a [3:0] 2'01 }`."""
        parts: list[Bits] = []  # RTLIL has the highest part first.
        for word, following in zip(words, [*words[1:], ""], strict=True):
            if word.startswith(("\\", "$")):
                parts.append(self._wire_bits(word, following))
            elif word[0].isdigit():
                parts.append(_constant(digits_of(word)))
        return tuple(bit for part in reversed(parts) for bit in part)

    def _wire_bits(self, wire: str, following: str) -> Bits:
        """Return the bits of `wire`, or only some if the `following` word is a range."""
        if following.startswith("["):
            low, high = _bit_range(following)
        else:
            low = 0
            high = self.widths[wire]
        if not is_public(wire) and self.is_logic(wire):
            return self._drivers[wire]()[low:high]  # A wire with no name stands for its logic.
        return span(wire, low, high)

    def _read_item(self, item: Item) -> None:
        if item.kind == "connect":
            _, wire, *signal = item.words
            self._drivers[wire] = cache(partial(self.bits, signal))
        elif item.kind == "process":
            _, wire, *_ = item.body[0]  # Its first line gives the whole wire a default.
            self._drivers[wire] = cache(partial(self._process, item))
        elif item.kind == "cell" and item.cell_type in _LOGIC_CELLS:
            wire = item.connections["Y"][0]
            self._drivers[wire] = cache(partial(self._logic, item))
        elif item.kind == "cell":
            self.cells.append(item)

    def _make(self, operator: str, *operands: Bits, width: int = 0) -> Bits:
        """Return the result of an operation. By default it is as wide as the last operand."""
        simpler = _simplified(operator, operands)
        if simpler is not None:
            return simpler
        width = width or len(operands[-1])
        new = Operation(operator, operands, width)
        operation = self.operations.setdefault((operator, operands), new)
        return span(operation, 0, width)

    def _logic(self, cell: Item) -> Bits:
        """Return the output of one of the `_LOGIC_CELLS`."""
        cell_type = cell.cell_type
        ports = cell.connections
        width = self.widths[ports["Y"][0]]
        inputs = [self.bits(ports[port]) for port in ("A", "B", "S") if port in ports]
        signed = cell.parameters.get("A_SIGNED") == ["1"]

        if width == 0:
            return ()
        if cell_type == "$mux":
            otherwise, then, condition = inputs
            return self._make(MUX, condition, then, otherwise)
        if cell_type in _REDUCTIONS:
            return self._reduction(cell_type, inputs[0])
        if cell_type in _SHIFTS:
            value, places = inputs
            return self._shift(cell_type, value, places or ZERO, width, signed)

        common_width = max(width, *map(len, inputs))
        operands = [extended(bits, common_width, signed) for bits in inputs]
        if cell_type in _COMPARISONS:
            operator = _COMPARISONS[cell_type]
            if signed and operator not in ("==", "!="):
                operator = f"s{operator}"
            return self._make(operator, *operands, width=1)
        if signed and cell_type in ("$divfloor", "$modfloor"):
            raise NotImplementedError("Verilog has no signed division that rounds down")
        return self._make(_SAME_WIDTH[cell_type], *operands)[:width]

    def _reduction(self, cell_type: str, terms: Bits) -> Bits:
        if not terms:
            return ONE if cell_type == "$reduce_and" else ZERO
        if len(terms) == 1:
            return terms
        return self._make(_REDUCTIONS[cell_type], terms, width=1)

    def _shift(self, cell_type: str, value: Bits, places: Bits, width: int, signed: bool) -> Bits:
        """Return a shift, or an index if it picks one bit and cannot run off the vector's end."""
        picks_a_bit = cell_type == "$shift" and width == 1 and len(value) == (1 << len(places))
        if picks_a_bit and self._can_be_indexed(value):
            if len(set(value)) == 1:
                return value[:1]
            return self._make(INDEX, value, places, width=1)
        value = extended(value, max(width, len(value)), signed)
        return self._make(_SHIFTS[cell_type], value, places, width=len(value))[:width]

    def _can_be_indexed(self, bits: Bits) -> bool:
        """Whether `bits` are a constant or all of one wire, since Verilog indexes nothing else."""
        source = first_source(bits)
        if isinstance(source, str):
            return bits == span(source, 0, self.widths[source])
        return is_constant(bits)

    def _process(self, process: Item) -> Bits:
        return self._run_statements(deque(process.body), ())

    def _run_statements(self, lines: deque[Words], value: Bits) -> Bits:
        """Take the statements at the start of `lines`, and return what they make of `value`."""
        while lines and lines[0][0] in ("assign", "switch"):
            keyword, *words = lines.popleft()
            if keyword == "switch":
                cases = self._run_cases(lines, value)
                value = self._switch(self.bits(words), cases, value)
            elif words[0] != "{":  # An assignment to no bits at all starts with a brace.
                _wire, bit_range, *signal = words
                low, high = _bit_range(bit_range)
                value = value[:low] + self.bits(signal) + value[high:]
        return value

    def _run_cases(self, lines: deque[Words], before: Bits) -> list[_SwitchCase]:
        """Take the cases of a switch from `lines`, and the `end` that follows them."""
        cases = []
        while lines[0][0] == "case":
            _, *constants = lines.popleft()
            patterns = [digits_of(constant.rstrip(",")) for constant in constants]
            value = self._run_statements(lines, before)
            cases.append(_SwitchCase(patterns or [_DEFAULT_PATTERN], value))
        lines.popleft()
        return cases

    def _switch(self, selector: Bits, cases: list[_SwitchCase], before: Bits) -> Bits:
        """Return a switch as a chain of multiplexers, over just the bits that it changes."""
        changed: list[int] = []
        for case in cases:
            changed += [place for place, bit in enumerate(case.value) if bit != before[place]]
        if not changed:
            return before
        low = min(changed)
        high = max(changed) + 1

        exclusive = _are_exclusive(cases)
        chosen = before[low:high]
        for case in reversed(cases):
            if exclusive and case.value == before:
                continue  # It changes nothing, and hides no later case.
            condition = self._matches_any(selector, case.patterns)
            chosen = self._make(MUX, condition, case.value[low:high], chosen)
        return before[:low] + chosen + before[high:]

    def _matches_any(self, selector: Bits, patterns: list[str]) -> Bits:
        condition = self._matches(selector, patterns[0])
        for pattern in patterns[1:]:
            condition = self._make("|", condition, self._matches(selector, pattern))
        return condition

    def _matches(self, selector: Bits, pattern: str) -> Bits:
        places = [place for place, digit in enumerate(reversed(pattern)) if digit != _ANY_DIGIT]
        if not places:
            return ONE
        tested = tuple(selector[place] for place in places)
        wanted = _constant(pattern.replace(_ANY_DIGIT, ""))
        return self._make("==", tested, wanted, width=1)


def _simplified(operator: str, operands: tuple[Bits, ...]) -> Bits | None:
    """Return the result of an operation that needs no logic, and None for any other."""
    if operator == MUX:
        condition, then, otherwise = operands
        if condition == ZERO:
            return otherwise
        if condition == ONE or then == otherwise:
            return then
    elif operator == "~" and is_constant(operands[0]):
        return tuple((None, 1 - bit) for _, bit in operands[0])
    elif operator in _NEUTRAL_BIT:
        left, right = operands
        neutral = _NEUTRAL_BIT[operator] * len(left)
        if left == neutral:
            return right
        if right == neutral:
            return left
    return None


def _are_exclusive(cases: list[_SwitchCase]) -> bool:
    """Whether the patterns are all different constants, so that at most one case matches."""
    patterns = [pattern for case in cases for pattern in case.patterns]
    if any(pattern == _DEFAULT_PATTERN or _ANY_DIGIT in pattern for pattern in patterns):
        return False
    return len(set(patterns)) == len(patterns)


def _constant(digits: str) -> Bits:
    """Return the bits of binary `digits`, which have the highest first."""
    return tuple((None, int(digit)) for digit in reversed(digits))


def _bit_range(word: str) -> tuple[int, int]:
    """Return the first bit of `[7:4]` or `[4]`, and the bit after the last."""
    ends = word.strip("[]").split(":")
    return int(ends[-1]), int(ends[0]) + 1
