"""Turning a core into Verilog modules, with each kind of part written once."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Fragment, Signal

from gdbf_hw.rtl.parts import Part, SharedLibrary
from gdbf_hw.rtl.wires import Cut
from gdbf_hw.verilog.module import ModuleWriter
from gdbf_hw.verilog.names import module_name
from gdbf_hw.verilog.rtlil import Item, bare, read_modules, restore_register_names

KEEP_HIERARCHY = '(* keep_hierarchy = "yes" *)'

_ENUM_VALUE = "enum_value_"
"""How the attributes begin in which Amaranth names the values of an enumeration."""


class PartNetlist(NamedTuple):
    """One kind of part, with its RTLIL, and with its Amaranth signals by their dotted paths."""

    name: str
    part: Part
    rtlil: str
    signals: dict[str, Signal]


def netlists(top: str, core: Part) -> Iterator[PartNetlist]:
    """Yield the netlist of each kind of part, beginning with the top module."""
    library = SharedLibrary(top)
    core._library = library
    yield _elaborate(top, core)

    # A part may place others, so the library grows while it is read.
    done = 0
    while done < len(library.modules):
        name, part = list(library.modules.items())[done]
        yield _elaborate(name, part)
        done += 1


def modules(top: str, core: Part) -> Iterator[str]:
    """Yield the text of each module, under its part's comment."""
    for netlist in netlists(top, core):
        name, part, _, _ = netlist
        heading = _comment_lines(part)
        if isinstance(part, Cut) or (core.keeps_parts and part is not core):
            # Mapped one at a time, the parts keep the LUT-sized shapes that they are built in.
            heading += f"{KEEP_HIERARCHY}\n"
        if hasattr(part, "verilog"):
            yield f"{heading}module {name} {part.verilog}"
            continue

        # Besides the part's own module, its RTLIL has one for each plain submodule, such as a FIFO.
        for module, items in read_modules(netlist.rtlil).items():
            restore_register_names(items)
            if module == name:
                comment = heading
                ports = _ports_in_order(part)
            else:
                comment = f"// Part of {name}.\n"
                ports = _ports_among(items)
            notes = _interface_notes(ports) if module == top else _no_notes(ports)
            states = _states_by_wire(module, items, netlist.signals)
            yield comment + ModuleWriter(items, notes, states).text(module_name(module))


def _elaborate(name: str, part: Part) -> PartNetlist:
    fragment = Fragment.get(part, None)
    ports = []
    if part.clocked:
        domain = ClockDomain("sync", reset_less=not part.has_reset)
        fragment.add_domains(domain)
        ports.append(domain.clk)
        if part.has_reset:
            ports.append(domain.rst)
    ports += part.ports()

    text, paths = rtlil.convert_fragment(fragment, ports, name, emit_src=False)
    signals = {".".join(path): signal for signal, path in paths.items()}
    return PartNetlist(name, part, text, signals)


def _comment_lines(part: Part) -> str:
    return "".join(f"// {line}".rstrip() + "\n" for line in part.comment().splitlines())


def _ports_in_order(part: Part) -> list[str]:
    """The order of the ports is part of the interface, so it is not left to the tools."""
    ports = []
    if part.clocked:
        ports.append("clk")
    if part.has_reset:
        ports.append("rst")
    return ports + [port.name for port in part.ports()]


def _ports_among(items: list[Item]) -> list[str]:
    wires = [item for item in items if item.kind == "wire"]
    return [bare(wire.name) for wire in wires if wire.is_input or wire.is_output]


def _states_by_wire(
    module: str, items: list[Item], signals: dict[str, Signal]
) -> dict[str, dict[int, str]]:
    states = {}
    for item in items:
        if item.kind == "wire":
            name = bare(item.name)
            states[name] = _state_names(item, signals.get(f"{module}.{name}"))
    return states


def _state_names(wire: Item, signal: Signal | None) -> dict[int, str]:
    """Return the names of an enumeration's values, or of the states of an `m.FSM`."""
    names = {}
    for key, name in wire.attributes.items():
        if key.startswith(_ENUM_VALUE):
            names[int(key.removeprefix(_ENUM_VALUE), 2)] = name

    if not names and signal is not None and signal.decoder:
        # RTLIL has no place for these. Amaranth numbers them from 0, and shows each as `name/0`.
        with contextlib.suppress(KeyError):
            for value in range(1 << len(signal)):
                name, _, _ = signal.decoder(value).rpartition("/")
                names[value] = name
    return {value: name.upper() for value, name in names.items()}


def _no_notes(ports: list[str]) -> dict[str, list[str]]:
    return {port: [] for port in ports}


def _interface_notes(ports: list[str]) -> dict[str, list[str]]:
    """Return the lines above each port: any heading, and attributes that tell Vivado its role."""
    notes = _no_notes(ports)
    buses: list[str] = []
    previous_bus = None
    for port in ports:
        if "_axis_" not in port:
            continue
        bus, _, member = port.rpartition("_")
        if bus not in buses:
            buses.append(bus)
            notes[port] += ["", f"// AXI4-Stream {bus}"]
        elif bus != previous_bus:
            notes[port] += ["", f"// AXI4-Stream {bus}, continued"]
        notes[port].append(_interface_info(f"interface:axis:1.0 {bus} {member.upper()}"))
        previous_bus = bus

    if buses:
        notes["clk"] = [
            _interface_info("signal:clock:1.0 clk CLK"),
            _interface_parameter(f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst"),
        ]
        notes["rst"] = [
            _interface_info("signal:reset:1.0 rst RST"),
            _interface_parameter("POLARITY ACTIVE_HIGH"),
        ]
    return {port: notes[port] for port in ports}


def _interface_info(role: str) -> str:
    return f'(* X_INTERFACE_INFO = "xilinx.com:{role}" *)'


def _interface_parameter(setting: str) -> str:
    return f'(* X_INTERFACE_PARAMETER = "{setting}" *)'
