"""Reading RTLIL, the text of a Yosys netlist, as Amaranth writes it.

A module is a list of items. A wire, a memory and a connection take one line each, and a cell or a
process has a body of further lines. A name that the design gave is public, and starts with a
backslash. A name that Amaranth made up, or the type of a built-in cell, starts with `$`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

Words = list[str]


def is_public(name: str) -> bool:
    """Whether the design gave this name, rather than Amaranth or Yosys."""
    return name.startswith("\\")


def public(name: str) -> str:
    """Return RTLIL's form of a name that the design gave."""
    return f"\\{name}"


def bare(name: str) -> str:
    """Return an RTLIL name without the backslash or the `$` that it starts with."""
    return name[1:]


def digits_of(constant: str) -> str:
    """Return the binary digits of a constant such as `4'0110`, the highest first."""
    return constant.partition("'")[2]


@dataclass(eq=False)
class Item:
    """A wire, memory, cell, process or connection. `words` is its first line."""

    words: Words
    attributes: dict[str, str]
    body: list[Words] = field(default_factory=list)

    @property
    def kind(self) -> str:
        """`wire`, `memory`, `cell`, `process` or `connect`."""
        return self.words[0]

    @property
    def name(self) -> str:
        return self.words[-1]

    @property
    def cell_type(self) -> str:
        """A cell's built-in type, such as `$add`, or the module of which it is an instance."""
        return self.words[1]

    @property
    def is_input(self) -> bool:
        return "input" in self.words

    @property
    def is_output(self) -> bool:
        return "output" in self.words

    @property
    def width(self) -> int:
        """The bits of a wire, or of a memory's word."""
        return int(self.words[self.words.index("width") + 1])

    @property
    def parameters(self) -> dict[str, Words]:
        """The value of each parameter of a cell."""
        return self._fields("parameter")

    @property
    def connections(self) -> dict[str, Words]:
        """The signal at each port of a cell."""
        return self._fields("connect")

    def _fields(self, keyword: str) -> dict[str, Words]:
        return {bare(words[1]): words[2:] for words in self.body if words[0] == keyword}


def read_modules(text: str) -> dict[str, list[Item]]:
    """Return the items of each module, by the module's name."""
    modules = {}
    lines = iter(text.splitlines())
    for line in lines:
        if line.startswith("module "):
            name = line.removeprefix("module \\")
            modules[name] = list(_read_items(lines))
    return modules


def _read_items(lines: Iterator[str]) -> Iterator[Item]:
    """Take the rest of a module from `lines`. Attributes belong to the item that follows them."""
    attributes: dict[str, str] = {}
    for line in _lines_before("end", lines):
        words = line.split()
        if not words:
            continue
        if words[0] == "attribute":
            _, name, value = line.split(maxsplit=2)
            attributes[bare(name)] = value
            continue

        item = Item(words, attributes)
        if item.kind in ("cell", "process"):
            item.body = [inner.split() for inner in _lines_before("  end", lines)]
        yield item
        attributes = {}


def _lines_before(last: str, lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        if line == last:
            return
        yield line


def restore_register_names(items: list[Item]) -> None:
    """Give each register its own name back, where Amaranth named it after a port that it drives."""
    renamed = _turn_connections_round(items)

    def rename(words: Words) -> Words:
        return [renamed.get(word, word) for word in words]

    for item in items:
        if item.kind == "connect" and item.words[1] not in renamed:
            item.words[2:] = rename(item.words[2:])
        # A line of a cell names the cell's own port first, and that name must stay.
        first = 2 if item.kind == "cell" else 1
        for line in item.body:
            line[first:] = rename(line[first:])


def _turn_connections_round(items: list[Item]) -> dict[str, str]:
    """Where a port that is a register drives an inner wire, make that wire the register instead.

    The wire then drives the port. Return the name of the wire for each such port.
    """
    wires = {item.name: item for item in items if item.kind == "wire"}
    outputs = {name for name, wire in wires.items() if wire.is_output}
    registers = {name for name in outputs if "init" in wires[name].attributes}

    renamed: dict[str, str] = {}
    for item in items:
        if item.kind != "connect" or len(item.words) != 4:
            continue
        _, inner, port, _bit_range = item.words
        if port not in registers or port in renamed:
            continue
        if not is_public(inner) or inner in outputs or wires[inner].width != wires[port].width:
            continue
        renamed[port] = inner
        wires[inner].attributes["init"] = wires[port].attributes.pop("init")
        item.words[1:3] = [port, inner]
    return renamed
