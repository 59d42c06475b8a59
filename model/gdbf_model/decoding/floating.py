"""Algorithm 1 of Savin (2021) in floating point with ideal randomness."""

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.decoding.energy import by_weight
from gdbf_model.decoding.golden import Result
from gdbf_model.decoding.samples import quantise, weighed
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError


def decode_float(design: Algorithm, received: ArrayLike, rng: np.random.Generator) -> Result:
    """Decode one frame with the design's parameters as given: nothing rounded or clipped."""
    if design.layers:
        raise GdbfError("floating point has only the paper's rule: set layers = 0")
    code, framing = design.code, design.framing
    y = np.asarray(received, dtype=np.float64)
    if y.shape != (framing.length,):
        raise GdbfError(f"a frame has {framing.length} values, not the shape {y.shape}")
    if design.channel == "bsc":
        y = 1.0 - 2.0 * quantise(design, y)
    y = framing.by_code_bit(np.where(framing.sequence, -y, y))
    x = np.where(y < 0, -1.0, 1.0)
    channel = weighed(design, y) if design.weights else design.alpha * y
    votes, offsets = by_weight(code, design.votes, 1.0), by_weight(code, design.offsets, 0.0)
    offsets[list(design.shortened)] = np.inf
    length = len(design.momentum)
    rho = np.array([0, *design.momentum, 0])
    counters = np.full(code.n, length + 1)

    iterations = 0
    while True:
        bits = (x < 0).astype(np.uint8)
        c = 1.0 - 2.0 * code.syndrome(bits)
        if (c > 0).all() or iterations == design.max_iterations:
            corrected = int((bits != (y < 0)).sum())
            return Result(
                framing.output_of(bits), iterations, bool((c > 0).all()), (), bits, corrected
            )
        counters = np.minimum(counters, length) + 1
        check_sums = np.bincount(code.columns, c[code.rows], code.n)
        energies = x * channel + (votes * check_sums + offsets)
        energies += rho[counters]
        flips = energies <= energies.min() + design.delta
        if iterations >= design.random_after:
            flips &= rng.random(code.n) < design.flip_probability
        x = np.where(flips, -x, x)
        counters = np.where(flips, 0, counters)
        iterations += 1
