"""Deciding which values get a wire, and which are written inside the expression that uses them.

A named wire that carries an operation's result is the *home* of those bits, and everything reads
them from there. A named wire that only gathers bits from elsewhere is an *alias*: it is read
wherever exactly those bits are needed, and is dropped if they never are. Any other operation is
written where it is used, unless it is used twice or only in part. It is then *shared*, and gets a
wire of its own.
"""

from collections import defaultdict
from collections.abc import Iterable

from gdbf_hw.verilog.bits import (
    MUX,
    Bits,
    Operation,
    Source,
    first_source,
    is_constant,
    runs,
    single_operation,
    span,
)
from gdbf_hw.verilog.netlist import Netlist

_BITWISE = ("~", "&", "|", "^", MUX)
_CARRYING = ("+", "-", "*", "<<")
"""Operators whose low bits depend only on the low bits of their operands."""
_UNCUT_OPERAND = {MUX: 0, "<<": 1}
"""A condition and the distance of a shift are needed whole, whichever bits of the result are."""
_MOST_REPEATED = 5
"""A one-bit expression of up to this many terms is repeated, rather than given a number."""


class Wiring:
    """The wires of a module that has the given `ports`, and whose cells read `cell_signals`."""

    def __init__(
        self, netlist: Netlist, ports: Iterable[str], cell_signals: Iterable[Bits]
    ) -> None:
        self.wires: dict[str, Bits] = {}
        """The value of each named wire that is kept."""
        self.shared: dict[Operation, tuple[int, int]] = {}
        """The range of bits of each operation that needs a wire of its own."""
        self._netlist = netlist
        self._homes: dict[tuple[Source, int], tuple[str, int]] = {}
        self._aliases: dict[Bits, str] = {}
        self._uses: dict[Operation, list[tuple[int, int]]] = defaultdict(list)

        self._find_homes()
        self._find_aliases()
        for port in ports:
            self._count_use(span(port, 0, 1))
        for bits in cell_signals:
            self._count_use(self.named(bits))
        self._find_shared()

    def named(self, bits: Bits) -> Bits:
        """Return `bits` as they are read from the named wires that carry them."""
        bits = self._at_home(bits)
        if bits in self._aliases:
            return span(self._aliases[bits], 0, len(bits))
        return bits

    def operands(self, operation: Operation, low: int, high: int) -> list[Bits]:
        """Return the bits of each operand that give this range of the result."""
        can_be_cut = operation.operator in _BITWISE + _CARRYING
        uncut = _UNCUT_OPERAND.get(operation.operator)
        operands = []
        for index, bits in enumerate(operation.operands):
            if can_be_cut and index != uncut:
                bits = bits[low:high]
            operands.append(self.named(bits))
        return operands

    def _find_homes(self) -> None:
        for name, bits in self._netlist.values.items():
            result = single_operation(bits)
            if result is None or any(bit in self._homes for bit in bits):
                continue
            for index, bit in enumerate(bits):
                self._homes[bit] = (name, index)
            self.wires[name] = bits
            operation, low, high = result
            self._uses[operation].append((low, high))

    def _find_aliases(self) -> None:
        for name, value in self._netlist.values.items():
            if name in self.wires:
                continue
            bits = self._at_home(value)
            if not is_constant(bits) and not self._is_whole_wire(bits):
                self._aliases.setdefault(bits, name)

    def _find_shared(self) -> None:
        # From the outputs backwards, all uses of an operation are known when its turn comes.
        for operation in reversed(self._netlist.operations.values()):
            uses = self._uses[operation]
            if not uses:
                continue
            low, high = _needed_range(operation, uses)
            is_used_once_whole = uses == [(low, high)]
            if not is_used_once_whole and not self._is_small(operation):
                self.shared[operation] = (low, high)
            for bits in self.operands(operation, low, high):
                self._count_use(bits)

    def _at_home(self, bits: Bits) -> Bits:
        return tuple(self._homes.get(bit, bit) for bit in bits)

    def _is_whole_wire(self, bits: Bits) -> bool:
        source = first_source(bits)
        return isinstance(source, str) and bits == span(source, 0, self._netlist.widths[source])

    def _count_use(self, bits: Bits) -> None:
        """Record that `bits` are read, and keep each named wire that they come through."""
        values = self._netlist.values
        for source, low, high in runs(bits):
            if isinstance(source, Operation):
                self._uses[source].append((low, high))
            elif source in values and source not in self.wires:
                self.wires[source] = self._at_home(values[source])
                self._count_use(self.wires[source])

    def _is_small(self, operation: Operation) -> bool:
        """Whether `operation` is a short expression of one bit, which is better repeated."""
        terms: list[Source] = [operation]
        # Replace one operation at a time by its operands, until only wires are left.
        for _ in range(2 * _MOST_REPEATED):
            inner = next((term for term in terms if isinstance(term, Operation)), None)
            if inner is None:
                return len(terms) <= _MOST_REPEATED
            if inner.width > 1 and inner.operator != "~":
                return False
            terms.remove(inner)
            for bits in self.operands(inner, 0, inner.width):
                terms += [run.source for run in runs(bits) if run.source is not None]
        return False


def _needed_range(operation: Operation, uses: list[tuple[int, int]]) -> tuple[int, int]:
    """Return the range of an operation's bits that must be computed to serve all its `uses`."""
    lowest = min(low for low, _ in uses)
    highest = max(high for _, high in uses)
    if operation.operator in _BITWISE:
        return lowest, highest
    if operation.operator in _CARRYING:
        return 0, highest
    return 0, operation.width
