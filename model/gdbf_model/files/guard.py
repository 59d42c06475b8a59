"""Keeping a command from writing over a file that it reads, under any name.

Every reader reports to `note_input` and every writer to `note_output`, so whichever comes second
is refused. Outside `guarding` both do nothing: a program may replace a file that it has read.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gdbf_model.errors import GdbfError


class _Guard(NamedTuple):
    """The files that one command reads, those that it writes, and the inputs that it may update."""

    inputs: set[Path]
    outputs: set[Path]
    updated: set[Path]

    def keep_apart(self, source: Path, output: Path) -> None:
        """Refuse an output that is this input."""
        if same_file(source, output) and source.exists() and source not in self.updated:
            which = "an input" if source == output else f"the input {source}"
            raise GdbfError(f"{output}: cannot write: it is also {which}; choose another output")


_guards: list[_Guard] = []


@contextmanager
def guarding() -> Iterator[None]:
    """Remember the inputs and the outputs of every thread until the block ends."""
    _guards.append(_Guard(inputs=set(), outputs=set(), updated=set()))
    try:
        yield
    finally:
        _guards.pop()


def note_input(path: Path) -> None:
    """Refuse to read a file that is to be replaced."""
    for guard in _guards:
        guard.inputs.add(path)
        for output in list(guard.outputs):
            guard.keep_apart(path, output)


def note_output(path: Path) -> None:
    """Refuse to replace a file that was read."""
    for guard in _guards:
        guard.outputs.add(path)
        for source in list(guard.inputs):
            guard.keep_apart(source, path)


def note_update(path: Path) -> None:
    """Allow the input of this name to be replaced, because the command is asked to update it."""
    for guard in _guards:
        guard.updated.add(path)


def same_file(first: Path, second: Path) -> bool:
    """Tell whether two names lead to one file, which need not exist yet. A device is no file."""
    with suppress(OSError):
        return first.samefile(second) and first.is_file()
    with suppress(OSError, RuntimeError):
        return first.resolve() == second.resolve()
    return False
