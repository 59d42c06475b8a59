"""Batches of noisy frames: decoding them, and showing what was received."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.decoding.retry import last_hearing
from gdbf_sim.engines import channels, flipping, kernels, passing, retry
from gdbf_sim.engines.decoders import Decoder, baseline_of, noise_name
from gdbf_sim.engines.halting import time_limit
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.own import OwnDecoder
from gdbf_sim.engines.sources import UNFINISHED, Numbers, blank_results, end_to_end

DECODERS = ("hardware", "float", "bf", *passing.BASELINES)
RETRY = "retry"
"""The decoder that is the hardware in each of a design's modes, until one converges."""

_GRACE_SECONDS = 3.0
"""The time that one frame gets to end in, once a time limit has passed."""


class SlowFrameError(GdbfError):
    """A time limit left no frame to count, because the first one was still running."""


@dataclass(frozen=True, eq=False)
class Batch:
    """What became of each frame of a batch, in frame order."""

    iterations: NDArray[np.int32]
    bit_errors: NDArray[np.int32]
    """Ones among the bits that the decoder puts out; the all-zero codeword was sent."""
    converged: NDArray[np.bool_]

    def part(self, start: int, end: int) -> "Batch":
        """Return the frames from `start` up to `end`, or as many of them as there are."""
        kept = slice(start, end)
        return Batch(self.iterations[kept], self.bit_errors[kept], self.converged[kept])


def check_decoder(design: Design, decoder: Decoder, point: float) -> None:
    """Refuse a decoder or a point that the design cannot have."""
    if decoder == RETRY:
        retry.attempts(design, point)
    elif noise_name(decoder) not in DECODERS:
        raise GdbfError(f"unknown decoder {decoder!r}; choose from {', '.join(DECODERS)}")
    channels.check_point(design, point)


def run_batch(
    design: Design,
    decoder: Decoder,
    point: float,
    seed: int,
    index: int,
    frames: int,
    *,
    start: int = 0,
    seconds: float | None = None,
    batch_size: int | None = None,
) -> Batch:
    """Decode frames `start` up to `frames` of batch `index` of the noise stream (seed, point).

    A frame's result depends on the other arguments alone. After `seconds` of wall time the batch
    is cut short, but never to nothing: if its first frame needs over three seconds more, that is
    an error. It runs on one core, and releases the GIL.

    With a `batch_size`, the frames from that number on are those of the batches that follow. Only
    `hardware` can run on in this way, which keeps its lanes full from one batch to the next.
    """
    check_decoder(design, decoder, point)
    size = batch_size or max(frames, 1)
    keys = [batch_key(point, seed, index + later) for later in range(max(-(-frames // size), 1))]
    decode = partial(_decode, design, decoder, float(point), keys, size)
    results = blank_results(frames, link_of(design).counted)
    numbers = np.arange(start, frames, dtype=np.int64)
    with time_limit(results, seconds):
        decode(numbers, results)

    end = frames
    unfinished = numbers[results.iterations[start:] == UNFINISHED]
    if len(unfinished):
        # Ending just before a slow frame would leave out the one that is likeliest to fail.
        results.halt = np.zeros(1, np.uint8)
        with time_limit(results, _GRACE_SECONDS):
            decode(unfinished[:1], results)
        end = int(unfinished[0])
        if results.iterations[end] != UNFINISHED:
            end += 1
        elif end == start:
            raise SlowFrameError(
                f"{design.name}: no frame at {point:g} ended within the time limit; "
                f"allow more time, or lower max_iterations = {design.max_iterations}"
            )
    return Batch(results.iterations, results.bit_errors, results.converged).part(start, end)


def _decode(
    design: Design,
    decoder: Decoder,
    point: float,
    keys: list[int],
    size: int,
    frames: Numbers,
    results: Record,
) -> None:
    """Decode numbered frames into `results`. Each of the keys gives a batch of `size` frames."""
    if decoder == "hardware":
        sources = [channels.source(design, "hardware", point, key) for key in keys]
        kernels.decode_hardware(design, end_to_end(sources, size), frames, results)
        return

    (key,) = keys
    if decoder == RETRY:
        retry.decode(design, point, key, frames, results)
        return

    if isinstance(decoder, OwnDecoder):
        decoder.decode(design, partial(_received, design, decoder, point, key), frames, results)
        return

    source = channels.source(design, str(decoder), point, key)
    if baseline := baseline_of(decoder):
        gain = channels.llr_gain(design, baseline, point)
        passing.decode(link_of(design).code, baseline, gain, source, frames, results)
    elif decoder == "float":
        kernels.decode_float(design, source, frames, results, key)
    else:
        flipping.decode_gallager(design, source, frames, results)


def run_frames(
    design: Design, point: float, seed: int, index: int, which: Numbers, until: float | None = None
) -> Batch:
    """Return what the hardware makes of some frames of a batch. Their numbers must ascend.

    Frames that run well past `until`, a time on the monotonic clock, raise TimeoutError.
    """
    seconds = None if until is None else until + _GRACE_SECONDS - time.monotonic()
    whole_batch = channels.source(design, "hardware", float(point), batch_key(point, seed, index))
    source = replace(whole_batch, fetch=lambda numbers: whole_batch.fetch(which[numbers]))
    results = blank_results(len(which), link_of(design).counted)
    with time_limit(results, seconds):
        kernels.decode_hardware(design, source, np.arange(len(which)), results)
    if (results.iterations == UNFINISHED).any():
        raise TimeoutError
    return Batch(results.iterations, results.bit_errors, results.converged)


def received_frames(
    design: Design, decoder: Decoder, point: float, seed: int, index: int, which: Sequence[int]
) -> NDArray[Any]:
    """Return the frames `which` of batch `index`, as bits (BSC) or as channel values."""
    check_decoder(design, decoder, point)
    key = batch_key(point, seed, index)
    return _received(design, decoder, float(point), key, np.array(which, np.int64))


def _received(
    design: Design, decoder: Decoder, point: float, key: int, frames: Numbers
) -> NDArray[Any]:
    """Return the numbered frames of the batch with this key, as `received_frames` does."""
    sigma = None
    if decoder == RETRY:
        _, sigma = retry.attempts(design, point)
        design = last_hearing(design)
        decoder = "hardware"

    rows = channels.received(design, noise_name(decoder), point, key, frames, sigma)
    clean_zero = 1 if design.channel_model.soft else 0
    return np.pad(rows, ((0, 0), (0, design.trailing_zeros)), constant_values=clean_zero)
