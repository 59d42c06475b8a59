"""Placing one module many times.

Amaranth writes a module for each instance. With thousands of nodes that makes the Verilog
unreadable and synthesis take hours, so for export each kind of part is written once.
"""

from collections.abc import Callable
from typing import ClassVar

from amaranth.hdl import ClockSignal, Instance, Module, ResetSignal, Value
from amaranth.lib import wiring


class Part(wiring.Component):  # type: ignore[misc]  # Amaranth has no type annotations.
    """A component that becomes one Verilog module. Its docstring becomes the module's comment."""

    clocked: ClassVar[bool] = False
    has_reset: ClassVar[bool] = False


class Library:
    """Places parts as plain submodules, which Amaranth's simulator and platforms understand."""

    def place(
        self, m: Module, label: str, kind: str, make: Callable[[], Part], **ports: Value
    ) -> None:
        """Add `make()` to `m` as `label`. Parts of one `kind` must be alike."""
        m.submodules[label] = part = make()
        for name, value in ports.items():
            port = getattr(part, name)
            is_input = part.signature.members[name].flow == wiring.In
            m.d.comb += port.eq(value) if is_input else value.eq(port)


class SharedLibrary(Library):
    """Places parts as instances of modules named `prefix`_`kind`, and collects those modules."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.modules: dict[str, Part] = {}

    def place(
        self, m: Module, label: str, kind: str, make: Callable[[], Part], **ports: Value
    ) -> None:
        module = f"{self._prefix}_{kind}"
        if module not in self.modules:
            self.modules[module] = make()
        part = self.modules[module]
        links = [("i", "clk", ClockSignal())] if part.clocked else []
        links += [("i", "rst", ResetSignal())] if part.has_reset else []
        links += [
            ("i" if member.flow == wiring.In else "o", name, ports[name])
            for name, member in part.signature.members.items()
        ]
        m.submodules[label] = Instance(module, *links)
