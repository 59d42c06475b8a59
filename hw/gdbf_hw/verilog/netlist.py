"""One module's netlist as a graph of operations, in which no operator extends an operand.

Verilog widens an operand to suit its context, and makes it unsigned if a neighbour is. Here every
extension is written out in bits, so an operation means the same wherever it is placed.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import TypeAlias

from gdbf_hw.verilog.rtlil import Item, Words


@dataclass(eq=False)
class Operation:
    """`operator` is Verilog's. With `s` before it, it is signed, and with `r` it is a reduction."""

    operator: str
    operands: tuple["Bits", ...]
    width: int


Source: TypeAlias = Operation | str | None
"""An operation, a wire's name, or None for a constant, whose index is then its value."""
Bits: TypeAlias = tuple[tuple[Source, int], ...]
"""The source and index of each bit, the lowest first."""
ZERO: Bits = ((None, 0),)
ONE: Bits = ((None, 1),)

_SAME_WIDTH = {"$not": "~", "$neg": "-", "$and": "&", "$or": "|", "$xor": "^", "$add": "+"}
_SAME_WIDTH |= {"$sub": "-", "$mul": "*", "$divfloor": "/", "$modfloor": "%"}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
_REDUCTIONS = {"$reduce_bool": "r|", "$reduce_or": "r|", "$reduce_and": "r&", "$reduce_xor": "r^"}
_NEUTRAL = {"&": ONE, "|": ZERO, "^": ZERO, "+": ZERO}
_SHIFTS = {"$shl": "<<", "$shr": ">>", "$shift": ">>", "$sshr": "s>>>"}


def span(source: Source, low: int, high: int) -> Bits:
    return tuple((source, index) for index in range(low, high))


def constant_of(bits: Bits) -> int | None:
    if any(source is not None for source, _ in bits):
        return None
    return sum(bit << place for place, (_, bit) in enumerate(bits))


