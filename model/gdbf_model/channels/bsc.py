"""The binary symmetric channel, whose points are crossover probabilities."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.channels.base import Channel, Reals
from gdbf_model.codes.matrix import Integers
from gdbf_model.errors import GdbfError

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_TINY = 1e-30
"""This keeps the gain finite at a crossover of 0 or 1, and keeps the received sign at 0.5."""


class BinarySymmetricChannel(Channel):
    """Hard input: what is received is a bit, and that bit is the sample."""

    name = "bsc"
    soft = False
    axis_label = "Crossover probability"
    point_format = "crossover {}"

    def check_point(self, design: Algorithm, point: float) -> None:
        if not 0 <= point <= 1:
            raise GdbfError(f"the crossover probability {point:g} must be from 0 to 1")

    def llr_gain(self, design: Algorithm, point: float) -> float:
        odds = max(1 - point, _TINY) / max(point, _TINY)
        return math.log(odds) or _TINY

    def sample_bits(self, design: Algorithm) -> int:
        return 1

    def sample_range(self, design: Algorithm) -> tuple[int, int]:
        return 0, 1

    def sample_bounds(self, design: Algorithm) -> tuple[float, ...]:
        return (0.0,)

    def quantise(self, design: Algorithm, received: Reals) -> Integers:
        if not np.isin(received, (0, 1)).all():
            raise GdbfError("a bsc design takes hard bits, 0 or 1; use channel awgn for samples")
        return received.astype(np.int64)

    def received_of(self, design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
        return samples

    def weights(self, design: Algorithm) -> tuple[float, ...]:
        return ()
