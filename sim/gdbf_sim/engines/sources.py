"""Where an engine's frames come from, and where its results go."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.halting import halting_flags
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.noise.bsc import Errors

Numbers = NDArray[np.int64]
UNFINISHED = -1
"""The iterations of a frame that has no result yet."""

_CHUNK_BYTES = 1 << 23
"""Frames are made this much at a time: few calls from Python, and still in the CPU's cache."""


@dataclass(frozen=True)
class Source:
    """Frames by number, as lists of errors or as padded rows in which negative means bit 1."""

    n: int
    fetch: Callable[[Numbers], Errors | NDArray[Any]]
    frame_bytes: float
    """The usual size of a frame from `fetch`."""
    syndromes: bool = False
    """Whether each padded row goes on with the syndrome to decode toward, padded likewise."""
    sparse: bool = False
    """Whether the frames have far fewer errors than the code can take, or are slow with few."""
    part_frames: int = 0
    """If it is not 0, the frames lie in parts of this many, and `fetch` takes one part's."""

    def fetch_rows(self, frames: Numbers) -> NDArray[Any]:
        """Return the numbered frames as rows, in whichever form they come."""
        fetched = self.fetch(frames)
        return fetched.bipolar() if isinstance(fetched, Errors) else fetched

    def chunks(self, frames: Numbers) -> Iterator[tuple[Numbers, Errors | NDArray[Any]]]:
        """Fetch the frames a chunk at a time, and yield each chunk after its frames' numbers."""
        for numbers in self._split(frames, self.frame_bytes):
            yield numbers, self.fetch(numbers)

    def rows(self, frames: Numbers) -> Iterator[tuple[Numbers, NDArray[Any]]]:
        """Fetch the frames a chunk of rows at a time, and yield each after its frames' numbers."""
        for numbers in self._split(frames, max(self.frame_bytes, padded(self.n))):
            yield numbers, self.fetch_rows(numbers)

    def _split(self, frames: Numbers, frame_bytes: float) -> Iterator[Numbers]:
        parts = [frames]
        if self.part_frames and len(frames):
            starts = np.arange(self.part_frames, frames[-1] + 1, self.part_frames)
            parts = np.split(frames, np.searchsorted(frames, starts))

        size = max(1, int(_CHUNK_BYTES / frame_bytes))
        for part in parts:
            for start in range(0, len(part), size):
                yield part[start : start + size]


def end_to_end(parts: Sequence[Source], part_frames: int) -> Source:
    """Return the first `part_frames` frames of each source, numbered on from one to the next."""

    def fetch(frames: Numbers) -> Errors | NDArray[Any]:
        part = int(frames[0]) // part_frames
        return parts[part].fetch(frames - part * part_frames)

    return replace(parts[0], fetch=fetch, part_frames=part_frames)


def chunk_fields(frames: Errors | NDArray[Any]) -> dict[str, Any]:
    """Return the fields of a record in which a kernel takes frames of either form."""
    if isinstance(frames, Errors):
        return {"starts": frames.starts, "places": frames.places}
    return {"rows": frames, "stride": frames.shape[1]}


def blank_results(
    frames: int, counted: NDArray[np.uint8], *, count: bool = True, keep_bits: bool = False
) -> Record:
    """Return results of frames that all end right, so that a kernel writes only what differs.

    Errors count at the `counted` bits. Without `count`, a wrong word has some number above 0.
    The kernels return soon after another thread sets `halt`.
    """
    kept_bits = len(counted) if keep_bits else 0
    return Record(
        iterations=np.full(frames, UNFINISHED, np.int32),
        bit_errors=np.zeros(frames, np.int32),
        converged=np.ones(frames, np.bool_),
        bits=np.zeros((frames, kept_bits), np.uint8),
        kept_bits=kept_bits,
        counted=counted if count else np.ones_like(counted),
        count=count,
        **halting_flags(),
    )


def reset_results(results: Record, frames: Numbers) -> None:
    """Make the results of the numbered frames blank again."""
    results.iterations[frames] = UNFINISHED
    results.bit_errors[frames] = 0
    results.converged[frames] = True
