"""The engines' entry points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.samples import check_samples
from gdbf_sim.engines import channels, flipping, passing
from gdbf_sim.engines.graph import padded, padded_rows
from gdbf_sim.engines.noise.awgn import sample_type
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.rules import flip_rule
from gdbf_sim.engines.sources import Source, blank_results

DECODERS = ("hardware", "float", "bf", "min-sum", "min-sum-4", "bp")


@dataclass(frozen=True, eq=False)
class Batch:
    """What became of each frame of a batch, in frame order."""

    iterations: NDArray[np.int32]
    bit_errors: NDArray[np.int32]
    """Ones among the n decoded bits; the all-zero codeword was sent."""
    converged: NDArray[np.bool_]


def run_batch(
    design: Design, decoder: str, point: float, seed: int, index: int, frames: int
) -> Batch:
    """Decode the first `frames` frames of batch `index` of the noise stream (seed, point).

    The result depends on the arguments alone. It runs on one core, and releases the GIL.
    """
    _check(design, decoder, point)
    key, numbers = batch_key(point, seed, index), np.arange(frames, dtype=np.int64)
    source, results = channels.source(design, decoder, float(point), key), blank_results(frames)
    if decoder in ("hardware", "float", "bf"):
        flipping.decode(design.code, flip_rule(design, decoder), source, numbers, results, key)
    else:
        gain = channels.llr_gain(design, decoder, point)
        passing.decode(design.code, decoder, gain, source, numbers, results)
    return Batch(results.iterations, results.bit_errors, results.converged)


def received_frames(
    design: Design, decoder: str, point: float, seed: int, index: int, which: Sequence[int]
) -> NDArray[Any]:
    """Those frames of that batch, as bits (BSC) or channel values (AWGN)."""
    _check(design, decoder, point)
    numbers = np.array(which, np.int64)
    return channels.received(design, decoder, float(point), batch_key(point, seed, index), numbers)


def decode_batch(
    design: Design, samples: ArrayLike
) -> tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]:
    """The hardware's bits, iterations and `converged` for each row of integer samples."""
    values, n, held = np.asarray(samples), design.code.n, design.arithmetic
    if values.ndim != 2 or values.shape[1] != n:
        raise GdbfError(f"frames are rows of {n} samples, not the shape {values.shape}")
    check_samples(design, values)
    signed = values if held.soft else np.where(values, np.int8(-1), np.int8(1))
    rows = padded_rows(signed, sample_type(held.sample_bits))
    source = Source(n, rows.__getitem__, padded(n) * rows.itemsize)
    numbers, results = np.arange(len(rows), dtype=np.int64), blank_results(len(rows), n)
    flipping.decode(design.code, flip_rule(design, "hardware"), source, numbers, results)
    return results.bits, results.iterations, results.converged


def _check(design: Design, decoder: str, point: float) -> None:
    if decoder not in DECODERS:
        raise GdbfError(f"unknown decoder {decoder!r}; choose from {', '.join(DECODERS)}")
    channels.check_point(design, point)
