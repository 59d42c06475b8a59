"""Systematic encoding."""

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Bits, Code
from gdbf_model.errors import GdbfError


def encode(code: Code, information: ArrayLike) -> Bits:
    """The codewords that carry `information`, shaped (k,) or (frames, k), at `information_bits`."""
    form = code.systematic_form
    k = len(form.free)
    values = np.asarray(information)
    if values.ndim not in (1, 2) or values.shape[-1] != k:
        raise GdbfError(f"a frame has {k} information bits, not the shape {values.shape}")
    if not ((values == 0) | (values == 1)).all():
        raise GdbfError("information bits must be 0 or 1")
    frames = np.atleast_2d(values == 1)
    # Eight frames to a byte and 64 to a word, so that one XOR serves them all.
    size = -(-len(frames) // 64) * 8
    padded = np.zeros((8 * size, k), dtype=np.uint8)
    padded[: len(frames)] = frames
    shifts = np.arange(8, dtype=np.uint8).reshape(8, 1, 1)
    packed = np.zeros((code.n, size), dtype=np.uint8)
    packed[form.free] = np.bitwise_or.reduce(padded.reshape(8, size, k) << shifts).T
    form.solve(packed.view(np.uint64))
    words = (np.ascontiguousarray(packed.T) >> shifts & 1).reshape(8 * size, code.n)
    return np.asarray(words[0] if values.ndim == 1 else words[: len(frames)], dtype=np.uint8)
