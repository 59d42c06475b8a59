"""The self-test's noise: uniform words from LFSRs, which a table turns into samples."""

import hashlib
import math
from statistics import NormalDist

import numpy as np

from gdbf_model.codes.matrix import Integers
from gdbf_model.decoding.samples import sample_bounds, sample_range
from gdbf_model.design.views import Algorithm

DEGREE, TAPS = 127, (0, 9, 15, 22)
"""x^127 + x^22 + x^15 + x^9 + 1 is primitive. No five bits that it ties all lead their words."""
LEAP = 100
"""The fresh bits of a step. Each follows from the present state by one LUT."""
THRESHOLD_BITS = 20
SEED_BITS = 48
_POLYNOMIAL = 1 << DEGREE | sum(1 << tap for tap in TAPS)


def word_bits(design: Algorithm) -> int:
    """Of a uniform word, and of an entry of the table."""
    return THRESHOLD_BITS + design.arithmetic.sample_bits * design.arithmetic.soft


def shared_bits(design: Algorithm) -> int:
    """The low bits of a word that the lanes of one LFSR share. They decide one draw in 65,536."""
    return 0 if design.arithmetic.soft else 4


def lanes_each(design: Algorithm) -> int:
    """The words of one LFSR's step. The bits of their own follow the shared ones."""
    return (LEAP - shared_bits(design)) // (word_bits(design) - shared_bits(design))


def noise_table(design: Algorithm, crossover: float) -> list[int]:
    """The table for a channel whose signs are wrong with that probability.

    For hard input it is one threshold, and a word below it is an error. For soft input it is that
    of Walker's alias method: a word's low bits pick an entry, and are the sample if its other bits
    are below the entry's threshold. Otherwise the sample is the entry's low bits.
    """
    whole = 1 << THRESHOLD_BITS
    if not design.arithmetic.soft:
        return [min(round(crossover * whole), whole - 1)]
    bits, sigma = design.arithmetic.sample_bits, -1 / NormalDist().inv_cdf(max(crossover, 1e-300))
    below = (math.erfc((1 - bound) / sigma / math.sqrt(2)) / 2 for bound in sample_bounds(design))
    shares = np.diff([0, *(round(share * (whole << bits)) for share in below), whole << bits])
    left = dict.fromkeys(range(1 << bits), 0)
    for sample, share in enumerate(shares.tolist(), sample_range(design)[0]):
        left[sample % (1 << bits)] = share
    table = list(left)
    while left[scarce := min(left, key=left.__getitem__)] < whole:
        plentiful, share = max(left, key=left.__getitem__), left.pop(scarce)
        table[scarce] = share << bits | plentiful
        left[plentiful] -= whole - share
    return table


def samples_of(design: Algorithm, table: list[int], words: Integers) -> Integers:
    """The samples that uniform words give for bits that are 0."""
    if not design.arithmetic.soft:
        return (words < table[0]).astype(np.int64)
    bits = design.arithmetic.sample_bits
    entries = np.take(table, words % (1 << bits))
    codes = np.where(words >> bits < entries >> bits, words, entries) % (1 << bits)
    return np.asarray(codes - (codes >> bits - 1 << bits))


def first_state(generator: int) -> int:
    """Of that LFSR after a reset."""
    return int.from_bytes(hashlib.sha256(bytes(generator + 1)).digest()) >> 256 - DEGREE


def seed_place(generator: int) -> int:
    """The bit of its state to which it adds each bit of a seed, after a step."""
    return generator % (DEGREE - LEAP)


def uniform_words(
    design: Algorithm, lanes: int, seed: int | None, first: int, steps: int
) -> Integers:
    """For each of those steps after the seed, a word for each lane."""
    shared, each, columns = shared_bits(design), lanes_each(design), []
    bits = word_bits(design) - shared
    for generator in range(-(-lanes // each)):
        state = first_state(generator)
        for place in range(0 if seed is None else SEED_BITS):
            state = _later(state, LEAP) ^ ((seed or 0) >> place & 1) << seed_place(generator)
        state, rows = _jumped(state, first * LEAP), []
        for _ in range(steps):
            own = ((state >> shared + lane * bits) % (1 << bits) for lane in range(each))
            rows.append([word << shared | state % (1 << shared) for word in own])
            state = _later(state, LEAP)
        columns.append(rows)
    return np.hstack(columns)[:, :lanes]


def _later(state: int, shifts: int) -> int:
    """The state after up to `LEAP` shifts."""
    fresh = 0
    for tap in TAPS:
        fresh ^= state >> tap
    return (state | fresh % (1 << shifts) << DEGREE) >> shifts


def _jumped(state: int, shifts: int) -> int:
    """The state after any number of shifts, from x^shifts modulo the polynomial."""
    power = 1
    for digit in f"{shifts:b}":
        power = int("0".join(f"{power:b}"), 2) << int(digit)
        while power >> DEGREE:
            power ^= _POLYNOMIAL << power.bit_length() - 1 - DEGREE
    result = 0
    for place in range(DEGREE):
        result, state = result ^ state * (power >> place & 1), _later(state, 1)
    return result
