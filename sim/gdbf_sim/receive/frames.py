"""A decoded frame, and the decoder that the receiver calls."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_sim.receive.orientations import degrees, is_mirrored

NOT_CONVERGED = "not converged"
NO_SIGNAL = "no signal"
UNCERTAIN_PHASE = "its phase is uncertain"

Decoded = tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]
"""The bits of each of many frames, its iterations, and whether it converged."""
Decoder = Callable[[Design, NDArray[Any]], Decoded]
"""A function that decodes a frame from each row of samples."""


@dataclass(slots=True, eq=False)
class ReceivedFrame:
    """One frame of the input, and what the decoder made of it. Check `converged` before `bits`."""

    bits: Bits
    """What the decoder puts out: the whole frame or its information, as the design says."""
    iterations: int
    problem: str | None
    """Why the bits cannot be trusted, or None if they can."""
    position: int
    """The number of symbols in the input before the frame's first, which follows any marker."""
    samples: NDArray[Any] = field(repr=False)
    """The integers that the core takes for this frame, with their sign put right."""
    orientation: int = field(repr=False)
    scale: float = field(repr=False)
    codeword: Bits = field(repr=False)
    """The whole decoded frame, without the randomiser."""
    index: int = field(default=0, repr=False)
    """The frame's place in its codeblock, counted from 0."""
    is_featureless: bool = field(default=False, repr=False)
    """Whether the frame would have been sent as a constant or as 0101; see `dropouts`."""
    has_edge_errors: bool = field(default=False, repr=False)
    """Whether the decoder corrected several of the first or of the last few symbols."""
    number: int = 0
    """The frame's place among all that were found, counted from 1."""
    skipped: int = 0
    """The number of symbols since the previous frame that belong to no frame, marker or tail."""
    marker_length: int = field(default=0, repr=False)
    """The number of symbols in the marker just before the frame, if it has one."""
    tail_length: int = field(default=0, repr=False)
    """The number of symbols in the tail just after the frame, if it has one."""
    syndrome: Bits | None = field(default=None, repr=False)
    """The syndrome toward which the frame was decoded, if one was given."""

    @property
    def converged(self) -> bool:
        """Whether the decoder converged, and nothing else puts the bits in doubt."""
        return self.problem is None

    @property
    def phase(self) -> int:
        """The phase of the carrier that the frame's marker showed, in degrees."""
        return degrees(self.orientation)

    @property
    def mirrored(self) -> bool:
        """Whether the frame's marker showed that the spectrum is inverted."""
        return is_mirrored(self.orientation)

    @property
    def end(self) -> int:
        """The position just after the frame's last symbol."""
        return self.position + len(self.samples)


class FoundFrames(NamedTuple):
    """The frames that a window of a capture has settled."""

    frames: list[ReceivedFrame]
    limit: int
    """The position from which markers are left to the next window."""


class DecodedRows(NamedTuple):
    """What became of a frame in each row of samples."""

    bits: Bits
    iterations: NDArray[np.int32]
    converged: NDArray[np.bool_]
    codewords: Bits


def decode_rows(decoder: Decoder, design: Design, samples: NDArray[Any]) -> DecodedRows:
    """Decode frames, and keep their codewords as well as what the design puts out."""
    codewords, iterations, converged = decoder(_putting_out_codewords(design), samples)
    return DecodedRows(codewords[:, _output_columns(design)], iterations, converged, codewords)


@lru_cache(maxsize=16)
def _putting_out_codewords(design: Design) -> Design:
    return design.replace(output="codeword")


@lru_cache(maxsize=16)
def _output_columns(design: Design) -> slice | Integers:
    """Select a design's output from a codeword. A slice saves copying it."""
    framing = design.framing
    if framing.output == "codeword":
        return slice(None)
    columns = np.searchsorted(framing.sent, framing.kept)
    come_first = np.array_equal(columns, np.arange(len(columns)))
    return slice(len(columns)) if come_first else columns


def fast_decoder(design: Design, samples: NDArray[Any], syndromes: Bits | None = None) -> Decoded:
    """Decode with the fast simulator, which is loaded only once there is a frame for it."""
    from gdbf_sim.engines import decode_batch

    return decode_batch(design, samples, syndromes)


def with_iteration_limit(design: Design, limit: int) -> Design:
    """Return the design with at most `limit` iterations, for frames that will probably fail."""
    return design.replace(max_iterations=min(design.max_iterations, limit))
