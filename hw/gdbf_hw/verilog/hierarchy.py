"""From a core to its modules, with each kind of part written once."""

import contextlib
import inspect
from collections.abc import Iterator

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Fragment, Signal

from gdbf_hw.rtl.parts import Part, SharedLibrary
from gdbf_hw.verilog.module import ModuleWriter, module_name
from gdbf_hw.verilog.rtlil import Item, read_modules, restore_register_names


def netlists(top: str, core: Part) -> Iterator[tuple[str, Part, str, dict[str, Signal]]]:
    """The name, the part, the RTLIL and the signals of each kind of part, the top module first."""
    library = SharedLibrary(top)
    core._library = library
    parts = [(top, core)]
    # A part may place others, so the list grows as it is read.
    for name, part in parts:
        fragment = Fragment.get(part, None)
        domain = ClockDomain("sync", reset_less=not part.has_reset)
        ports = []
        if part.clocked:
            fragment.add_domains(domain)
            ports = [domain.clk, domain.rst] if part.has_reset else [domain.clk]
        text, paths = rtlil.convert_fragment(fragment, ports + part.ports(), name, emit_src=False)
        yield name, part, text, {".".join(path): signal for signal, path in paths.items()}
        parts += list(library.modules.items())[len(parts) - 1 :]


def modules(top: str, core: Part) -> Iterator[str]:
    """The text of each module, under its part's docstring."""
    for name, part, netlist, signals in netlists(top, core):
        text = "".join(f"// {x}".rstrip() + "\n" for x in (inspect.getdoc(part) or "").splitlines())
        # Mapped one at a time, the parts keep the LUT-sized shapes that they are built in.
        text += '(* keep_hierarchy = "yes" *)\n' * (part is not core)
        if hasattr(part, "verilog"):
            yield f"{text}module {name} {part.verilog}"
            continue
        for inner, items in read_modules(netlist).items():
            restore_register_names(items)
            wires = {item.name[1:]: item for item in items if item.words[0] == "wire"}
            ports = [port for port, wire in wires.items() if {"input", "output"} & {*wire.words}]
            if inner == name:
                # The order of the ports is part of the interface, so it is not left to the tools.
                ports = [*["clk", "rst"][: part.clocked + part.has_reset]]
                ports += [port.name for port in part.ports()]
            else:
                text = f"// Part of {name}.\n"
            notes = _interfaces(ports) if inner == top else dict.fromkeys(ports, ())
            states = {x: _states(wire, signals.get(f"{inner}.{x}")) for x, wire in wires.items()}
            yield text + ModuleWriter(items, notes, states).text(module_name(inner))


def _states(wire: Item, signal: Signal | None) -> dict[int, str]:
    """The names of an enumeration's values, or of the states of an `m.FSM`."""
    names = {
        int(key.removeprefix("enum_value_"), 2): name
        for key, name in wire.attributes.items()
        if key.startswith("enum_value_")
    }
    if not names and signal is not None and signal.decoder:
        # RTLIL has no place for these. Amaranth numbers them from 0, and shows each as `name/0`.
        with contextlib.suppress(KeyError):
            for value in range(1 << len(signal)):
                names[value] = signal.decoder(value).rpartition("/")[0]
    return {value: name.upper() for value, name in names.items()}


def _interfaces(ports: list[str]) -> dict[str, list[str]]:
    """For each port, any heading, and the attributes by which Vivado infers what it is."""
    buses = {port: port.rpartition("_")[0] for port in ports if "_axis_" in port}
    if not buses:
        return {port: [] for port in ports}
    clocked = f"ASSOCIATED_BUSIF {':'.join(dict.fromkeys(buses.values()))}, ASSOCIATED_RESET rst"
    info, parameter = (
        '(* X_INTERFACE_INFO = "xilinx.com:{}" *)',
        '(* X_INTERFACE_PARAMETER = "{}" *)',
    )
    notes = {
        "clk": [info.format("signal:clock:1.0 clk CLK"), parameter.format(clocked)],
        "rst": [info.format("signal:reset:1.0 rst RST"), parameter.format("POLARITY ACTIVE_HIGH")],
    }
    seen: list[str] = []
    for port, bus in buses.items():
        heading = ["", f"// AXI4-Stream {bus}{', continued' * (bus in seen)}"]
        line = info.format(f"interface:axis:1.0 {bus} {port.rpartition('_')[2].upper()}")
        notes[port] = [line] if seen[-1:] == [bus] else [*heading, line]
        seen.append(bus)
    return {port: notes.get(port, []) for port in ports}
