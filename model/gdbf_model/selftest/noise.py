"""The self-test's noise: uniform words from LFSRs, which a table turns into samples.

A *lane* draws one sample in each clock. A *step* of an LFSR is `LEAP` shifts at once, and the
fresh bits are cut into a *uniform word* for each of several lanes. For hard input, a word below a
threshold is an error. For soft input, the word goes through Walker's alias method: its low bits
pick an entry of a table, which holds a threshold and an *alias*. If the word's other bits are below
that threshold, the sample is the entry's own number, and otherwise it is the alias.

An LFSR is linear, so the host can jump to any step and replay the frame that the board saw.
"""

import hashlib
import math

import numpy as np

from gdbf_model.channels import sigma_of_crossover
from gdbf_model.codes.matrix import Integers
from gdbf_model.design.views import Algorithm
from gdbf_model.integers import ceil_div

DEGREE = 127
TAPS = (0, 9, 15, 22)
"""x^127 + x^22 + x^15 + x^9 + 1 is primitive. No five bits that it ties all lead their words."""
LEAP = 100
"""The number of fresh bits in a step. Each follows from the present state by one LUT."""
THRESHOLD_BITS = 20
SEED_BITS = 48

_POLYNOMIAL = (1 << DEGREE) | sum(1 << tap for tap in TAPS)
_CERTAIN = 1 << THRESHOLD_BITS
"""A probability of 1, in the units of a threshold."""
_HARD_SHARED_BITS = 4


def word_bits(design: Algorithm) -> int:
    """Return the width of a uniform word, which is also that of an entry of the table."""
    if design.arithmetic.soft:
        return THRESHOLD_BITS + design.arithmetic.sample_bits
    return THRESHOLD_BITS


def shared_bits(design: Algorithm) -> int:
    """Return how many low bits of their words the lanes of one LFSR share.

    With hard input, those bits decide only one draw in 65,536.
    """
    return 0 if design.arithmetic.soft else _HARD_SHARED_BITS


def private_bits(design: Algorithm) -> int:
    """Return how many bits of its word a lane has to itself."""
    return word_bits(design) - shared_bits(design)


def lanes_per_lfsr(design: Algorithm) -> int:
    """Return how many lanes one LFSR serves. Their private bits follow the shared ones."""
    return (LEAP - shared_bits(design)) // private_bits(design)


def lfsr_count(design: Algorithm, lanes: int) -> int:
    return ceil_div(lanes, lanes_per_lfsr(design))


def first_state(lfsr: int) -> int:
    """Return the state of the LFSR with this number after a reset."""
    digest = hashlib.sha256(bytes(lfsr + 1)).digest()
    return int.from_bytes(digest) >> (8 * len(digest) - DEGREE)


def seed_place(lfsr: int) -> int:
    """Return the bit of this LFSR's state to which each bit of a seed is added, after a step."""
    return lfsr % (DEGREE - LEAP)


def noise_table(design: Algorithm, crossover: float) -> list[int]:
    """Return the table for a channel whose signs are wrong with the probability `crossover`.

    For hard input it is one threshold. For soft input each entry is a threshold above an alias.
    """
    if not design.arithmetic.soft:
        return [min(round(crossover * _CERTAIN), _CERTAIN - 1)]
    sigma = sigma_of_crossover(crossover)
    return _alias_table(_sample_weights(design, sigma), design.arithmetic.sample_bits)


def _sample_weights(design: Algorithm, sigma: float) -> list[int]:
    """Return how many of all uniform words must give each sample, by its two's complement."""
    entries = 1 << design.arithmetic.sample_bits
    all_words = _CERTAIN * entries
    words_below = []
    for bound in design.channel_model.sample_bounds(design):
        probability = math.erfc((1 - bound) / sigma / math.sqrt(2)) / 2
        words_below.append(round(probability * all_words))

    weights = [0] * entries
    lowest, _ = design.channel_model.sample_range(design)
    for sample, weight in enumerate(np.diff([0, *words_below, all_words]).tolist(), lowest):
        weights[sample % entries] = weight
    return weights


