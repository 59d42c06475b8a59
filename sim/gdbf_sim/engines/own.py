"""A user's Python function as the decoder. docs/how-to/your-own-rule.md shows one."""

from __future__ import annotations

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.files.text import read_bytes
from gdbf_model.interrupts import check_interrupt
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sources import Numbers

DecodeFunction: TypeAlias = Callable[[Design, NDArray[Any]], tuple[ArrayLike, ArrayLike]]
"""Takes a design and a row for each received frame, and returns their words and iterations."""

FUNCTION = "function"
"""The name under which a run stores any such decoder."""

_FRAMES_A_CALL = 64
"""Enough frames for NumPy to work on together, and few enough to stop soon at a time limit."""
_MOST_ITERATIONS = 10_000_000
_MODULE = "gdbf_own_decoder"


@dataclass(frozen=True)
class OwnDecoder:
    """A function that decodes. Its text is `FUNCTION`."""

    function: DecodeFunction
    source: str = ""
    """A digest of the file that it was loaded from, if it was."""

    def __post_init__(self) -> None:
        try:
            inspect.signature(self.function).bind("design", "frames")
        except TypeError:
            raise GdbfError(f"{self.name} must take two arguments: a design and frames") from None
        except ValueError:
            pass  # A compiled function may have no signature.

    def __str__(self) -> str:
        return FUNCTION

    @property
    def name(self) -> str:
        """The function's name, with only the characters of an identifier."""
        function = getattr(self.function, "func", self.function)  # A partial has no name itself.
        name = getattr(function, "__name__", type(function).__name__)
        return re.sub(r"\W", "", name)

    @property
    def settings(self) -> dict[str, Any]:
        """What a run stores of the function."""
        if self.source:
            return {"function": self.name, "source": self.source}
        return {"function": self.name}

    def decode(
        self,
        design: Design,
        received: Callable[[Numbers], NDArray[Any]],
        frames: Numbers,
        results: Record,
    ) -> None:
        """Decode the numbered frames into `results`. `received` gives the rows of some frames."""
        for start in range(0, len(frames), _FRAMES_A_CALL):
            check_interrupt()
            if results.halt[0]:
                return
            numbers = frames[start : start + _FRAMES_A_CALL]
            rows = received(numbers)
            with _reporting(self.name):
                returned = self.function(design, rows)

            words, iterations = self._checked(returned, len(numbers), design.code.n)
            results.iterations[numbers] = iterations
            results.bit_errors[numbers] = words[:, design.framing.kept].sum(axis=1)
            for number, word in zip(numbers, words, strict=True):
                results.converged[number] = not (word.any() and design.code.syndrome(word).any())

    def _checked(self, returned: Any, count: int, n: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the words and iterations of `count` frames, or refuse what was returned."""
        try:
            words, iterations = map(np.asarray, returned)
        except (TypeError, ValueError):
            raise GdbfError(f"{self.name} must return two arrays: words and iterations") from None

        if words.shape != (count, n):
            raise GdbfError(
                f"{self.name} must return a word of {n} bits for each frame: "
                f"the shape {(count, n)}, not {words.shape}"
            )
        if words.dtype.kind not in "biuf" or not ((words == 0) | (words == 1)).all():
            raise GdbfError(f"{self.name} must return bits that are 0 or 1")
        if iterations.shape != (count,):
            raise GdbfError(
                f"{self.name} must return the iterations of each frame: "
                f"the shape {(count,)}, not {iterations.shape}"
            )
        if iterations.dtype.kind not in "iuf" or not _are_counts(iterations):
            limits = f"from 0 to {_MOST_ITERATIONS:,}"
            raise GdbfError(f"{self.name} must return iterations that are whole numbers {limits}")
        return words.astype(np.uint8), iterations


def load_decoder(path: Path, name: str) -> OwnDecoder:
    """Run a Python file, and return its function of this name as a decoder."""
    source = read_bytes(path)
    module = ModuleType(_MODULE)
    module.__file__ = str(path)
    # A dataclass looks its module up. Once that is gone, a cluster is sent the code, not its name.
    sys.modules[_MODULE] = module
    try:
        with _reporting(str(path)):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        del sys.modules[_MODULE]

    function = getattr(module, name, None)
    if not callable(function):
        raise GdbfError(f"{path}: has no function {name!r}")
    digest = hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:16]
    return OwnDecoder(function, source=digest)


def _are_counts(iterations: NDArray[Any]) -> bool:
    in_range = ((iterations >= 0) & (iterations <= _MOST_ITERATIONS)).all()
    return bool(in_range and (iterations % 1 == 0).all())


@contextmanager
def _reporting(culprit: str) -> Iterator[None]:
    """Turn an exception in the user's code into an error that names its line."""
    try:
        yield
    except Exception as error:
        calls = traceback.extract_tb(error.__traceback__)
        theirs = [call for call in calls if call.filename != __file__]
        place = ""
        if theirs:
            last = [call for call in theirs if call.filename == theirs[0].filename][-1]
            place = f" at {last.filename}, line {last.lineno}"
        raise GdbfError(f"{culprit} raised {type(error).__name__}{place}: {error}") from error
