"""The syndromes of `decode --syndrome`, read in step with the frames."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.received import fast_decoder
from gdbf_model import Design, GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames.values import Values


class Syndromes:
    """A file with one syndrome for each frame, or one for all."""

    def __init__(self, values: Values) -> None:
        self._path, self._batches = values.path, values.frames(bits=True)
        self._waiting, self._used = next(self._batches), 0
        self._fill(2)
        self.shared = len(self._waiting) == 1
        self._latest = self._waiting

    def _fill(self, count: int) -> None:
        while len(self._waiting) < count and (more := next(self._batches, None)) is not None:
            self._waiting = np.concatenate([self._waiting, more])

    def decode(
        self, design: Design, samples: NDArray[Any]
    ) -> tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]:
        """Decode the next frames toward their syndromes."""
        if not self.shared:
            count = len(samples)
            self._fill(count)
            if len(self._waiting) < count:
                self._refuse(f"{self._used + count:,} frames or more")
            self._latest, self._waiting = self._waiting[:count], self._waiting[count:]
            self._used += count
        return fast_decoder(design, samples, self._latest)

    def of(self, index: int) -> Bits:
        """The syndrome of one of the frames that were decoded last."""
        return np.asarray(self._latest[0 if self.shared else index])

    def finish(self) -> None:
        self._fill(1)
        if not self.shared and len(self._waiting):
            self._refuse(f"{self._used:,} frames")

    def _refuse(self, frames: str) -> NoReturn:
        count = self._used + len(self._waiting) + sum(map(len, self._batches))
        raise GdbfError(f"{self._path}: has {count:,} syndromes for {frames}")
