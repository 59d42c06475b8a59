"""Where a failing frame ends: in a codeword, in a small trapping set, or in a large stall.

The last word of a trapped decoder also has the bits that it has just flipped on trial. So bits are
first flipped back while most of their checks are unsatisfied, and what stays wrong is the set. If
nothing stays, the decoder was still wandering, and the frame's worst set stands in.
"""

import zlib

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.graph import padded
from gdbf_sim.floor.failures import LARGEST_SMALL_SET, LARGEST_TRAP, Failure
from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions
from gdbf_sim.floor.gaussian.pilot import FailingFrames
from gdbf_sim.floor.gaussian.planting import NO_BIT

_PACKED_TYPE = np.dtype("<i2")


def ending(code: Code, failing: FailingFrames, row: int) -> Failure:
    """Return one of the failing frames as a `Failure`, without its `frame`."""
    wrong = np.flatnonzero(failing.outcomes.words[row])
    trap = wrong
    if not failing.outcomes.converged[row] and len(wrong) <= LARGEST_TRAP:
        trap = _settled(code, wrong)
        if not len(trap):
            worst_set = failing.evidence.worst_sets[row]
            trap = np.sort(worst_set[worst_set != NO_BIT])
        if not _odd_checks(code, trap).any():
            trap = wrong  # The decoder did not reach this codeword, so the error was detected.

    errors = tuple(trap[failing.regions[row, trap] < 0].tolist())
    unsatisfied = int(_odd_checks(code, trap).sum())
    if unsatisfied and len(trap) > LARGEST_SMALL_SET:
        return Failure(errors, (), unsatisfied)
    return Failure(errors, tuple(trap.tolist()), unsatisfied)


def _settled(code: Code, wrong: Integers) -> Integers:
    """Return the wrong bits that stay if each whose checks are mostly unsatisfied is corrected."""
    while len(wrong):
        unsatisfied = _odd_checks(code, wrong)[code.check_table[wrong]].sum(axis=1)
        margins = 2 * unsatisfied - code.column_weights[wrong]
        if margins.max() <= 0:
            break
        wrong = np.delete(wrong, margins.argmax())
    return wrong


def _odd_checks(code: Code, bits: Integers) -> Integers:
    """Return 1 for each check with an odd number of these bits, and a 0 for the table's padding."""
    odd = np.bincount(code.check_table[bits].ravel(), minlength=code.m + 1) % 2
    odd[code.m] = 0
    return odd


def packed(regions: Regions, n: int) -> bytes:
    """Return one frame's regions in the form of `Failure.frame`."""
    return zlib.compress(regions[:n].astype(_PACKED_TYPE).tobytes())


def unpacked(frame: bytes, n: int) -> Regions:
    """Return the `n` regions that `packed` was given. Raise ValueError if they are damaged."""
    length = n * _PACKED_TYPE.itemsize
    try:
        content = zlib.decompressobj().decompress(frame, length + 1)
    except zlib.error:
        content = b""
    if len(content) != length:
        raise ValueError(f"a failure's frame must have {n} samples")
    return np.frombuffer(content, _PACKED_TYPE)


def regions_of(decoder: RegionDecoder, failures: list[Failure]) -> Regions:
    """Return the frames of these failures, as the decoder takes them."""
    n = decoder.code.n
    regions = np.zeros((len(failures), padded(n)), decoder.region_type)
    for row, failure in zip(regions, failures, strict=True):
        row[:n] = unpacked(failure.frame, n).clip(decoder.lowest, -decoder.lowest - 1)
    return regions
