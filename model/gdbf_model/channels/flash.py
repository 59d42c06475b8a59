"""A flash page that is read several times, whose points are raw bit error rates."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.channels.base import Channel, Reals, check_numbers
from gdbf_model.codes.matrix import Integers
from gdbf_model.errors import GdbfError

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_OUTERMOST_REACH = 1.25
"""The last region is taken to end this many times as far out as the last read, or else at 1."""


class FlashChannel(Channel):
    """Soft input from hard reads: a cell holds ±1 plus Gaussian noise.

    It is read at 0 and at each of `read_offsets` to either side. The reads cut |y| into *regions*,
    and a sample's magnitude is the number of its region. The lowest sample has no read that gives
    bit 0, and each such read adds one.
    """

    name = "flash"
    keys = ("read_offsets", "levels")
    soft = True
    reads_pages = True
    axis_label = "Raw bit error rate"
    point_format = "raw bit error rate {}"

    def check_point(self, design: Algorithm, point: float) -> None:
        if not 0 <= point < 0.5:
            raise GdbfError(f"the raw bit error rate {point:g} must be from 0 to below 0.5")

    def regions(self, design: Algorithm) -> tuple[float, ...]:
        """Return the |y| in the middle of each region."""
        end = max(1, _OUTERMOST_REACH * design.read_offsets[-1])
        edges = (0, *design.read_offsets, end)
        return tuple((low + high) / 2 for low, high in pairwise(edges))

    def reads(self, design: Algorithm) -> int:
        return 2 * len(design.read_offsets) + 1

    def sample_bits(self, design: Algorithm) -> int:
        return 1 + len(design.read_offsets).bit_length()

    def sample_range(self, design: Algorithm) -> tuple[int, int]:
        magnitudes = len(design.read_offsets) + 1
        return -magnitudes, magnitudes - 1

    def sample_bounds(self, design: Algorithm) -> tuple[float, ...]:
        below = [-offset for offset in reversed(design.read_offsets)]
        return (*below, 0.0, *design.read_offsets)

    def quantise(self, design: Algorithm, received: Reals) -> Integers:
        check_numbers(received)
        lowest, _ = self.sample_range(design)
        zeros_read = np.searchsorted(self.sample_bounds(design), received, side="right")
        return np.asarray(lowest + zeros_read, dtype=np.int64)

    def received_of(self, design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
        centred = samples + 0.5
        magnitudes = abs(centred).clip(max=len(design.read_offsets)).astype(np.int64)
        sizes = np.take(self.regions(design), magnitudes)
        return np.asarray(np.copysign(sizes, centred))

    def weights(self, design: Algorithm) -> tuple[float, ...]:
        if design.levels:
            return design.levels
        return tuple(design.alpha * y for y in self.regions(design))

    def idle_keys(self, design: Algorithm) -> dict[str, str]:
        if design.levels:
            return {"alpha": "on channel flash, levels take its place"}
        return {}

    def problem_with_levels(self, design: Algorithm) -> str | None:
        magnitudes = len(design.read_offsets) + 1
        if design.levels and len(design.levels) != magnitudes:
            reads = self.reads(design)
            return f"must have {magnitudes} terms, as {reads} reads give that many magnitudes"
        return None
