"""Compiled decoders that run batches of noisy frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, quantise

__all__ = ["DECODERS", "Batch", "decode_batch", "received_frames", "run_batch"]

DECODERS = ("hardware", "float", "bf", "min-sum", "min-sum-4", "bp")


@dataclass(frozen=True)
class Batch:
    """What became of each frame of a batch, in frame order."""

    iterations: NDArray[np.int32]
    bit_errors: NDArray[np.int32]
    converged: NDArray[np.bool_]


def run_batch(
    design: Design, decoder: str, point: float, seed: int, index: int, frames: int
) -> Batch:
    """Decode batch `index` of the noise stream (seed, point)."""
    from gdbf_sim.engines import plain

    received = received_frames(design, decoder, point, seed, index, range(frames))
    if decoder == "hardware":
        received = quantise(design, received)
    bits, iterations, converged = plain.decode(design, decoder, point, received)
    return Batch(iterations, bits.sum(axis=1, dtype=np.int32), converged)


def received_frames(
    design: Design, decoder: str, point: float, seed: int, index: int, which: Sequence[int]
) -> NDArray[Any]:
    """Those frames of that batch, as bits (BSC) or channel values (AWGN)."""
    rng = np.random.default_rng([seed, int(np.float64(point).view(np.uint64)), index])
    shape = (max(which, default=0) + 1, design.code.n)
    if design.channel == "bsc":
        return (rng.random(shape) < point).astype(np.uint8)[list(which)]
    rate = design.code.k / design.code.n
    return 1 + rng.standard_normal(shape)[list(which)] / np.sqrt(2 * rate * 10 ** (point / 10))


def decode_batch(design: Design, samples: NDArray[Any]) -> tuple[Any, Any, Any]:
    """Bits, iterations and flags of the hardware decoder on integer samples."""
    from gdbf_sim.engines import plain

    return plain.decode(design, "hardware", 0.0, np.asarray(samples))