def _alias_table(weights: list[int], bits: int) -> list[int]:
    """Return Walker's table, in which each entry stands for `_CERTAIN` words.

    The scarcest sample keeps the words that it needs of its own entry, and gives the rest to the
    most plentiful one. That repeats until every sample that is left fills its entry exactly.
    """
    table = list(range(len(weights)))  # A threshold of 0, with the entry itself as its alias.
    unplaced = dict(enumerate(weights))
    while min(unplaced.values()) < _CERTAIN:
        scarce = min(unplaced, key=unplaced.__getitem__)
        plentiful = max(unplaced, key=unplaced.__getitem__)
        threshold = unplaced.pop(scarce)
        table[scarce] = (threshold << bits) | plentiful
        unplaced[plentiful] -= _CERTAIN - threshold
    return table


def samples_of(design: Algorithm, table: list[int], words: Integers) -> Integers:
    """Return the samples that uniform words give for bits that are 0."""
    if not design.arithmetic.soft:
        return (words < table[0]).astype(np.int64)

    bits = design.arithmetic.sample_bits
    index = words % (1 << bits)
    entries = np.take(table, index)
    alias = entries % (1 << bits)
    keeps_index = (words >> bits) < (entries >> bits)
    unsigned = np.where(keeps_index, index, alias)
    sign = unsigned >> (bits - 1)
    return np.asarray(unsigned - (sign << bits))


def uniform_words(
    design: Algorithm, lanes: int, seed: int | None, first: int, steps: int
) -> Integers:
    """Return a word for each lane, in a row for each of `steps` steps from number `first`.

    The steps are counted from the end of the seed, or from the reset if there is no seed.
    """
    columns = []
    for lfsr in range(lfsr_count(design, lanes)):
        state = _jumped(_seeded_state(lfsr, seed), first * LEAP)
        columns.append(_words_from(design, state, steps))
    return np.hstack(columns)[:, :lanes]


def _seeded_state(lfsr: int, seed: int | None) -> int:
    state = first_state(lfsr)
    if seed is None:
        return state
    for place in range(SEED_BITS):
        seed_bit = (seed >> place) & 1
        state = _shifted(state, LEAP) ^ (seed_bit << seed_place(lfsr))
    return state


def _words_from(design: Algorithm, state: int, steps: int) -> list[list[int]]:
    """Return the words of one LFSR's lanes, in a row for each step from `state` on."""
    shared = shared_bits(design)
    private = private_bits(design)
    starts = [shared + lane * private for lane in range(lanes_per_lfsr(design))]
    rows = []
    for _ in range(steps):
        low_part = state % (1 << shared)
        high_parts = [(state >> start) % (1 << private) for start in starts]
        rows.append([(high_part << shared) | low_part for high_part in high_parts])
        state = _shifted(state, LEAP)
    return rows


def _shifted(state: int, shifts: int) -> int:
    """Return the state after up to `LEAP` shifts."""
    feedback = 0
    for tap in TAPS:
        feedback ^= state >> tap
    fresh = feedback % (1 << shifts)
    return (state | (fresh << DEGREE)) >> shifts


def _jumped(state: int, shifts: int) -> int:
    """Return the state after any number of shifts.

    It is the sum of the states after i shifts, for each term x^i of x^shifts modulo the polynomial.
    """
    power = _power_of_x(shifts)
    result = 0
    for place in range(DEGREE):
        if (power >> place) & 1:
            result ^= state
        state = _shifted(state, 1)
    return result


def _power_of_x(exponent: int) -> int:
    """Return x^exponent modulo the polynomial, by squaring and multiplying."""
    power = 1
    for digit in f"{exponent:b}":
        # Over GF(2), squaring a polynomial puts a 0 between each two of its coefficients.
        power = int("0".join(f"{power:b}"), 2)
        if digit == "1":
            power <<= 1
        while power >> DEGREE:
            degree = power.bit_length() - 1
            power ^= _POLYNOMIAL << (degree - DEGREE)
    return power
