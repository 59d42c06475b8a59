"""A design's channel at one point, as each decoder hears it."""

import math
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import GdbfError, quantise
from gdbf_model.decoding.samples import received_of, sample_bounds
from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise import awgn, bsc
from gdbf_sim.engines.noise.uniforms import coins
from gdbf_sim.engines.rules import weighted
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
    elif design.channel == "flash":
        if not 0 <= point < 0.5:
            raise GdbfError(f"the raw bit error rate {point:g} must be from 0 to below 0.5")
    elif not abs(point) <= _MOST_DECIBELS:
        raise GdbfError(f"Eb/N0 = {point:g} dB must be from -{_MOST_DECIBELS} to {_MOST_DECIBELS}")
    elif not design.framing.symbols:
        raise GdbfError("every bit is punctured, so Eb/N0 has no meaning")
    elif design.framing.k == 0:
        raise GdbfError("the code has no information bits, so Eb/N0 has no meaning")


def noise_sigma(design: Algorithm, point: float) -> float:
    """The deviation of the noise on symbols of +-1, at that Eb/N0 in dB or raw bit error rate."""
    if design.channel != "awgn":
        return -1 / NormalDist().inv_cdf(max(point, 1e-300))
    return math.sqrt(design.framing.symbols / (2 * design.framing.k * 10 ** (point / 10)))


def region_values(design: Algorithm, sigma: float) -> NDArray[np.float32]:
    """For each sample from the lowest, the y that has the same log-likelihood ratio."""
    edges = np.array([-np.inf, *sample_bounds(design), np.inf])
    below = np.array([math.erfc((1 - edge) / sigma / math.sqrt(2)) / 2 for edge in edges])
    logs = np.log(np.maximum(np.diff(below), 1e-300))
    sizes = np.maximum(abs(logs - logs[::-1]) * sigma**2 / 2, _NOTHING)
    return np.asarray(np.copysign(sizes, np.arange(len(logs)) - len(logs) // 2 + 0.5), np.float32)


def llr_gain(design: Algorithm, decoder: str, point: float) -> float:
    """What a message-passing decoder multiplies a received value by."""
    if not decoder.startswith("bp"):
        return _FOUR_BIT_GAIN if decoder == "min-sum-4" else 1.0
    if design.channel != "bsc":
        return 2 / noise_sigma(design, point) ** 2
    tiny = 1e-30  # Keeps the gain finite at 0 and 1, and the received sign at 0.5.
    return math.log(max(1 - point, tiny) / max(point, tiny)) or tiny


def source(
    design: Algorithm, decoder: str, point: float, key: int, sigma: float | None = None
) -> Source:
    """The frames of the batch with this key, as the decoder's kernel takes them.

    With `sigma` the channel is Gaussian with that noise, even for hard input.
    """
    heard = _heard(design, decoder, point, key, sigma)
    if decoder not in ("hardware", "float") or not design.weights:
        return heard
    return Source(
        heard.n,
        lambda frames: weighted(design, as_rows(heard.fetch(frames)), exact=decoder == "hardware"),
        heard.frame_bytes,
    )


def _heard(design: Algorithm, decoder: str, point: float, key: int, sigma: float | None) -> Source:
    """The frames before any `levels` are applied.

    A punctured bit gets the weakest sample that the decoder can take, with a fair coin for its
    sign. A fixed sign would tell the decoder that the zero word was sent.
    """
    if decoder == "float" and design.weights:
        decoder = "hardware"  # It too weighs the samples, though with no rounding.
    sent, punctured = _all_sent(design, decoder, point, key, sigma), link_of(design).punctured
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


def _all_sent(
    design: Algorithm, decoder: str, point: float, key: int, sigma: float | None
) -> Source:
    n = link_of(design).code.n
    if design.channel == "bsc" and sigma is None:
        return Source(n, lambda frames: bsc.draw_errors(n, point, key, frames), 64 + 4 * n * point)
    sigma = sigma or noise_sigma(design, point)
    if decoder not in ("hardware", "bf") and design.channel == "awgn":
        return Source(n, partial(awgn.draw_values, n, sigma, key), 4 * padded(n))
    bounds = (0.0,) if decoder == "bf" or design.channel == "bsc" else sample_bounds(design)
    draw = partial(awgn.draw_samples, n, sigma, bounds, key)
    if design.channel == "bsc":
        return Source(n, lambda frames: draw(frames) | 1, padded(n))
    if decoder in ("hardware", "bf"):
        kind = awgn.sample_type(len(bounds).bit_length())
        return Source(n, draw, padded(n) * np.dtype(kind).itemsize)
    values = region_values(design, sigma)
    return Source(n, lambda frames: values[draw(frames) + len(values) // 2], 4 * padded(n))


def received(
    design: Algorithm,
    decoder: str,
    point: float,
    key: int,
    frames: Numbers,
    sigma: float | None = None,
) -> NDArray[Any]:
    """Those frames as bits or as real values, from which the decoder's own input follows.

    The kernels hear a frame with its randomiser removed, so here it is put back.
    """
    inverted = design.framing.sequence[: len(design.framing.sent)] == 1

    def heard_by(listener: str) -> NDArray[Any]:
        heard = _heard(design, listener, point, key, sigma)
        return as_rows(heard.fetch(frames))[:, : heard.n]

    if design.channel == "bsc":
        return np.asarray((heard_by("hardware") < 0) ^ inverted, np.uint8)
    if design.channel == "flash":
        return np.asarray(received_of(design, heard_by("hardware")) * np.where(inverted, -1, 1))
    y = heard_by("bp").astype(np.float64)
    y[:, inverted] *= -1
    if decoder not in ("hardware", "bf") and not (decoder == "float" and design.weights):
        return y
    # Samples are drawn exactly and values to about 1e-6, so a few values fall just outside.
    samples, drawn = heard_by("hardware"), quantise(design, y)
    samples = np.where(inverted, ~samples, samples)
    gain = design.alpha * design.energy_scale
    inside = (samples + np.where(drawn < samples, 1e-9, 1 - 1e-9)) / gain
    return np.where(drawn == samples, y, inside)
