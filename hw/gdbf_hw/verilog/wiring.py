"""Deciding which values get a wire, and which are written inside the expression that uses them."""

from collections import defaultdict
from collections.abc import Iterable

from gdbf_hw.verilog.netlist import Bits, Netlist, Operation, runs, span

_BITWISE = ("~", "&", "|", "^", "?")
_CARRYING = ("+", "-", "*", "<<")
"""Operators whose low bits depend only on the low bits of their operands."""
_MOST_REPEATED = 5
"""A one-bit expression of up to this many terms is repeated, rather than given a number."""


class Wiring:
    """`wires` has the value of each named wire that is kept, and `shared` the range of each
    operation that needs a wire of its own. `roots` are the signals that cells read.
    """

    def __init__(self, netlist: Netlist, outputs: Iterable[str], roots: Iterable[Bits]) -> None:
        self._values = netlist.values
        self._homes: dict[tuple[object, int], tuple[str, int]] = {}
        self._aliases: dict[Bits, str] = {}
        self._uses: dict[Operation, list[tuple[int, int]]] = defaultdict(list)
        self.wires: dict[str, Bits] = {}
        self.shared: dict[Operation, tuple[int, int]] = {}
        for name, bits in netlist.values.items():
            (source, low, high), *others = runs(bits)
            if isinstance(source, Operation) and not others and self._homes.keys().isdisjoint(bits):
                self._homes |= {bit: (name, index) for index, bit in enumerate(bits)}
                self.wires[name] = bits
                self._uses[source].append((low, high))
        for name, bits in netlist.values.items():
            bits = self._at_home(bits)
            source = bits[0][0]
            whole = isinstance(source, str) and bits == span(source, 0, netlist.widths[source])
            if name not in self.wires and not whole and any(source for source, _ in bits):
                self._aliases.setdefault(bits, name)
        for bits in (*(span(name, 0, 1) for name in outputs), *map(self.named, roots)):
            self._count(bits)
        for operation in reversed(netlist.operations.values()):
            if uses := self._uses[operation]:
                low, high = min(low for low, _ in uses), max(high for _, high in uses)
                if operation.operator not in _BITWISE:
                    low, high = 0, high if operation.operator in _CARRYING else operation.width
                if uses != [(low, high)] and not self._is_small(operation):
                    self.shared[operation] = low, high
                for bits in self.operands(operation, low, high):
                    self._count(bits)

    def named(self, bits: Bits) -> Bits:
        """`bits`, read from the named wires that carry them."""
        bits = self._at_home(bits)
        return span(self._aliases[bits], 0, len(bits)) if bits in self._aliases else bits

    def operands(self, operation: Operation, low: int, high: int) -> list[Bits]:
        """The operands that give this range of the result."""
        whole = {"?": 0, "<<": 1}.get(operation.operator)
        cuts = operation.operator in _BITWISE + _CARRYING
        return [
            self.named(bits[low:high] if cuts and index != whole else bits)
            for index, bits in enumerate(operation.operands)
        ]

    def _at_home(self, bits: Bits) -> Bits:
        return tuple(self._homes.get(bit, bit) for bit in bits)

    def _count(self, bits: Bits) -> None:
        for source, low, high in runs(bits):
            if isinstance(source, Operation):
                self._uses[source].append((low, high))
            elif source in self._values and source not in self.wires:
                self.wires[source] = self._at_home(self._values[source])
                self._count(self.wires[source])

    def _is_small(self, operation: Operation) -> bool:
        terms: list[object] = [operation]
        for _ in range(2 * _MOST_REPEATED):
            inner = [term for term in terms if isinstance(term, Operation)]
            if not inner:
                return len(terms) <= _MOST_REPEATED
            if inner[0].width > 1 and inner[0].operator != "~":
                break
            terms.remove(inner[0])
            for bits in self.operands(inner[0], 0, inner[0].width):
                terms += [source for source, _, _ in runs(bits) if source]
        return False
