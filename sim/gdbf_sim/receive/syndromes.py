"""The syndromes toward which frames are decoded, read in step with the frames."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.files.frames.sources import FileOrArray, open_source
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted
from gdbf_sim.receive.frames import Decoded, ReceivedFrame, fast_decoder
from gdbf_sim.receive.messages import Messages
from gdbf_sim.receive.options import ReceiverOptions


class Syndromes:
    """A source with one syndrome for each frame, or one for all."""

    def __init__(self, values: Values) -> None:
        self._path = values.path
        self._batches = values.frames(bits=True)
        self._waiting = next(self._batches)
        self._used = 0
        self._read_until(2)
        self.shared = len(self._waiting) == 1
        """Whether all frames take the same syndrome."""
        self._latest = self._waiting
        """The syndromes of the frames that were decoded last."""

    def decode(self, design: Design, samples: NDArray[Any]) -> Decoded:
        """Decode the next frames toward their syndromes."""
        if not self.shared:
            count = len(samples)
            self._read_until(count)
            if len(self._waiting) < count:
                self._refuse(f"{self._used + count:,} frames or more")
            self._latest = self._waiting[:count]
            self._waiting = self._waiting[count:]
            self._used += count
        return fast_decoder(design, samples, self._latest)

    def attach(self, frames: list[ReceivedFrame]) -> None:
        """Give each of the frames that were decoded last its syndrome."""
        for index, frame in enumerate(frames):
            frame.syndrome = self._latest[0 if self.shared else index]

    def finish(self) -> None:
        """Refuse syndromes that are left over after the last frame."""
        self._read_until(1)
        if not self.shared and len(self._waiting):
            self._refuse(f"{self._used:,} frames")

    def _read_until(self, count: int) -> None:
        """Read on until so many syndromes are waiting, or the source has ended."""
        while len(self._waiting) < count:
            batch = next(self._batches, None)
            if batch is None:
                return
            self._waiting = np.concatenate([self._waiting, batch])

    def _refuse(self, frames: str) -> NoReturn:
        unread = sum(len(batch) for batch in self._batches)
        count = self._used + len(self._waiting) + unread
        raise GdbfError(f"{self._path}: has {count:,} syndromes for {frames}")


@contextmanager
def open_syndromes(
    design: Design,
    source: FileOrArray,
    form: str | None,
    options: ReceiverOptions,
    messages: Messages,
) -> Iterator[Syndromes]:
    """Open the syndromes for an input that has these `options`."""
    if options.sign == "auto" and options.sync is None and not options.differential:
        raise GdbfError("--sign auto does not work with --syndrome; give --sign 1 or -1")
    wanted = Wanted(design.code.m, soft=False, form=form, warn=messages.warn)
    with open_source(source, wanted, "the syndromes") as values:
        syndromes = Syndromes(values)
        if options.sync is not None and not syndromes.shared:
            name = source if isinstance(source, PathLike) else values.path
            raise GdbfError(f"{name}: with --sync, all frames take one syndrome")
        yield syndromes
