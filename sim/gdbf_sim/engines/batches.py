"""The engines' entry points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.decoding.samples import check_samples, randomise
from gdbf_model.files.frames.levels import blocks
from gdbf_sim.engines import channels, flipping, passing, retry
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.awgn import sample_type
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.rules import flip_rule, weighted
from gdbf_sim.engines.sources import UNFINISHED, Numbers, Source, blank_results, time_limit

DECODERS = ("hardware", "float", "bf", "min-sum", "min-sum-4", "bp", "bp-1000")
RETRY = "retry"
"""The decoder that is the hardware in each of a design's modes, until one converges."""


@dataclass(frozen=True, eq=False)
class Batch:
    """What became of each frame of a batch, in frame order."""

    iterations: NDArray[np.int32]
    bit_errors: NDArray[np.int32]
    """Ones among the bits that the decoder puts out; the all-zero codeword was sent."""
    converged: NDArray[np.bool_]


def run_batch(
    design: Design,
    decoder: str,
    point: float,
    seed: int,
    index: int,
    frames: int,
    *,
    start: int = 0,
    seconds: float | None = None,
) -> Batch:
    """Decode frames `start` up to `frames` of batch `index` of the noise stream (seed, point).

    A frame's result depends on the other arguments alone. After `seconds` of wall time the batch
    is cut short, but never to nothing. It runs on one core, and releases the GIL.
    """
    check_decoder(design, decoder, point)
    link, key = link_of(design), batch_key(point, seed, index)
    results = blank_results(frames, link.counted)

    def decode(numbers: Numbers) -> None:
        if decoder == RETRY:
            _retry(design, float(point), key, numbers, results)
            return
        source = channels.source(design, decoder, float(point), key)
        if decoder in ("hardware", "float", "bf"):
            flipping.decode(link.code, flip_rule(design, decoder), source, numbers, results, key)
        else:
            gain = channels.llr_gain(design, decoder, point)
            passing.decode(link.code, decoder, gain, source, numbers, results)

    numbers = np.arange(start, frames, dtype=np.int64)
    with time_limit(results, seconds):
        decode(numbers)
    unfinished = numbers[results.iterations[start:] == UNFINISHED]
    if len(unfinished):
        # Ending just before a slow frame would leave out the one that is likeliest to fail.
        results.halt, frames = np.zeros(1, np.uint8), int(unfinished[0]) + 1
        decode(unfinished[:1])
    done = slice(start, frames)
    return Batch(results.iterations[done], results.bit_errors[done], results.converged[done])


def _retry(design: Design, point: float, key: int, numbers: Numbers, results: Record) -> None:
    """A frame's iterations are those of all its attempts, and the rest is of the last."""
    modes, sigma = retry.attempts(design, point)
    spent, asked = np.zeros_like(results.iterations), numbers
    for mode in modes:
        spent[numbers] += results.iterations[numbers].clip(0)
        results.iterations[numbers], results.bit_errors[numbers] = UNFINISHED, 0
        results.converged[numbers] = True
        source = channels.source(mode, "hardware", point, key, sigma)
        flipping.decode(link_of(design).code, flip_rule(mode, "hardware"), source, numbers, results)
        numbers = numbers[~results.converged[numbers]]
    finished = asked[results.iterations[asked] != UNFINISHED]
    results.iterations[finished] += spent[finished]


def run_frames(design: Design, point: float, seed: int, index: int, which: Numbers) -> Batch:
    """What the hardware makes of those frames of that batch, which ascend."""
    link, key = link_of(design), batch_key(point, seed, index)
    chosen = channels.source(design, "hardware", float(point), key)
    source = replace(chosen, fetch=lambda numbers: chosen.fetch(which[numbers]))
    results = blank_results(len(which), link.counted)
    flipping.decode(
        link.code, flip_rule(design, "hardware"), source, np.arange(len(which)), results
    )
    return Batch(results.iterations, results.bit_errors, results.converged)


