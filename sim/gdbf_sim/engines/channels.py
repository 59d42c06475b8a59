"""A design's channel at one point, as each decoder hears it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import GdbfError, quantise
from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise import awgn, bsc
from gdbf_sim.engines.noise.uniforms import coins
from gdbf_sim.engines.sources import Numbers, Source, as_rows

_MOST_DECIBELS = 100
_FOUR_BIT_GAIN = 6.0
"""Steps of a 4-bit message in a received value of 1. Saturation at 7 then damps the messages."""
_NOTHING = 1e-20
"""A received value that has a sign to break ties with, and no weight."""


def check_point(design: Algorithm, point: float) -> None:
    """Refuse a point that the design's channel cannot have."""
    if design.channel == "bsc":
        if not 0 <= point <= 1:
            raise GdbfError(f"the crossover probability {point:g} must be from 0 to 1")
    elif not abs(point) <= _MOST_DECIBELS:
        raise GdbfError(f"Eb/N0 = {point:g} dB must be from -{_MOST_DECIBELS} to {_MOST_DECIBELS}")
    elif not design.framing.symbols:
        raise GdbfError("every bit is punctured, so Eb/N0 has no meaning")
    elif design.framing.k == 0:
        raise GdbfError("the code has no information bits, so Eb/N0 has no meaning")


def noise_sigma(design: Algorithm, point: float) -> float:
    """The deviation of the noise on symbols of +-1, at Eb/N0 = `point` dB."""
    return math.sqrt(design.framing.symbols / (2 * design.framing.k * 10 ** (point / 10)))


def llr_gain(design: Algorithm, decoder: str, point: float) -> float:
    """What a message-passing decoder multiplies a received value by."""
    if not decoder.startswith("bp"):
        return _FOUR_BIT_GAIN if decoder == "min-sum-4" else 1.0
    if design.channel == "awgn":
        return 2 / noise_sigma(design, point) ** 2
    tiny = 1e-30  # Keeps the gain finite at 0 and 1, and the received sign at 0.5.
    return math.log(max(1 - point, tiny) / max(point, tiny)) or tiny


def source(design: Algorithm, decoder: str, point: float, key: int) -> Source:
    """The frames of the batch with this key.

    A punctured bit gets the weakest sample that the decoder can take, with a fair coin for its
    sign. A fixed sign would tell the decoder that the zero word was sent.
    """
    sent, punctured = _all_sent(design, decoder, point, key), link_of(design).punctured
    if not len(punctured):
        return sent
    weakest: NDArray[Any]
    if design.channel == "bsc" and decoder in ("hardware", "float", "bf"):
        weakest = np.array([1, -1], np.int8)
    elif decoder in ("hardware", "bf"):
        weakest = np.array([0, -1], np.int8)
    else:
        weakest = np.array([_NOTHING, -_NOTHING], np.float32)

    def fetch(frames: Numbers) -> NDArray[Any]:
        rows = as_rows(sent.fetch(frames))
        rows = rows.astype(np.result_type(rows, weakest), copy=False)
        rows[:, punctured] = weakest[coins(key, frames, len(punctured))]
        return rows

    return Source(sent.n, fetch, max(sent.frame_bytes, padded(sent.n) * weakest.itemsize))


def _all_sent(design: Algorithm, decoder: str, point: float, key: int) -> Source:
    n = link_of(design).code.n
    if design.channel == "bsc":
        return Source(n, lambda frames: bsc.draw_errors(n, point, key, frames), 64 + 4 * n * point)
    sigma = noise_sigma(design, point)
    if decoder not in ("hardware", "bf"):
        return Source(n, lambda frames: awgn.draw_values(n, sigma, key, frames), 4 * padded(n))
    bits = design.sample_bits if decoder == "hardware" else 1
    gain = design.alpha * design.energy_scale
    size = padded(n) * np.dtype(awgn.sample_type(bits)).itemsize
    return Source(n, lambda frames: awgn.draw_samples(n, sigma, gain, bits, key, frames), size)


def received(
    design: Algorithm, decoder: str, point: float, key: int, frames: Numbers
) -> NDArray[Any]:
    """Those frames as bits or as real values, from which the decoder's own input follows.

    The kernels hear a frame with its randomiser removed, so here it is put back.
    """
    inverted = design.framing.sequence[: len(design.framing.sent)] == 1

    def heard_by(listener: str) -> NDArray[Any]:
        heard = source(design, listener, point, key)
        return as_rows(heard.fetch(frames))[:, : heard.n]

    if design.channel == "bsc":
        return np.asarray((heard_by("hardware") < 0) ^ inverted, np.uint8)
    y = heard_by("float").astype(np.float64)
    y[:, inverted] *= -1
    if decoder not in ("hardware", "bf"):
        return y
    # Samples are drawn exactly and values to about 1e-6, so a few values fall just outside.
    samples, drawn = heard_by("hardware"), quantise(design, y)
    samples = np.where(inverted, ~samples, samples)
    gain = design.alpha * design.energy_scale
    inside = (samples + np.where(drawn < samples, 1e-9, 1 - 1e-9)) / gain
    return np.where(drawn == samples, y, inside)