class Netlist:
    """`values` has what drives each named wire that logic drives. Equal operations are one.

    `cells` are those that are not logic: registers, the ports of memories, and instances.
    """

    def __init__(self, items: list[Item]) -> None:
        self.wires = {item.name: item for item in items if item.words[0] == "wire"}
        self.widths = {name: wire.number("width") for name, wire in self.wires.items()}
        self.memories = [item for item in items if item.words[0] == "memory"]
        self.cells: list[Item] = []
        self.operations: dict[tuple[str, tuple[Bits, ...]], Operation] = {}
        """Each comes after those that it reads."""
        self._drivers: dict[str, Callable[[], Bits]] = {}
        for item in items:
            kind, name = item.words[:2]
            if kind == "connect":
                self._drivers[name] = cache(partial(self.bits, item.words[2:]))
            elif kind == "process":
                self._drivers[item.body[0][1]] = cache(partial(self._process, item))
            elif name in _SAME_WIDTH | _COMPARISONS | _REDUCTIONS | _SHIFTS or name == "$mux":
                self._drivers[item.fields("connect")["Y"][0]] = cache(partial(self._logic, item))
            elif kind == "cell":
                self.cells.append(item)
        values = {name: drive() for name, drive in self._drivers.items()}
        self.values = {name: bits for name, bits in values.items() if bits and name[0] == "\\"}

    def add_wire(self, name: str, value: Bits) -> None:
        self.values[name], self.widths[name], self._drivers[name] = value, len(value), lambda: value

    def is_logic(self, wire: str) -> bool:
        """False for an input, and for the output of one of `cells`."""
        return wire in self._drivers

    def bits(self, words: Words) -> Bits:
        """The bits of an RTLIL signal such as `{ \\a [3:0] 2'01 }`."""
        parts: list[Bits] = []
        for word, following in zip(words, [*words[1:], ""], strict=True):
            if word[0] in "\\$":
                low, high = _range(following) if following[:1] == "[" else (0, self.widths[word])
                unnamed = word[0] == "$" and word in self._drivers
                parts.append(self._drivers[word]()[low:high] if unnamed else span(word, low, high))
            elif word[0].isdigit():
                parts.append(tuple((None, int(bit)) for bit in word.partition("'")[2][::-1]))
        return tuple(bit for part in reversed(parts) for bit in part)

    def _make(self, operator: str, *operands: Bits, width: int = 0) -> Bits:
        """The result of an operation, which is as wide as its last operand unless `width` says."""
        if operator == "?" and (operands[0] in (ZERO, ONE) or operands[1] == operands[2]):
            return operands[2 if operands[0] == ZERO else 1]
        if operator == "~" and constant_of(operands[0]) is not None:
            return tuple((None, 1 - bit) for _, bit in operands[0])
        if operator in _NEUTRAL and (neutral := _NEUTRAL[operator] * len(operands[0])) in operands:
            return operands[operands[0] == neutral]
        new = Operation(operator, operands, width or len(operands[-1]))
        return span(self.operations.setdefault((operator, operands), new), 0, new.width)

    def _logic(self, cell: Item) -> Bits:
        kind, ports = cell.words[1], cell.fields("connect")
        width = self.widths[ports.pop("Y")[0]]
        inputs = [self.bits(ports[port]) for port in "ABS" if port in ports]
        signed = cell.fields("parameter").get("A_SIGNED") == ["1"]
        if not width:
            return ()
        if kind == "$mux":
            return self._make("?", *reversed(inputs))
        if kind in _REDUCTIONS:
            terms = inputs[0] or (ONE if kind == "$reduce_and" else ZERO)
            return self._make(_REDUCTIONS[kind], terms, width=1) if terms[1:] else terms
        if kind in _SHIFTS:
            value, places = inputs[0], inputs[1] or ZERO
            if (kind, width, len(value)) == ("$shift", 1, 1 << len(places)) and self._whole(value):
                varies = len(set(value)) > 1
                return self._make("[]", value, places, width=1) if varies else value[:1]
            value = _extended(value, max(width, len(value)), signed)
            return self._make(_SHIFTS[kind], value, places, width=len(value))[:width]
        operands = [_extended(bits, max(width, *map(len, inputs)), signed) for bits in inputs]
        if kind in _COMPARISONS:
            sign = "s" * (signed and kind not in ("$eq", "$ne"))
            return self._make(sign + _COMPARISONS[kind], *operands, width=1)
        if signed and kind in ("$divfloor", "$modfloor"):
            raise NotImplementedError("Verilog has no signed division that rounds down")
        return self._make(_SAME_WIDTH[kind], *operands)[:width]

    def _whole(self, bits: Bits) -> bool:
        """Whether `bits` are a constant or all of one wire, which Verilog can index."""
        source = bits[0][0]
        if isinstance(source, str):
            return bits == span(source, 0, self.widths[source])
        return constant_of(bits) is not None

    def _process(self, process: Item) -> Bits:
        return self._run(deque(process.body), ())

    def _run(self, lines: deque[Words], value: Bits) -> Bits:
        """`value` after the statements that `lines` start with, which are taken from it."""
        while lines and lines[0][0] in ("assign", "switch"):
            kind, *words = lines.popleft()
            if kind == "switch":
                cases = []
                while (line := lines.popleft())[0] == "case":
                    patterns = [word.rstrip(",").partition("'")[2] for word in line[1:]]
                    cases.append((patterns or [""], self._run(lines, value)))
                value = self._choose(self.bits(words), cases, value)
            elif words[0] != "{":
                low, high = _range(words[1])
                value = value[:low] + self.bits(words[2:]) + value[high:]
        return value

    def _choose(self, test: Bits, cases: list[tuple[list[str], Bits]], before: Bits) -> Bits:
        """A switch as a chain of multiplexers, over just the bits that it changes."""
        changed = [i for _, bits in cases for i, bit in enumerate(bits) if bit != before[i]]
        if not changed:
            return before
        low, high = min(changed), max(changed) + 1
        every = [pattern for patterns, _ in cases for pattern in patterns]
        exclusive = len(set(every)) == len(every) and all(p and "-" not in p for p in every)
        chosen = before[low:high]
        for patterns, bits in reversed(cases):
            if bits != before or not exclusive:
                matches = (self._matches(test, pattern) for pattern in patterns)
                chosen = self._make(
                    "?", reduce(partial(self._make, "|"), matches), bits[low:high], chosen
                )
        return before[:low] + chosen + before[high:]

    def _matches(self, test: Bits, pattern: str) -> Bits:
        places = [place for place, digit in enumerate(pattern[::-1]) if digit != "-"]
        bits = tuple(test[place] for place in places)
        wanted = tuple((None, int(pattern[~place])) for place in places)
        return self._make("==", bits, wanted, width=1) if places else ONE


def runs(bits: Bits) -> Iterable[tuple[Source, int, int]]:
    """Each stretch of adjacent bits of one source, and its range. A constant is a run a bit."""
    start = 0
    for end, (source, index) in enumerate(bits, 1):
        if source is None or bits[end : end + 1] != ((source, index + 1),):
            yield source, bits[start][1], index + 1
            start = end


def _range(word: str) -> tuple[int, int]:
    ends = word.strip("[]").split(":")
    return int(ends[-1]), int(ends[0]) + 1


def _extended(bits: Bits, width: int, signed: bool) -> Bits:
    return bits + (bits[-1:] if signed and bits else ZERO) * (width - len(bits))
