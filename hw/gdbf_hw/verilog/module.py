"""The text of one module: ports, declarations, logic, registers, memories and instances."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from gdbf_hw.verilog import memories
from gdbf_hw.verilog.expressions import Expressions, States, literal
from gdbf_hw.verilog.layout import BLANK, Phrase, indented, listed
from gdbf_hw.verilog.names import Names, plain
from gdbf_hw.verilog.netlist import Bits, Netlist, Operation, Source, constant_of, span
from gdbf_hw.verilog.registers import name_next_value, updates
from gdbf_hw.verilog.rtlil import Item
from gdbf_hw.verilog.wiring import Wiring

_CELLS = ("$dff", "$meminit_v2", "$memwr_v2", "$memrd_v2")


class ModuleWriter:
    """`ports` has the ports in order, each with any lines that go before it. `states` names the
    values of the wires that hold a state. Both go by the netlist's names.
    """

    def __init__(
        self, items: list[Item], ports: Mapping[str, Sequence[str]], states: Mapping[str, States]
    ) -> None:
        self._netlist = netlist = Netlist(items)
        self._ports = {f"\\{name}": ports[name] for name in ports if netlist.widths[f"\\{name}"]}
        for cell in netlist.cells:
            if cell.words[1][0] == "$" and cell.words[1] not in _CELLS:
                raise NotImplementedError(f"gdbf cannot write a {cell.words[1]} cell as Verilog")
        links = {cell.name: self._read_links(cell) for cell in netlist.cells}
        for cell in self._cells("$dff"):
            name_next_value(netlist, links[cell.name]["Q"], links[cell.name]["D"])
        roots = (bits for cell in links.values() for bits in cell.values())
        self._wiring = wiring = Wiring(netlist, self._ports, roots)
        self._links = {
            cell: {port: wiring.named(bits) for port, bits in ports.items()}
            for cell, ports in links.items()
        }
        self._registers = {
            self._links[cell.name][port][0][0]: cell
            for kind, port in (("$dff", "Q"), ("$memrd_v2", "DATA"))
            for cell in self._cells(kind)
            if _is_clocked(cell)
        }
        self._ranges: dict[Source, tuple[int, int]] = {
            name: (0, width)
            for name, width in netlist.widths.items()
            if width and (name in wiring.wires or not netlist.is_logic(name))
        }
        self._ranges |= dict(reversed(wiring.shared.items()))
        self._names = self._choose_names()
        self._states: dict[Source, States] = {
            wire: {value: self._names.add((wire, value), label) for value, label in labels.items()}
            for name, labels in states.items()
            if (wire := f"\\{name}") in self._ranges
        }
        self._text = Expressions(wiring, self._names, self._ranges, self._states)

    def text(self, name: str) -> str:
        body = [self._assignments(), self._clocked(), *map(self._memory, self._netlist.memories)]
        body.append(self._instances())
        # Which tables there are is known only now.
        sections = [self._constants(), *self._declarations(), *body]
        lines = [f"module {name} (", *self._port_lines(), ");"]
        for section in filter(None, sections):
            lines += [line.rstrip() for phrase in indented(section) for line in phrase.lines()]
            lines.append("")
        return "\n".join(lines).rstrip() + "\nendmodule\n"

    def _read_links(self, cell: Item) -> dict[str, Bits]:
        ports = {} if cell.words[1] == "$meminit_v2" else cell.fields("connect")
        return {port: self._netlist.bits(words) for port, words in ports.items()}

    def _cells(self, kind: str, memory: Item | None = None) -> list[Item]:
        cells = [cell for cell in self._netlist.cells if cell.words[1] == kind]
        return [cell for cell in cells if not memory or _memory_of(cell) == memory.name]

    def _choose_names(self) -> Names:
        """A wire with no name takes that of a vector that it is part of, or of its instance."""
        netlist, names = self._netlist, Names()
        instances = [cell for cell in netlist.cells if cell.name[0] == "\\"]
        named = [name for name in self._ranges if isinstance(name, str) and name[0] == "\\"]
        for name in dict.fromkeys([*self._ports, *named, *(x.name for x in netlist.memories)]):
            names.add(name, name)
        wishes: dict[Source, str] = {
            bits[0][0]: f"{cell.name}_{port}"
            for cell in instances
            for port, bits in self._links[cell.name].items()
            if bits and isinstance(bits[0][0], str)
        }
        for name, bits in netlist.values.items():
            for place, (source, index) in enumerate(bits):
                if source not in wishes and index == self._ranges.get(source, (None,))[0]:
                    wishes[source] = f"{name}_{place}"
        for cell in instances:
            names.add(cell, cell.name)
        for source in self._ranges:
            if source not in names:
                names.add(source, wishes.get(source, ""))
        return names

    def _size(self, source: Source) -> str:
        low, high = self._ranges[source]
        return f"[{high - low - 1}:0] " * (high - low > 1)

    def _port_lines(self) -> Iterator[str]:
        column = max(len(self._size(port)) for port in self._ports)
        for index, (port, notes) in enumerate(self._ports.items(), 1):
            yield from (f"  {note}".rstrip() for note in notes)
            direction = "input" if "input" in self._netlist.wires[port].words else "output"
            kind, size = "reg" if port in self._registers else "wire", self._size(port)
            comma = "," * (index < len(self._ports))
            yield f"  {direction:6} {kind:4} {size:{column}}{self._names[port]}{comma}"

    def _constants(self) -> list[Phrase]:
        states = [
            literal(value, self._ranges[wire][1]).within(f"localparam {self._size(wire)}{name} = ")
            for wire, labels in self._states.items()
            for value, name in labels.items()
        ]
        tables = [
            literal(constant_of(bits) or 0, len(bits), table=True).within(
                f"localparam [{len(bits) - 1}:0] {name} = "
            )
            for bits, name in self._text.tables.items()
        ]
        return [constant.within("", ";") for constant in states + tables]

    def _declarations(self) -> Iterator[list[Phrase]]:
        def heading(source: Source) -> str:
            wire = self._netlist.wires.get(source) if isinstance(source, str) else None
            kind = "reg" if source in self._registers else "wire"
            return f"{_attributes(wire) if wire else ''}{kind} {self._size(source)}"

        inner = [source for source in self._ranges if source not in self._ports]
        inner.sort(key=lambda x: (x not in self._registers, len(self._size(x)), heading(x)))
        yield [
            listed(head, (Phrase(self._names[source]) for source in group), ";")
            for head, group in groupby(inner, heading)
        ]
        # New Verilators warn of a value in the declaration, and old ones refuse the waiver.
        values = []
        for register, cell in self._registers.items():
            if cell.words[1] == "$dff":
                init = self._netlist.bits([self._netlist.wires[str(register)].attributes["init"]])
                value = self._text.of(init, self._states.get(register))
                values.append(value.within(f"{self._names[register]} = ", ";"))
        yield _block("initial", values)

    def _assignments(self) -> list[Phrase]:
        """Logic comes after what it reads. Mere wiring comes first, unless it drives a port."""
        order = {operation: i for i, operation in enumerate(self._netlist.operations.values())}
        found: list[tuple[int, Source, Phrase]] = [
            (order[operation], operation, self._text.operation(operation, *bounds))
            for operation, bounds in self._wiring.shared.items()
        ]
        for name, bits in self._wiring.wires.items():
            steps = [order[x] for x, _ in self._netlist.values[name] if isinstance(x, Operation)]
            place = max(steps, default=len(order) if name in self._ports else -1)
            found.append((place, name, self._text.of(bits, self._states.get(name))))
        found.sort(key=lambda item: item[0])
        return [value.within(f"assign {self._names[wire]} = ", ";") for _, wire, value in found]

    def _clocked(self) -> list[Phrase]:
        """One block for all registers, since a simulator must wake every block on every clock."""
        cells = self._cells("$dff")
        values = {self._links[cell.name]["Q"]: self._links[cell.name]["D"] for cell in cells}
        return self._always(cells, updates(self._text, values))

    def _always(self, cells: list[Item], body: list[Phrase]) -> list[Phrase]:
        edges = {(self._links[x.name]["CLK"], *_parameter(x, "CLK_POLARITY")) for x in cells}
        if edges - {(span("\\clk", 0, 1), "1")}:
            raise NotImplementedError("gdbf writes only logic that the rise of `clk` clocks")
        return _block("always @(posedge clk)", body)

    def _memory(self, memory: Item) -> list[Phrase]:
        name, width, text = self._names[memory.name], memory.number("width"), self._text.of
        words = memories.contents(memory, *self._cells("$meminit_v2", memory))
        writes, all_reads = self._cells("$memwr_v2", memory), self._cells("$memrd_v2", memory)
        reads = list(filter(_is_clocked, all_reads))
        if any(constant_of(self._netlist.bits(_parameter(x, "TRANSPARENCY_MASK"))) for x in reads):
            raise NotImplementedError("gdbf cannot write a read port that sees a write")
        writing, reading = ([self._links[cell.name] for cell in x] for x in (writes, reads))
        if not writes and reads == all_reads:
            body = [line for port in reading for line in memories.rom(words, port, text)]
            return [Phrase(f"// ROM: {name}"), *self._always(reads, body)]
        index = self._names.add((name, "index"), f"i_{self._netlist.memories.index(memory)}")
        return [
            Phrase(f"{_attributes(memory)}reg [{width - 1}:0] {name} [0:{len(words) - 1}];"),
            Phrase(f"integer {index};"),
            *_block("initial", memories.initial_words(name, index, words, width)),
            *self._always(writes + reads, memories.ram(name, writing, reading, text)),
            *(
                text(port["ADDR"]).within(f"assign {text(port['DATA']).flat} = {name}[", "];")
                for port in (self._links[cell.name] for cell in all_reads if cell not in reads)
            ),
        ]

    def _instances(self) -> list[Phrase]:
        """A port a line, except for modules that are placed many times."""
        cells = [cell for cell in self._netlist.cells if cell.name[0] == "\\"]
        counts, phrases = Counter(cell.words[1] for cell in cells), []
        for cell in cells:
            links = [
                self._text.of(bits).within(f".{plain(port)}(", ")")
                for port, bits in self._links[cell.name].items()
                if bits
            ]
            # The design's name has a line to itself, so that its length moves no line's end.
            phrases.append(Phrase(f"{module_name(cell.words[1][1:])} {self._names[cell]} ("))
            filled = replace(listed("  ", links, ");"), hanging=0)
            apart = [*indented(list(filled.parts)), Phrase(");"), BLANK]
            phrases += apart if counts[cell.words[1]] == 1 else [filled]
        return phrases


def module_name(name: str) -> str:
    """Amaranth names a submodule by its path."""
    top, dot, path = name.partition(".")
    return f"{top}_{plain(path)}" if dot else top


def _parameter(cell: Item, name: str) -> list[str]:
    return cell.fields("parameter")[name]


def _memory_of(cell: Item) -> str:
    return _parameter(cell, "MEMID")[0][2:-1]


def _is_clocked(cell: Item) -> bool:
    return cell.fields("parameter").get("CLK_ENABLE") != ["0"]


def _attributes(item: Item) -> str:
    kept = {key: x for key, x in item.attributes.items() if not key.startswith(("init", "enum_"))}
    return f"(* {', '.join(f'{key} = {x}' for key, x in kept.items())} *) " if kept else ""


def _block(head: str, body: list[Phrase]) -> list[Phrase]:
    return [Phrase(f"{head} begin"), *indented(body), Phrase("end")] if body else []
