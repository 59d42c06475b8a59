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
