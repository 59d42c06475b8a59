"""A quick search for codewords of low weight, which cause errors that no decoder can detect.

It is a beam search. A set of bits can grow into a codeword only by gaining a bit of each check that
it leaves unsatisfied. So every set is extended by each bit of one such check, and the extensions
with the fewest unsatisfied checks are kept. Finding nothing does not prove a minimum distance.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Code, Integers

_HEAVIEST = 12
"""Heavier codewords take so many errors to reach that other failures mostly come first."""
_SEARCHES = 3
_BEAM = 2000
_LOOK_UPS = 2.2e7
"""All searches together read or clear at most this many entries of the sets' syndromes."""
_CLEARS_PER_LOOK_UP = 32
"""Clearing an entry of a syndrome is this many times cheaper than looking one up."""
_LARGEST_TABLE = 2**24
_NOISE = 2
"""A set may be preferred to one with up to this many fewer unsatisfied checks."""
_MANY_CHECKS = 1000
"""The rank of a code with this many checks is costly to find, and no longer matters."""


def low_weight_warning(code: Code, shortened: Sequence[int] = ()) -> str | None:
    """Describe the lightest codeword found, if a code of this size should have none so light."""
    word = low_weight_codeword(code, shortened)
    if not word or 2 * len(word) > _gilbert_varshamov_distance(code, len(shortened)):
        return None
    return (
        f"the code has a codeword of weight {len(word)} (bits {', '.join(map(str, word))}), so a "
        "few errors can decode to a wrong codeword that is reported as converged; `gdbf floor` "
        "estimates how often on the BSC"
    )


def low_weight_codeword(code: Code, shortened: Sequence[int] = ()) -> tuple[int, ...]:
    """Return the bits of the lightest codeword that a fixed amount of work finds, or no bits.

    It has at most 12 bits, of which none is shortened or in no check.
    """
    row_weight = int(code.row_weights.max())
    column_weight = int(code.column_weights.max())
    allowed = np.append(code.column_weights > 0, False)  # The last entry is the padding bit's.
    allowed[list(shortened)] = False
    table_size = max(code.m * row_weight, code.n * column_weight)
    if table_size > _LARGEST_TABLE or not allowed.any():
        return ()

    look_ups_per_step = (row_weight + _HEAVIEST) * column_weight + code.m / _CLEARS_PER_LOOK_UP
    affordable_sets = int(_LOOK_UPS / (_HEAVIEST * look_ups_per_step))
    sets = min(affordable_sets, _SEARCHES * _BEAM)

    graph = _PaddedGraph(code, allowed)
    rng = np.random.default_rng(0)
    lightest: tuple[int, ...] = ()
    for done in range(0, sets, _BEAM):
        heaviest = len(lightest) - 1 if lightest else _HEAVIEST
        word = graph.search(min(_BEAM, sets - done), heaviest, rng)
        if word:
            lightest = word
    return lightest


class _PaddedGraph:
    """The Tanner graph as two tables, padded with a bit n and a check m that count for nothing."""

    def __init__(self, code: Code, allowed: NDArray[np.bool_]) -> None:
        self._allowed = allowed
        self._weights = np.append(code.column_weights, 0)
        self._bits_of_check = _padded(code.rows, code.columns, count=code.m, padding=code.n)
        self._checks_of_bit = _padded(code.columns, code.rows, count=code.n, padding=code.m)

    def search(self, beam: int, heaviest: int, rng: np.random.Generator) -> tuple[int, ...]:
        """Return the first codeword that `beam` random single bits grow into, or no bits."""
        bit_hashes = rng.integers(2**62, size=len(self._weights))
        sets = rng.choice(np.flatnonzero(self._allowed), (beam, 1))  # Each row is a set of bits.
        unsatisfied = self._weights[sets[:, 0]]
        while len(sets) and sets.shape[1] < heaviest:
            parents, new_bits, change = self._extensions(sets, rng)
            unsatisfied = unsatisfied[parents] + change

            # A codeword gets no noise, and so comes first.
            noise = np.where(unsatisfied > 0, _NOISE * rng.random(len(new_bits)), 0)
            best = np.argsort(unsatisfied + noise, kind="stable")[: 2 * beam]
            sets = np.column_stack([sets[parents[best]], new_bits[best]])
            unsatisfied = unsatisfied[best]
            if len(sets) and unsatisfied[0] == 0:
                return tuple(sorted(sets[0].tolist()))

            # The same set is reached in many orders. Keep it once.
            set_hashes = np.bitwise_xor.reduce(bit_hashes[sets], axis=1)
            _, distinct = np.unique(set_hashes, return_index=True)
            kept = np.sort(distinct)[:beam]
            sets = sets[kept]
            unsatisfied = unsatisfied[kept]
        return ()

    def _extensions(
        self, sets: Integers, rng: np.random.Generator
    ) -> tuple[Integers, Integers, Integers]:
        """Return each extension's set, its new bit, and the change in its unsatisfied checks."""
        syndromes = self._syndromes(sets)
        each_set = np.arange(len(sets))

        # Draw one unsatisfied check of each set: the syndrome masks the draws of the others.
        touched = self._checks_of_bit[sets].reshape(len(sets), -1)
        draws = syndromes[each_set[:, None], touched] * (1 + rng.random(touched.shape))
        chosen_checks = touched[each_set, draws.argmax(axis=1)]

        candidates = self._bits_of_check[chosen_checks]
        is_new = (candidates[:, :, None] != sets[:, None, :]).all(axis=2)
        parents, places = np.nonzero(is_new & self._allowed[candidates])
        new_bits = candidates[parents, places]

        # A new bit satisfies those of its checks that were unsatisfied, and unsatisfies the rest.
        its_checks = syndromes[parents[:, None], self._checks_of_bit[new_bits]]
        newly_satisfied = its_checks.sum(axis=1, dtype=np.int64)
        return parents, new_bits, self._weights[new_bits] - 2 * newly_satisfied

    def _syndromes(self, sets: Integers) -> Bits:
        each_set = np.arange(len(sets))[:, None]
        syndromes = np.zeros((len(sets), len(self._bits_of_check)), np.uint8)
        for bits in sets.T:
            syndromes[each_set, self._checks_of_bit[bits]] ^= 1
        syndromes[:, -1] = 0  # The padding check is always satisfied.
        return syndromes


def _padded(owners: Integers, members: Integers, count: int, padding: int) -> Integers:
    """Make a row of members for each of `count` owners, and one more row of padding alone."""
    weights = np.bincount(owners, minlength=count + 1)
    table = np.full((count + 1, weights.max()), padding)
    is_used = np.arange(weights.max()) < weights[:, None]
    table[is_used] = members[np.argsort(owners, kind="stable")]
    return table


def _gilbert_varshamov_distance(code: Code, shortened: int) -> int:
    """Return the minimum distance that a random code of this size has, up to twice `_HEAVIEST`."""
    redundancy = code.rank if code.m < _MANY_CHECKS else code.m
    length = code.n - shortened
    ball_volumes = accumulate(math.comb(length, radius) for radius in range(2 * _HEAVIEST))
    return sum(volume < 2**redundancy for volume in ball_volumes)
