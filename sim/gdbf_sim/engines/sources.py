"""Where an engine's frames come from, and where its results go."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.noise.bsc import Errors

Numbers = NDArray[np.int64]
_CHUNK_BYTES = 1 << 22
"""Frames are made this much at a time: few calls from Python, and still in the CPU's cache."""


@dataclass(frozen=True)
class Source:
    """Frames by number, as lists of errors or as padded rows in which negative means bit 1."""

    n: int
    fetch: Callable[[Numbers], Errors | NDArray[Any]]
    frame_bytes: float
    """The usual size of a frame from `fetch`."""

    def chunks(self, frames: Numbers) -> Iterator[tuple[Numbers, Errors | NDArray[Any]]]:
        for numbers in _split(frames, self.frame_bytes):
            yield numbers, self.fetch(numbers)

    def rows(self, frames: Numbers) -> Iterator[tuple[Numbers, NDArray[Any]]]:
        for numbers in _split(frames, max(self.frame_bytes, padded(self.n))):
            chunk = self.fetch(numbers)
            yield numbers, chunk.bipolar() if isinstance(chunk, Errors) else chunk


def _split(frames: Numbers, frame_bytes: float) -> Iterator[Numbers]:
    size = max(1, int(_CHUNK_BYTES / frame_bytes))
    return (frames[start : start + size] for start in range(0, len(frames), size))


def blank_results(frames: int, kept_bits: int = 0) -> Record:
    """Results of frames that all arrived clean, so that a kernel writes only what differs."""
    return Record(
        iterations=np.zeros(frames, np.int32),
        bit_errors=np.zeros(frames, np.int32),
        converged=np.ones(frames, np.bool_),
        bits=np.zeros((frames, kept_bits), np.uint8),
        kept_bits=kept_bits,
    )
