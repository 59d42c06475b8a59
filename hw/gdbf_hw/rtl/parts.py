"""Placing one module many times.

Amaranth writes a module for each instance. With thousands of nodes that makes the Verilog
unreadable and synthesis take hours, so for export each kind of part is written once.

A part is therefore never added to a module directly. A library places it, and joins each of its
ports to the net that is passed under the port's name. `Library` serves Amaranth's own simulator and
platforms, and `SharedLibrary` serves the Verilog writer.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from amaranth.hdl import ClockSignal, Instance, Module, ResetSignal, Value
from amaranth.lib import wiring


class Part(wiring.Component):  # type: ignore[misc]  # Amaranth has no type annotations.
    """A component that becomes one Verilog module. Its docstring becomes the module's comment."""

    clocked: ClassVar[bool] = False
    """Whether the module has the port `clk`."""
    has_reset: ClassVar[bool] = False
    """Whether the module has the port `rst`."""
    keeps_parts: bool = True
    """Whether, in a top module, synthesis is to map each of the parts below it on its own."""

    def comment(self) -> str:
        """Return the text that stands above the part's module in the Verilog."""
        return inspect.getdoc(self) or ""

    def ports(self) -> list[Value]:
        """Return every port, with each stream as its three signals."""
        return [Value.cast(port) for _, _, port in self.signature.flatten(self)]


class Library:
    """Places parts as plain submodules, which Amaranth's simulator and platforms understand."""

    exports: ClassVar[bool] = False
    """Whether the parts are being placed for the Verilog writer."""

    def place(
        self, m: Module, label: str, kind: str, make: Callable[[], Part], **ports: Any
    ) -> None:
        """Add the part that `make` returns to `m`, as the instance `label`.

        Parts of one `kind` must be alike. `ports` has a net for each of the part's ports. A net
        for which the part has no port is ignored, so optional ports need no test by the caller.
        """
        part = make()
        m.submodules[label] = part
        for connection in _connections(part, ports):
            if connection.is_input:
                m.d.comb += connection.port.eq(connection.net)
            else:
                m.d.comb += connection.net.eq(connection.port)


class SharedLibrary(Library):
    """Places parts as instances of modules named `prefix`_`kind`, and collects those modules."""

    exports = True

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.modules: dict[str, Part] = {}

    def place(
        self, m: Module, label: str, kind: str, make: Callable[[], Part], **ports: Any
    ) -> None:
        module = f"{self._prefix}_{kind}"
        if module not in self.modules:
            self.modules[module] = make()
        part = self.modules[module]

        arguments = []
        if part.clocked:
            arguments.append(("i", "clk", ClockSignal()))
        if part.has_reset:
            arguments.append(("i", "rst", ResetSignal()))
        for connection in _connections(part, ports):
            direction = "i" if connection.is_input else "o"
            arguments.append((direction, connection.port.name, connection.net))
        m.submodules[label] = Instance(module, *arguments)


class _Connection(NamedTuple):
    port: Value
    net: Value
    is_input: bool


def _connections(part: Part, nets: Mapping[str, Any]) -> Iterator[_Connection]:
    """Pair each signal of the part's ports with its net."""
    for path, member, port in part.signature.flatten(part):
        net = nets[path[0]]
        for attribute in path[1:]:
            net = getattr(net, attribute)
        yield _Connection(Value.cast(port), Value.cast(net), is_input=member.flow == wiring.In)
