"""Reading RTLIL, the text of a Yosys netlist, as Amaranth writes it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

Words = list[str]


@dataclass(eq=False)
class Item:
    """A wire, memory, cell, process or connection. `words` is its first line."""

    words: Words
    attributes: dict[str, str]
    body: list[Words] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.words[-1]

    def number(self, key: str) -> int:
        """A wire's or a memory's `width` or `size`."""
        return int(self.words[self.words.index(key) + 1])

    def fields(self, kind: str) -> dict[str, Words]:
        """By name, a cell's lines of one `kind`: `parameter` or `connect`."""
        return {words[1][1:]: words[2:] for words in self.body if words[0] == kind}


def read_modules(text: str) -> dict[str, list[Item]]:
    """The items of each module, by its name."""
    lines = iter(text.splitlines())
    return {
        line.removeprefix("module \\"): list(_items(lines))
        for line in lines
        if line.startswith("module ")
    }


def _items(lines: Iterator[str]) -> Iterator[Item]:
    attributes: dict[str, str] = {}
    for line in filter(str.strip, takewhile("end".__ne__, lines)):
        words = line.split()
        if words[0] == "attribute":
            attributes[words[1][1:]] = line.split(maxsplit=2)[2]
            continue
        item, attributes = Item(words, attributes), {}
        if words[0] in ("cell", "process"):
            item.body = [inner.split() for inner in takewhile("  end".__ne__, lines)]
        yield item


def restore_register_names(items: list[Item]) -> None:
    """Amaranth names a register after a port that it drives. Give it back its own name."""
    wires = {item.name: item for item in items if item.words[0] == "wire"}
    ports = {name for name, wire in wires.items() if "output" in wire.words}
    registers = {name for name in ports if "init" in wires[name].attributes}
    renamed: dict[str, str] = {}
    for item in items:
        if item.words[0] == "connect" and len(item.words) == 4:
            _, inner, port, _ = item.words
            own = inner[0] == "\\" and inner not in ports and port in registers - renamed.keys()
            if own and wires[inner].number("width") == wires[port].number("width"):
                renamed[port] = inner
                wires[inner].attributes["init"] = wires[port].attributes.pop("init")
                item.words[1:3] = port, inner
    for item in items:
        if item.words[0] == "connect" and item.words[1] not in renamed:
            item.words[2:] = [renamed.get(word, word) for word in item.words[2:]]
        # A cell's line names the cell's own port first.
        first = 1 + (item.words[0] == "cell")
        for line in item.body:
            line[first:] = [renamed.get(word, word) for word in line[first:]]
