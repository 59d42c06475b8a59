"""Plain Verilog names for those of a netlist, which may be `a.b`, `a$1` or a keyword."""

import re
from itertools import count

from gdbf_model.keys.identifiers import name_problem


def plain(name: str) -> str:
    """Return the legal Verilog identifier that is nearest to `name`."""
    name = "_".join(re.findall("[A-Za-z0-9]+", name))
    if not name[:1].isalpha():
        name = f"net_{name}"
    problem = name_problem(name)
    if problem and "keyword" in problem:
        name += "_"
    return name


def module_name(name: str) -> str:
    """Return the Verilog name of a module. Amaranth names a submodule by its path, with dots."""
    top, dot, path = name.partition(".")
    return f"{top}_{plain(path)}" if dot else top


class Names(dict[object, str]):
    """The name of each thing in a module. No two are the same."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._numbers = count()

    def add(self, thing: object, wish: str) -> str:
        """Name `thing` as near to `wish` as can be. With no wish, it gets a number."""
        name = plain(wish) if wish else f"_{next(self._numbers)}_"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self[thing] = name
        return name