def received_frames(
    design: Design, decoder: str, point: float, seed: int, index: int, which: Sequence[int]
) -> NDArray[Any]:
    """Those frames of that batch, as bits (BSC) or channel values (AWGN)."""
    check_decoder(design, decoder, point)
    numbers = np.array(which, np.int64)
    sigma, key = None, batch_key(point, seed, index)
    if decoder == RETRY:  # The last soft mode has heard the most.
        modes, sigma = retry.attempts(design, point)
        design, decoder = max(modes[::-1], key=lambda mode: mode.arithmetic.soft), "hardware"
    rows = channels.received(design, decoder, float(point), key, numbers, sigma)
    zero = 0 if design.channel == "bsc" else 1
    return np.pad(rows, ((0, 0), (0, design.trailing_zeros)), constant_values=zero)


def decode_batch(
    design: Design, samples: ArrayLike, syndromes: ArrayLike | None = None
) -> tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]:
    """The hardware's bits, iterations and `converged` for each row of integer samples.

    `syndromes` has the m bits to decode toward: a row for each frame, or one for all.
    """
    values, framing, held = np.asarray(samples), design.framing, design.arithmetic
    if values.ndim != 2 or values.shape[1] != framing.length:
        shape = values.shape
        raise GdbfError(f"frames are rows of {framing.length} samples, not the shape {shape}")
    # The extremes of integers stand for them all.
    whole = values.dtype.kind in "iu" and values.size
    check_samples(design, np.array([values.min(), values.max()]) if whole else values)
    link = link_of(design)
    n, m = link.code.n, link.code.m
    rule, count = flip_rule(design, "hardware"), len(values)
    kind = np.dtype(sample_type(max(held.sample_bits, rule.sample_bits)))
    targets = None if syndromes is None else _checked_syndromes(syndromes, count, m)
    length = padded(n) + (0 if targets is None else padded(m))

    def fetch(numbers: Numbers) -> NDArray[Any]:
        rows = np.zeros((len(numbers), length), kind)
        for block in blocks(len(numbers), length):
            plain = randomise(design, values[numbers[block]].astype(kind, copy=False))[:, :n]
            plain = weighted(design, plain) if held.levels else plain
            rows[block, :n] = plain if held.soft else 1 - 2 * plain
        if targets is not None:
            rows[:, padded(n) :][:, :m] = -targets[numbers]
        return rows

    source = Source(n, fetch, length * kind.itemsize, targets is not None)
    results = blank_results(count, link.counted, count=False, keep_bits=True)
    flipping.decode(link.code, rule, source, np.arange(count), results)
    kept, bits = np.flatnonzero(link.counted), results.bits
    leading = not len(kept) or kept[-1] == len(kept) - 1
    bits = bits[:, : len(kept)] if leading else bits.take(kept, axis=1)
    if zeros := framing.out_length - len(kept):
        bits = np.pad(bits, ((0, 0), (0, zeros)))
    return bits, results.iterations, results.converged


def _checked_syndromes(syndromes: ArrayLike, frames: int, m: int) -> NDArray[np.int8]:
    values = np.asarray(syndromes)
    if values.shape not in ((m,), (1, m), (frames, m)) or ((values != 0) & (values != 1)).any():
        raise GdbfError(f"syndromes are {m} bits of 0 or 1, for each frame or once for all")
    return np.broadcast_to(values.astype(np.int8), (frames, m))


def check_decoder(design: Design, decoder: str, point: float) -> None:
    """Refuse a decoder or a point that the design cannot have."""
    if decoder == RETRY:
        retry.attempts(design, point)
    elif decoder not in DECODERS:
        raise GdbfError(f"unknown decoder {decoder!r}; choose from {', '.join(DECODERS)}")
    if decoder == "float" and design.layers:
        raise GdbfError("floating point has only the paper's rule: set layers = 0")
    channels.check_point(design, point)
