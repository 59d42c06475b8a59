"""Placing one module many times.

Amaranth writes a module for each instance. With thousands of nodes that makes the Verilog
unreadable and synthesis take hours, so for export each kind of part is written once.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, ClassVar

from amaranth.hdl import ClockSignal, Instance, Module, ResetSignal, Value
from amaranth.lib import wiring


class Part(wiring.Component):  # type: ignore[misc]  # Amaranth has no type annotations.
    """A component that becomes one Verilog module. Its docstring becomes the module's comment."""

    clocked: ClassVar[bool] = False
    has_reset: ClassVar[bool] = False

    def ports(self) -> list[Value]:
        """Every port, with each stream as its three signals."""
        return [Value.cast(port) for _, _, port in self.signature.flatten(self)]


class Library:
    """Places parts as plain submodules, which Amaranth's simulator and platforms understand."""

    exports: ClassVar[bool] = False

    def place(
        self, m: Module, label: str, kind: str, make: Callable[[], Part], **ports: Any
    ) -> None:
        """Add `make()` to `m` as `label`. Parts of one `kind` must be alike."""
        m.submodules[label] = part = make()
        for port, is_input, value in _links(part, ports):
            m.d.comb += port.eq(value) if is_input else value.eq(port)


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
        links = [("i", "clk", ClockSignal())] if part.clocked else []
        links += [("i", "rst", ResetSignal())] if part.has_reset else []
        links += [
            ("i" if is_input else "o", port.name, value)
            for port, is_input, value in _links(part, ports)
        ]
        m.submodules[label] = Instance(module, *links)


def _links(part: Part, nets: Mapping[str, Any]) -> Iterator[tuple[Value, bool, Value]]:
    """Each signal of `part`'s ports, whether it is an input, and its net. Spare nets are left."""
    for (name, *inner), member, port in part.signature.flatten(part):
        net = reduce(getattr, inner, nets[name])
        yield Value.cast(port), member.flow == wiring.In, Value.cast(net)
