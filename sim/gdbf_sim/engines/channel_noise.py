"""The table from each channel to its noise, which gives frames in the form that a decoder takes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import quantise
from gdbf_model.channels import AWGN, BSC, FLASH, Channel
from gdbf_model.decoding.samples import received_of, sample_bounds
from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.energy import NO_WEIGHT
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise import awgn, bsc
from gdbf_sim.engines.sources import Numbers, Source

_SIGN_BOUNDS = (0.0,)
_REAL_BYTES = 4
_LIST_BYTES = 64
"""About what a list of errors costs when it is empty."""
_PLACE_BYTES = 4
_LEAST_CHANCE = 1e-300
_JUST_INSIDE = 1e-9
"""A value that is moved into its sample's range lies this share of a step from the bound."""


class Hearing(Enum):
    """The form in which a decoder takes a frame."""

    SAMPLES = auto()
    """The samples of the design's quantiser."""
    SIGNS = auto()
    """Samples of one bit."""
    VALUES = auto()
    """All that the channel tells, as the real value y."""


Heard = Callable[[Hearing], NDArray[Any]]
"""Gives some frames' rows in any form, with the randomiser removed."""


@dataclass(frozen=True)
class ChannelNoise(ABC):
    """The noise of one batch on a design's channel, with every bit sent as 0."""

    design: Algorithm
    point: float
    key: int
    given_sigma: float | None
    """Gaussian noise of this deviation takes the place of the point's, even for hard input."""

    @property
    def n(self) -> int:
        return link_of(self.design).code.n

    @property
    def sigma(self) -> float:
        return self.given_sigma or self.design.channel_model.sigma(self.design, self.point)

    @abstractmethod
    def source(self, hearing: Hearing) -> Source:
        """Return the frames in this form, as if no bit were punctured."""

    @abstractmethod
    def received(self, heard: Heard, hearing: Hearing, inverted: NDArray[np.bool_]) -> NDArray[Any]:
        """Return the bits or real values from which a decoder with this hearing gets its input.

        The randomiser is put back, on the bits that it has `inverted`.
        """

    def _quantised(self, hearing: Hearing) -> Source:
        """Return Gaussian noise as signs, or else as the design's samples."""
        bounds = _SIGN_BOUNDS if hearing is Hearing.SIGNS else sample_bounds(self.design)
        draw = partial(awgn.draw_samples, self.n, self.sigma, bounds, self.key)
        sample_bytes = np.dtype(awgn.quantised_type(bounds)).itemsize
        return Source(self.n, draw, padded(self.n) * sample_bytes)


class _BscNoise(ChannelNoise):
    """Every decoder hears the same bits."""

    def source(self, hearing: Hearing) -> Source:
        n = self.n
        if self.given_sigma is None:
            draw = partial(bsc.draw_errors, n, self.point, self.key)
            return Source(n, draw, _LIST_BYTES + _PLACE_BYTES * n * self.point)

        signs = self._quantised(Hearing.SIGNS)

        def bipolar(frames: Numbers) -> NDArray[Any]:
            return np.asarray(signs.fetch_rows(frames) | 1)  # The sample 0 becomes +1.

        return Source(n, bipolar, signs.frame_bytes)

    def received(self, heard: Heard, hearing: Hearing, inverted: NDArray[np.bool_]) -> NDArray[Any]:
        return np.asarray((heard(Hearing.SAMPLES) < 0) ^ inverted, np.uint8)


class _AwgnNoise(ChannelNoise):
    """A decoder that takes values hears them unquantised."""

    def source(self, hearing: Hearing) -> Source:
        if hearing is not Hearing.VALUES:
            return self._quantised(hearing)
        draw = partial(awgn.draw_values, self.n, self.sigma, self.key)
        return Source(self.n, draw, _REAL_BYTES * padded(self.n))

    def received(self, heard: Heard, hearing: Hearing, inverted: NDArray[np.bool_]) -> NDArray[Any]:
        y = heard(Hearing.VALUES).astype(np.float64)
        y[:, inverted] *= -1
        if hearing is Hearing.VALUES:
            return y

        # Samples are drawn exactly and values to about 1e-6, so a few values fall just outside
        # their sample's range. They are moved to its nearer end.
        samples = heard(Hearing.SAMPLES)
        samples = np.where(inverted, ~samples, samples)
        samples_of_y = quantise(self.design, y)
        nearer_end = np.where(samples_of_y < samples, _JUST_INSIDE, 1 - _JUST_INSIDE)
        inside = (samples + nearer_end) / AWGN.gain(self.design)
        return np.where(samples_of_y == samples, y, inside)


class _FlashNoise(ChannelNoise):
    """No decoder hears more than the reads tell, so a value stands for a sample's region."""

    def source(self, hearing: Hearing) -> Source:
        samples = self._quantised(hearing)
        if hearing is not Hearing.VALUES:
            return samples
        values = self._region_values()

        def fetch(frames: Numbers) -> NDArray[Any]:
            return np.asarray(values[samples.fetch_rows(frames) + len(values) // 2])

        return Source(self.n, fetch, _REAL_BYTES * padded(self.n))

    def _region_values(self) -> NDArray[np.float32]:
        """Return for each sample, from the lowest, the y that has the same log-likelihood ratio."""
        sigma = self.sigma
        edges = [-math.inf, *sample_bounds(self.design), math.inf]
        chances_below = [math.erfc((1 - edge) / sigma / math.sqrt(2)) / 2 for edge in edges]
        log_chances = np.log(np.maximum(np.diff(chances_below), _LEAST_CHANCE))

        # If a 1 was sent, each sample has the chance that its mirror image has now.
        ratios = log_chances - log_chances[::-1]
        sizes = np.maximum(abs(ratios) * sigma**2 / 2, NO_WEIGHT)
        samples = np.arange(len(ratios)) - len(ratios) // 2
        return np.asarray(np.copysign(sizes, samples + 0.5), np.float32)

    def received(self, heard: Heard, hearing: Hearing, inverted: NDArray[np.bool_]) -> NDArray[Any]:
        y = received_of(self.design, heard(Hearing.SAMPLES))
        return np.asarray(y * np.where(inverted, -1, 1))


_NOISES: dict[Channel, type[ChannelNoise]] = {
    BSC: _BscNoise,
    AWGN: _AwgnNoise,
    FLASH: _FlashNoise,
}


def noise_of(design: Algorithm, point: float, key: int, sigma: float | None) -> ChannelNoise:
    """Return the noise of the batch with this key."""
    return _NOISES[design.channel_model](design, point, key, sigma)
