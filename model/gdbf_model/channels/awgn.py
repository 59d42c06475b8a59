"""The channel with additive white Gaussian noise, whose points are Eb/N0 in dB."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.channels.base import Channel, Reals, check_numbers
from gdbf_model.codes.matrix import Integers
from gdbf_model.errors import GdbfError

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_MOST_DECIBELS = 100


class AwgnChannel(Channel):
    """Soft input: the sample q is y times the gain, rounded down and clipped.

    It stands for q + 1/2 steps, so the quantiser is symmetric and no sample is 0.
    """

    name = "awgn"
    keys = ("sample_bits", "levels")
    soft = True
    has_gain = True
    in_decibels = True
    axis_label = "Eb/N0 (dB)"
    point_format = "{} dB"

    def check_point(self, design: Algorithm, point: float) -> None:
        if not abs(point) <= _MOST_DECIBELS:
            limits = f"from -{_MOST_DECIBELS} to {_MOST_DECIBELS}"
            raise GdbfError(f"Eb/N0 = {point:g} dB must be {limits}")
        if design.framing.symbols == 0:
            raise GdbfError("every bit is punctured, so Eb/N0 has no meaning")
        if design.framing.k == 0:
            raise GdbfError("the code has no information bits, so Eb/N0 has no meaning")

    def sigma(self, design: Algorithm, point: float) -> float:
        framing = design.framing
        return math.sqrt(framing.symbols / (2 * framing.k * 10 ** (point / 10)))

    def gain(self, design: Algorithm) -> float:
        """Return the steps of a sample in a received value of 1."""
        return design.alpha * design.energy_scale

    def clip_level(self, design: Algorithm) -> float:
        """Return the |y| above which samples clip."""
        return self._magnitudes(design) / self.gain(design)

    def sample_bits(self, design: Algorithm) -> int:
        return design.sample_bits

    def sample_range(self, design: Algorithm) -> tuple[int, int]:
        magnitudes = self._magnitudes(design)
        return -magnitudes, magnitudes - 1

    def sample_bounds(self, design: Algorithm) -> tuple[float, ...]:
        low, high = self.sample_range(design)
        gain = self.gain(design)
        return tuple(q / gain for q in range(low + 1, high + 1))

    def quantise(self, design: Algorithm, received: Reals) -> Integers:
        check_numbers(received)
        with np.errstate(over="ignore"):  # A value that overflows is clipped like any other.
            steps = np.floor(received * self.gain(design))
        low, high = self.sample_range(design)
        return np.asarray(np.clip(steps, low, high), dtype=np.int64)

    def received_of(self, design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
        return np.asarray((samples + 0.5) / self.gain(design))

    def problem_with_levels(self, design: Algorithm) -> str | None:
        magnitudes = self._magnitudes(design)
        if len(design.levels) > magnitudes:
            return f"has more terms than a sample's {magnitudes} magnitudes"
        return None

    def _magnitudes(self, design: Algorithm) -> int:
        return 1 << (design.sample_bits - 1)
