"""The text of one module: ports, declarations, logic, registers, memories and instances."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from gdbf_hw.verilog import memories
from gdbf_hw.verilog.bits import Bits, Operation, Source, first_source, span, value_of
from gdbf_hw.verilog.expressions import Expressions, States, literal
from gdbf_hw.verilog.layout import BLANK, Phrase, block, indented, listed
from gdbf_hw.verilog.names import Names, module_name, plain
from gdbf_hw.verilog.netlist import Netlist
from gdbf_hw.verilog.registers import name_next_value, updates
from gdbf_hw.verilog.rtlil import Item, bare, is_public, public
from gdbf_hw.verilog.wiring import Wiring

_REGISTER = "$dff"
_INITIALISER = "$meminit_v2"
_WRITE_PORT = "$memwr_v2"
_READ_PORT = "$memrd_v2"
_CLOCK = span(public("clk"), 0, 1)


class _Assignment(NamedTuple):
    """An `assign`. Those of a module are sorted by their `rank`."""

    rank: int
    wire: Source
    value: Phrase


class ModuleWriter:
    """Writes the RTLIL `items` of one module as Verilog.

    `ports` has the ports in order, each with any lines that go before it. `states` names the values
    of the wires that hold a state. Both go by the netlist's names, without the backslash.
    """

    def __init__(
        self, items: list[Item], ports: Mapping[str, Sequence[str]], states: Mapping[str, States]
    ) -> None:
        self._netlist = Netlist(items)
        self._check_cell_types()
        # Verilog has no port of no bits.
        self._ports = {
            public(name): lines
            for name, lines in ports.items()
            if self._netlist.widths[public(name)]
        }

        self._connections = {cell: self._read_connections(cell) for cell in self._netlist.cells}
        """The signal at each port of each cell."""
        self._wiring = self._choose_wires()
        for signals in self._connections.values():
            for port, bits in signals.items():
                signals[port] = self._wiring.named(bits)

        self._registers = self._find_registers()
        self._ranges = self._find_ranges()
        self._names = self._choose_names()
        self._states = self._name_states(states)
        self._expressions = Expressions(self._wiring, self._names, self._ranges, self._states)

    def text(self, name: str) -> str:
        """Return the module, under the given name."""
        body = [self._assignments(), self._register_updates()]
        body += [self._memory(memory) for memory in self._netlist.memories]
        body.append(self._instances())
        # Only now that the body is written is it known which tables it needs.
        sections = [self._constants(), self._declarations(), self._initial_values(), *body]

        lines = [f"module {name} (", *self._port_lines(), ");"]
        for section in sections:
            if not section:
                continue
            for phrase in indented(section):
                lines += [line.rstrip() for line in phrase.lines()]
            lines.append("")
        return "\n".join(lines).rstrip() + "\nendmodule\n"

    # What the module holds, and what each thing is called.

    def _check_cell_types(self) -> None:
        for cell in self._netlist.cells:
            is_built_in = not is_public(cell.cell_type)
            is_known = cell.cell_type in (_REGISTER, _INITIALISER, _WRITE_PORT, _READ_PORT)
            if is_built_in and not is_known:
                raise NotImplementedError(f"gdbf cannot write a {cell.cell_type} cell as Verilog")

    def _cells(self, cell_type: str) -> list[Item]:
        return [cell for cell in self._netlist.cells if cell.cell_type == cell_type]

    def _memory_cells(self, cell_type: str, memory: Item) -> list[Item]:
        return [cell for cell in self._cells(cell_type) if _memory_of(cell) == memory.name]

    def _named_cells(self) -> list[Item]:
        """Return the instances of other modules, which are the only cells that the design names."""
        return [cell for cell in self._netlist.cells if is_public(cell.name)]

    def _read_connections(self, cell: Item) -> dict[str, Bits]:
        if cell.cell_type == _INITIALISER:
            return {}  # A memory's contents are long, and are read as numbers.
        return {port: self._netlist.bits(words) for port, words in cell.connections.items()}

    def _choose_wires(self) -> Wiring:
        for cell in self._cells(_REGISTER):
            signals = self._connections[cell]
            name_next_value(self._netlist, signals["Q"], signals["D"])
        cell_signals: list[Bits] = []
        for signals in self._connections.values():
            cell_signals += signals.values()
        return Wiring(self._netlist, self._ports, cell_signals)

    def _find_registers(self) -> dict[Source, Item]:
        """Return the cell that drives each `reg`, which is a register or a clocked read port."""
        registers = {}
        for cell in self._cells(_REGISTER):
            registers[first_source(self._connections[cell]["Q"])] = cell
        for cell in self._cells(_READ_PORT):
            if _is_clocked(cell):
                registers[first_source(self._connections[cell]["DATA"])] = cell
        return registers

    def _find_ranges(self) -> dict[Source, tuple[int, int]]:
        """Return each source that is declared, and the range of its bits that it holds."""
        ranges: dict[Source, tuple[int, int]] = {}
        for name, width in self._netlist.widths.items():
            is_kept = name in self._wiring.wires or not self._netlist.is_logic(name)
            if width and is_kept:
                ranges[name] = (0, width)
        # The shared operations were found from the outputs backwards.
        ranges.update(reversed(self._wiring.shared.items()))
        return ranges

    def _choose_names(self) -> Names:
        """Name everything. Where two things wish for one name, the first to ask gets it."""
        names = Names()
        wires = [name for name in self._ranges if isinstance(name, str) and is_public(name)]
        memory_names = [memory.name for memory in self._netlist.memories]
        for name in [*self._ports, *wires, *memory_names]:
            if name not in names:
                names.add(name, name)
        for cell in self._named_cells():
            names.add(cell, cell.name)

        wishes = self._borrowed_names()
        for source in self._ranges:
            if source not in names:
                names.add(source, wishes.get(source, ""))
        return names

    def _borrowed_names(self) -> dict[Source, str]:
        """A wire with no name takes that of its instance, or of a vector that it is part of."""
        wishes: dict[Source, str] = {}
        for cell in self._named_cells():
            for port, bits in self._connections[cell].items():
                if bits and isinstance(first_source(bits), str):
                    wishes[first_source(bits)] = f"{cell.name}_{port}"

        for vector, bits in self._netlist.values.items():
            for place, (source, index) in enumerate(bits):
                if source in wishes or source not in self._ranges:
                    continue
                lowest, _ = self._ranges[source]
                if index == lowest:
                    wishes[source] = f"{vector}_{place}"
        return wishes

    def _name_states(self, states: Mapping[str, States]) -> dict[Source, States]:
        named: dict[Source, States] = {}
        for name, labels in states.items():
            wire = public(name)
            if wire in self._ranges:
                named[wire] = {
                    value: self._names.add((wire, value), label) for value, label in labels.items()
                }
        return named

    def _width(self, source: Source) -> int:
        low, high = self._ranges[source]
        return high - low

    def _size(self, source: Source) -> str:
        """Return the `[7:0] ` of a declaration. A single bit has none."""
        width = self._width(source)
        return f"[{width - 1}:0] " if width > 1 else ""

    def _net_type(self, source: Source) -> str:
        return "reg" if source in self._registers else "wire"

    # The sections of the text, from the top down.

    def _port_lines(self) -> Iterator[str]:
        size_column = max(len(self._size(port)) for port in self._ports)
        for number, (port, notes) in enumerate(self._ports.items(), 1):
            for note in notes:
                yield f"  {note}".rstrip()
            direction = "input" if self._netlist.wires[port].is_input else "output"
            size = self._size(port).ljust(size_column)
            comma = "," if number < len(self._ports) else ""
            yield f"  {direction:6} {self._net_type(port):4} {size}{self._names[port]}{comma}"

    def _constants(self) -> list[Phrase]:
        constants = []
        for wire, labels in self._states.items():
            for value, name in labels.items():
                state = literal(value, self._width(wire))
                constants.append(state.within(f"localparam {self._size(wire)}{name} = ", ";"))
        for bits, name in self._expressions.tables.items():
            table = literal(value_of(bits), len(bits), table=True)
            constants.append(table.within(f"localparam [{len(bits) - 1}:0] {name} = ", ";"))
        return constants

    def _declarations(self) -> list[Phrase]:
        """Declare the registers and then the wires. Those of one type share a declaration."""

        def order(source: Source) -> tuple[bool, int, str]:
            is_wire = source not in self._registers
            return is_wire, len(self._size(source)), self._declared_type(source)

        inner = [source for source in self._ranges if source not in self._ports]
        declarations = []
        for declared_type, group in groupby(sorted(inner, key=order), self._declared_type):
            names = [Phrase(self._names[source]) for source in group]
            declarations.append(listed(declared_type, names, ";"))
        return declarations

    def _declared_type(self, source: Source) -> str:
        attributes = ""
        if isinstance(source, str) and source in self._netlist.wires:
            attributes = _attributes(self._netlist.wires[source])
        return f"{attributes}{self._net_type(source)} {self._size(source)}"

    def _initial_values(self) -> list[Phrase]:
        # New Verilators warn of a value in the declaration, and old ones refuse the waiver.
        statements = []
        for register, cell in self._registers.items():
            if cell.cell_type != _REGISTER:
                continue
            initial = self._netlist.wires[str(register)].attributes["init"]
            value = self._expressions.of(self._netlist.bits([initial]), self._states.get(register))
            statements.append(value.within(f"{self._names[register]} = ", ";"))
        return block("initial", statements)

    def _assignments(self) -> list[Phrase]:
        """Logic comes after what it reads. Mere wiring comes first, unless it drives a port."""
        operations = self._netlist.operations.values()
        ranks = {operation: rank for rank, operation in enumerate(operations)}

        assignments = []
        for operation, (low, high) in self._wiring.shared.items():
            value = self._expressions.operation(operation, low, high)
            assignments.append(_Assignment(ranks[operation], operation, value))
        for name, bits in self._wiring.wires.items():
            sources = [source for source, _ in self._netlist.values[name]]
            logic_ranks = [ranks[source] for source in sources if isinstance(source, Operation)]
            rank_of_wiring = len(ranks) if name in self._ports else -1
            rank = max(logic_ranks, default=rank_of_wiring)
            value = self._expressions.of(bits, self._states.get(name))
            assignments.append(_Assignment(rank, name, value))

        assignments.sort(key=lambda assignment: assignment.rank)
        return [
            value.within(f"assign {self._names[wire]} = ", ";") for _, wire, value in assignments
        ]

    def _register_updates(self) -> list[Phrase]:
        """One block serves all registers, since a simulator wakes every block on every clock."""
        cells = self._cells(_REGISTER)
        next_values = {}
        for cell in cells:
            signals = self._connections[cell]
            next_values[signals["Q"]] = signals["D"]
        return self._always(cells, updates(self._expressions, next_values))

    def _always(self, cells: list[Item], body: list[Phrase]) -> list[Phrase]:
        """Return the clocked block whose `body` does the work of `cells`."""
        for cell in cells:
            on_rising_edge = cell.parameters["CLK_POLARITY"] == ["1"]
            if self._connections[cell]["CLK"] != _CLOCK or not on_rising_edge:
                raise NotImplementedError("gdbf writes only logic that the rise of `clk` clocks")
        return block("always @(posedge clk)", body)

    def _memory(self, memory: Item) -> list[Phrase]:
        (initialiser,) = self._memory_cells(_INITIALISER, memory)
        words = memories.contents(memory, initialiser)
        writes = self._memory_cells(_WRITE_PORT, memory)
        reads = self._memory_cells(_READ_PORT, memory)
        if any(_is_clocked(cell) and self._sees_writes(cell) for cell in reads):
            raise NotImplementedError("gdbf cannot write a read port that sees a write")
        if not writes and all(_is_clocked(cell) for cell in reads):
            return self._rom(memory, words, reads)
        return self._ram(memory, words, writes, reads)

    def _sees_writes(self, read_port: Item) -> bool:
        mask = self._netlist.bits(read_port.parameters["TRANSPARENCY_MASK"])
        return value_of(mask) != 0

    def _rom(self, memory: Item, words: list[int], reads: list[Item]) -> list[Phrase]:
        body = []
        for cell in reads:
            body += memories.rom_read(self._expressions, words, self._connections[cell])
        return [Phrase(f"// ROM: {self._names[memory.name]}"), *self._always(reads, body)]

    def _ram(
        self, memory: Item, words: list[int], writes: list[Item], reads: list[Item]
    ) -> list[Phrase]:
        name = self._names[memory.name]
        index = self._names.add((name, "index"), f"i_{self._netlist.memories.index(memory)}")
        array = f"reg [{memory.width - 1}:0] {name} [0:{len(words) - 1}]"
        lines = [Phrase(f"{_attributes(memory)}{array};"), Phrase(f"integer {index};")]
        lines += memories.initial_block(name, index, words, memory.width)

        clocked_reads = [cell for cell in reads if _is_clocked(cell)]
        body = []
        for cell in writes:
            body += memories.ram_write(self._expressions, name, self._connections[cell])
        for cell in clocked_reads:
            body += memories.ram_read(self._expressions, name, self._connections[cell])
        lines += self._always(writes + clocked_reads, body)

        for cell in reads:
            if not _is_clocked(cell):
                port = self._connections[cell]
                lines.append(memories.unclocked_read(self._expressions, name, port))
        return lines

    def _instances(self) -> list[Phrase]:
        """Each port gets a line, except in the instances of a module that is placed many times."""
        cells = self._named_cells()
        times_placed = Counter(cell.cell_type for cell in cells)
        lines = []
        for cell in cells:
            # The design's name has a line to itself, so that its length moves no line's end.
            lines.append(Phrase(f"{module_name(bare(cell.cell_type))} {self._names[cell]} ("))
            connections = [
                self._expressions.of(bits).within(f".{plain(port)}(", ")")
                for port, bits in self._connections[cell].items()
                if bits
            ]
            port_list = listed("  ", connections, ");")
            if times_placed[cell.cell_type] == 1:
                lines += [*indented(list(port_list.parts)), Phrase(");"), BLANK]
            else:
                lines.append(replace(port_list, hanging=0))
        return lines


def _memory_of(cell: Item) -> str:
    """Return the name of the memory that a port or an initialiser belongs to."""
    quoted = cell.parameters["MEMID"][0]  # It stands in quotes, with its backslash doubled.
    return quoted[2:-1]


def _is_clocked(read_port: Item) -> bool:
    return read_port.parameters.get("CLK_ENABLE") != ["0"]


def _attributes(item: Item) -> str:
    """Return the `(* ... *) ` of a declaration. Initial values and states are written elsewhere."""
    settings = [
        f"{key} = {value}"
        for key, value in item.attributes.items()
        if not key.startswith(("init", "enum_"))
    ]
    if not settings:
        return ""
    return f"(* {', '.join(settings)} *) "
