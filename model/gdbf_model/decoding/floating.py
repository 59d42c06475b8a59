"""The entry to a rule's form in floating point."""

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.channels.base import Reals
from gdbf_model.decoding.golden import Result
from gdbf_model.decoding.samples import quantise
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError
from gdbf_model.rules.energy import bipolar, magnitudes


def decode_float(design: Algorithm, received: ArrayLike, rng: np.random.Generator) -> Result:
    """Decode one frame with the design's parameters as given: nothing rounded or clipped."""
    framing = design.framing
    y = np.asarray(received, dtype=np.float64)
    if y.shape != (framing.length,):
        raise GdbfError(f"a frame has {framing.length} values, not the shape {y.shape}")
    if not design.channel_model.soft:
        y = bipolar(quantise(design, y)).astype(np.float64)
    y = np.where(framing.sequence, -y, y)  # This removes the randomiser.
    y = framing.by_code_bit(y)

    start = (y < 0).astype(np.uint8)
    word, iterations = design.rule.decode_float(design, start, _channel_terms(design, y), rng)
    return Result(
        bits=framing.output_of(word),
        iterations=iterations,
        converged=not design.code.syndrome(word).any(),
        word=word,
        corrected=int((word != start).sum()),
    )


def _channel_terms(design: Algorithm, y: Reals) -> Reals:
    """Return the channel term that each bit has while it is 0.

    A design with `levels` weighs the magnitudes of its samples, though with no rounding.
    """
    if not design.weights:
        return design.alpha * y
    samples = quantise(design, y)
    sizes = np.take(design.weights, magnitudes(samples), mode="clip")
    return np.asarray(np.where(samples < 0, -sizes, sizes))
