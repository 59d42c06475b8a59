"""Decoding frames whose samples the caller gives, as the hardware does."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.decoding.samples import check_samples, randomise
from gdbf_model.files.frames.levels import blocks
from gdbf_sim.engines import kernels
from gdbf_sim.engines.energy import weighted, weighted_bits
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.awgn import sample_type
from gdbf_sim.engines.sources import Numbers, Source, blank_results


def decode_batch(
    design: Design, samples: ArrayLike, syndromes: ArrayLike | None = None
) -> tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]:
    """Return the hardware's bits, iterations and `converged` for each row of integer samples.

    `syndromes` has the m bits to decode toward: a row for each frame, or one for all.
    """
    frames = _checked_frames(design, samples)
    link = link_of(design)
    targets = None
    if syndromes is not None:
        targets = _checked_syndromes(syndromes, len(frames), link.code.m)

    source = _source(design, frames, targets)
    results = blank_results(len(frames), link.counted, count=False, keep_bits=True)
    kernels.decode_hardware(design, source, np.arange(len(frames)), results)
    return _put_out(design, results.bits), results.iterations, results.converged


def _checked_frames(design: Design, samples: ArrayLike) -> NDArray[Any]:
    frames = np.asarray(samples)
    length = design.framing.length
    if frames.ndim != 2 or frames.shape[1] != length:
        raise GdbfError(f"frames are rows of {length} samples, not the shape {frames.shape}")
    if frames.dtype.kind in "iu" and frames.size:
        # The extremes of integers stand for them all.
        check_samples(design, np.array([frames.min(), frames.max()]))
    else:
        check_samples(design, frames)
    return frames


def _checked_syndromes(syndromes: ArrayLike, frames: int, m: int) -> NDArray[np.int8]:
    values = np.asarray(syndromes)
    if values.shape not in ((m,), (1, m), (frames, m)) or ((values != 0) & (values != 1)).any():
        raise GdbfError(f"syndromes are {m} bits of 0 or 1, for each frame or once for all")
    return np.broadcast_to(values.astype(np.int8), (frames, m))


def _source(design: Design, frames: NDArray[Any], targets: NDArray[np.int8] | None) -> Source:
    """Return the frames as the kernels take them, each followed by its target if there is one."""
    arithmetic = design.arithmetic
    code = link_of(design).code
    dtype = np.dtype(sample_type(max(arithmetic.sample_bits, weighted_bits(arithmetic))))
    target_start = padded(code.n)
    row_length = target_start if targets is None else target_start + padded(code.m)

    def fetch(numbers: Numbers) -> NDArray[Any]:
        rows = np.zeros((len(numbers), row_length), dtype)
        for block in blocks(len(numbers), row_length):
            received = frames[numbers[block]].astype(dtype, copy=False)
            samples = randomise(design, received)[:, : code.n]
            if arithmetic.levels:
                samples = weighted(design, samples)
            rows[block, : code.n] = samples if arithmetic.soft else 1 - 2 * samples
        if targets is not None:
            rows[:, target_start : target_start + code.m] = -targets[numbers]
        return rows

    return Source(code.n, fetch, row_length * dtype.itemsize, syndromes=targets is not None)


def _put_out(design: Design, words: Bits) -> Bits:
    """Return the bits of each word that the core puts out, with any trailing zeros."""
    kept = np.flatnonzero(link_of(design).counted)
    come_first = not len(kept) or kept[-1] == len(kept) - 1  # A slice of those needs no copy.
    bits = words[:, : len(kept)] if come_first else words.take(kept, axis=1)
    zeros = design.framing.out_length - len(kept)
    if zeros:
        bits = np.pad(bits, ((0, 0), (0, zeros)))
    return bits
