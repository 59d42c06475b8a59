"""A design's channel at one point, as each decoder hears it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError, quantise
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.noise import awgn, bsc
from gdbf_sim.engines.sources import Numbers, Source

_MOST_DECIBELS = 100
_FOUR_BIT_GAIN = 6.0
"""Steps of a 4-bit message in a received value of 1. Saturation at 7 then damps the messages."""


def check_point(design: Design, point: float) -> None:
    """Refuse a point that the design's channel cannot have."""
    if design.channel == "bsc":
        if not 0 <= point <= 1:
            raise GdbfError(f"the crossover probability {point:g} must be from 0 to 1")
    elif not abs(point) <= _MOST_DECIBELS:
        raise GdbfError(f"Eb/N0 = {point:g} dB must be from -{_MOST_DECIBELS} to {_MOST_DECIBELS}")
    elif design.code.k == 0:
        raise GdbfError("the code has no information bits, so Eb/N0 has no meaning")


def noise_sigma(design: Design, point: float) -> float:
    """The deviation of the noise on symbols of +-1, at Eb/N0 = `point` dB and rate k/n."""
    return math.sqrt(design.code.n / (2 * design.code.k * 10 ** (point / 10)))


def llr_gain(design: Design, decoder: str, point: float) -> float:
    """What a message-passing decoder multiplies a received value by."""
    if decoder != "bp":
        return _FOUR_BIT_GAIN if decoder == "min-sum-4" else 1.0
    if design.channel == "awgn":
        return 2 / noise_sigma(design, point) ** 2
    tiny = 1e-30  # Keeps the gain finite at 0 and 1, and the received sign at 0.5.
    return math.log(max(1 - point, tiny) / max(point, tiny)) or tiny


def source(design: Design, decoder: str, point: float, key: int) -> Source:
    """The frames of the batch with this key."""
    n = design.code.n
    if design.channel == "bsc":
        return Source(n, lambda frames: bsc.draw_errors(n, point, key, frames), 64 + 4 * n * point)
    sigma = noise_sigma(design, point)
    if decoder not in ("hardware", "bf"):
        return Source(n, lambda frames: awgn.draw_values(n, sigma, key, frames), 4 * padded(n))
    bits = design.sample_bits if decoder == "hardware" else 1
    gain = design.alpha * design.energy_scale
    size = padded(n) * np.dtype(awgn.sample_type(bits)).itemsize
    return Source(n, lambda frames: awgn.draw_samples(n, sigma, gain, bits, key, frames), size)


def received(design: Design, decoder: str, point: float, key: int, frames: Numbers) -> NDArray[Any]:
    """Those frames as bits or as real values, from which the decoder's own input follows."""
    n = design.code.n
    if design.channel == "bsc":
        return (bsc.draw_errors(n, point, key, frames).bipolar()[:, :n] < 0).astype(np.uint8)
    y = awgn.draw_values(n, noise_sigma(design, point), key, frames)[:, :n].astype(np.float64)
    if decoder not in ("hardware", "bf"):
        return y
    # Samples are drawn exactly and values to about 1e-6, so a few values fall just outside.
    gain = design.alpha * design.energy_scale
    samples = awgn.draw_samples(
        n, noise_sigma(design, point), gain, design.sample_bits, key, frames
    )
    drawn = quantise(design, y)
    inside = (samples[:, :n] + np.where(drawn < samples[:, :n], 1e-9, 1 - 1e-9)) / gain
    return np.where(drawn == samples[:, :n], y, inside)
