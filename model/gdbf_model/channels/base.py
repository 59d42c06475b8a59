"""What every channel tells the rest of gdbf.

Bit 0 is sent as +1 and bit 1 as -1, and y is the value that is received. A *sample* is the integer
that the core takes in place of y. A *point* is a level of noise, in the channel's own unit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gdbf_model.channels.probabilities import sigma_of_crossover
from gdbf_model.codes.matrix import Integers
from gdbf_model.errors import GdbfError

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Channel(ABC):
    """A channel's points, samples and probabilities. It has no state, and takes the design."""

    name: ClassVar[str]
    """The value of the key `channel` that selects this channel."""
    keys: ClassVar[tuple[str, ...]] = ()
    """The keys that mean something on this channel, and not on all."""
    soft: ClassVar[bool]
    """Whether a sample has a magnitude as well as a sign."""
    has_gain: ClassVar[bool] = False
    """Whether samples are y scaled by α, so that they may clip and their gain may be wrong."""
    reads_pages: ClassVar[bool] = False
    """Whether samples are put together from several hard reads of a page."""
    in_decibels: ClassVar[bool] = False
    """Whether a point is Eb/N0, which is quieter as it rises. Otherwise it is a probability."""
    axis_label: ClassVar[str]
    """The name of a point, as an axis of a plot has it."""
    point_format: ClassVar[str]
    """How a sentence names a point, with {} for the number."""

    def point_text(self, point: float) -> str:
        """Return a point as a sentence names it, such as "3.5 dB" or "crossover 0.04"."""
        return self.point_format.format(f"{point:.4g}")

    @abstractmethod
    def check_point(self, design: Algorithm, point: float) -> None:
        """Refuse a point that this channel cannot have."""

    def sigma(self, design: Algorithm, point: float) -> float:
        """Return the deviation of the Gaussian noise that a point stands for."""
        return sigma_of_crossover(point)

    def llr_gain(self, design: Algorithm, point: float) -> float:
        """Return the factor that turns y into a log-likelihood ratio."""
        return 2 / self.sigma(design, point) ** 2

    @abstractmethod
    def sample_bits(self, design: Algorithm) -> int:
        """Return the width of a sample."""

    @abstractmethod
    def sample_range(self, design: Algorithm) -> tuple[int, int]:
        """Return the lowest and the highest sample."""

    @abstractmethod
    def sample_bounds(self, design: Algorithm) -> tuple[float, ...]:
        """Return the values of y at which the sample changes, in ascending order."""

    @abstractmethod
    def quantise(self, design: Algorithm, received: Reals) -> Integers:
        """Return the samples of received values."""

    @abstractmethod
    def received_of(self, design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
        """Return received values that `quantise` turns into these samples."""

    def reads(self, design: Algorithm) -> int:
        """Return how many times a frame is read from the channel."""
        return 1

    def weights(self, design: Algorithm) -> tuple[float, ...]:
        """Return the weight of each magnitude of a sample, or nothing if it is the magnitude."""
        return design.levels

    def idle_keys(self, design: Algorithm) -> dict[str, str]:
        """Return the keys that the other keys leave with no effect, each with the cause."""
        return {}

    def problem_with_levels(self, design: Algorithm) -> str | None:
        """Return why the design's `levels` do not suit its samples, or None if they do."""
        return None


def check_numbers(received: Reals) -> None:
    """Refuse received values if one of them is NaN, which has no sample."""
    if np.isnan(received).any():
        raise GdbfError("a received value is not a number")
