"""A design's channel at one point, as each decoder hears it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.channel_noise import ChannelNoise, Hearing, noise_of
from gdbf_sim.engines.energy import NO_WEIGHT, weighted
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.uniforms import coins
from gdbf_sim.engines.passing import BASELINES, Baseline
from gdbf_sim.engines.sources import Numbers, Source

# The weakest input of each kind for bit 0, and for bit 1.
_WEAKEST_BITS = np.array([1, -1], np.int8)
_WEAKEST_SAMPLES = np.array([0, -1], np.int8)
_WEAKEST_VALUES = np.array([NO_WEIGHT, -NO_WEIGHT], np.float32)


def check_point(design: Algorithm, point: float) -> None:
    """Refuse a point that the design's channel cannot have."""
    design.channel_model.check_point(design, point)


def llr_gain(design: Algorithm, baseline: Baseline, point: float) -> float:
    """Return what a message-passing decoder multiplies a received value by."""
    gain = baseline.gain
    if gain is None:
        return design.channel_model.llr_gain(design, point)
    return gain


def source(
    design: Algorithm, decoder: str, point: float, key: int, sigma: float | None = None
) -> Source:
    """Return the frames of the batch with this key, as the decoder's kernel takes them.

    With `sigma` the channel is Gaussian with that noise, even for hard input.
    """
    noise = noise_of(design, point, key, sigma)
    heard = _heard(noise, _hearing(design, decoder), passes_messages=decoder in BASELINES)
    if decoder not in ("hardware", "float") or not design.weights:
        return heard

    def fetch(frames: Numbers) -> NDArray[Any]:
        return weighted(design, heard.fetch_rows(frames), exact=decoder == "hardware")

    return Source(heard.n, fetch, heard.frame_bytes)


def received(
    design: Algorithm,
    decoder: str,
    point: float,
    key: int,
    frames: Numbers,
    sigma: float | None = None,
) -> NDArray[Any]:
    """Return the numbered frames as bits or real values, from which the decoder's input follows.

    The kernels hear a frame with its randomiser removed, so here it is put back.
    """
    noise = noise_of(design, point, key, sigma)

    def rows(hearing: Hearing) -> NDArray[Any]:
        return _heard(noise, hearing).fetch_rows(frames)[:, : noise.n]

    inverted = design.framing.sequence[: len(design.framing.sent)] == 1
    return noise.received(rows, _hearing(design, decoder), inverted)


def _hearing(design: Algorithm, decoder: str) -> Hearing:
    if decoder == "hardware":
        return Hearing.SAMPLES
    if decoder == "float" and design.weights:
        return Hearing.SAMPLES  # It too weighs the samples, though with no rounding.
    if decoder == "bf":
        return Hearing.SIGNS
    return Hearing.VALUES


def _heard(noise: ChannelNoise, hearing: Hearing, *, passes_messages: bool = False) -> Source:
    """Return the frames before any `levels` are applied.

    A punctured bit gets the weakest input that the decoder can take, with a fair coin for its
    sign. A fixed sign would tell the decoder that the zero word was sent.
    """
    sent = noise.source(hearing)
    punctured = link_of(noise.design).punctured
    if not len(punctured):
        return sent

    weakest: NDArray[Any]
    if not noise.design.channel_model.soft and not passes_messages:
        weakest = _WEAKEST_BITS
    elif hearing is Hearing.VALUES:
        weakest = _WEAKEST_VALUES
    else:
        weakest = _WEAKEST_SAMPLES

    def fetch(frames: Numbers) -> NDArray[Any]:
        rows = sent.fetch_rows(frames)
        rows = rows.astype(np.result_type(rows, weakest), copy=False)
        rows[:, punctured] = weakest[coins(noise.key, frames, len(punctured))]
        return rows

    return Source(sent.n, fetch, max(sent.frame_bytes, padded(sent.n) * weakest.itemsize))
