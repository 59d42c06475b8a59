"""A quick search for codewords of low weight, which cause errors that no decoder can detect.

It is a beam search. A set of bits can grow into a codeword only by gaining a bit of each check that
it leaves unsatisfied. So every set is extended by each bit of one such check, and the extensions
with the fewest unsatisfied checks are kept. Finding nothing does not prove a minimum distance.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from gdbf_model.codes.matrix import Code, Integers

_HEAVIEST = 12
"""Heavier codewords take so many errors to reach that other failures mostly come first."""
_SEARCHES, _BEAM = 3, 2000
_LOOK_UPS = 2.2e7
"""The most entries of the sets' syndromes that all searches together read or clear."""
_LARGEST_TABLE = 2**24
_NOISE = 2
"""A set may be preferred to one with up to this many fewer unsatisfied checks."""


def low_weight_warning(code: Code, shortened: Sequence[int] = ()) -> str | None:
    """A sentence about the lightest codeword found, if a code of this size should have none."""
    word = low_weight_codeword(code, shortened)
    if not word or 2 * len(word) > _gilbert_varshamov_distance(code, len(shortened)):
        return None
    return (
        f"the code has a codeword of weight {len(word)} (bits {', '.join(map(str, word))}), so a "
        "few errors can decode to a wrong codeword that is reported as converged; `gdbf floor` "
        "estimates how often on the BSC"
    )


def low_weight_codeword(code: Code, shortened: Sequence[int] = ()) -> tuple[int, ...]:
    """The bits of the lightest codeword that a fixed amount of work finds, or none.

    It has at most 12 bits, of which none is shortened or in no check.
    """
    row_weight, column_weight = int(code.row_weights.max()), int(code.column_weights.max())
    allowed = np.append(code.column_weights > 0, False)
    allowed[list(shortened)] = False
    if max(code.m * row_weight, code.n * column_weight) > _LARGEST_TABLE or not allowed.any():
        return ()
    # Clearing a syndrome is far cheaper for each entry than looking one up.
    cost = _HEAVIEST * ((row_weight + _HEAVIEST) * column_weight + code.m / 32)
    sets = min(int(_LOOK_UPS / cost), _SEARCHES * _BEAM)
    graph, rng, lightest = _Graph(code, allowed), np.random.default_rng(0), tuple[int, ...]()
    for done in range(0, sets, _BEAM):
        heaviest = len(lightest) - 1 if lightest else _HEAVIEST
        lightest = graph.search(min(_BEAM, sets - done), heaviest, rng) or lightest
    return lightest


class _Graph:
    """The Tanner graph as two tables, padded with a bit n and a check m that count for nothing."""

    def __init__(self, code: Code, allowed: np.ndarray) -> None:
        self._allowed, self._weights = allowed, np.append(code.column_weights, 0)
        self._bits = _padded(code.rows, code.columns, code.m, code.n)
        self._checks = _padded(code.columns, code.rows, code.n, code.m)

    def search(self, beam: int, heaviest: int, rng: np.random.Generator) -> tuple[int, ...]:
        """The first codeword that `beam` sets grow into, from random single bits."""
        hashes = rng.integers(2**62, size=len(self._weights))
        sets = rng.choice(np.flatnonzero(self._allowed), (beam, 1))
        unsatisfied = self._weights[sets[:, 0]]
        while len(sets) and sets.shape[1] < heaviest:
            parents, added, change = self._extensions(sets, rng)
            unsatisfied = unsatisfied[parents] + change
            ranks = unsatisfied + _NOISE * rng.random(len(added)) * (unsatisfied > 0)
            best = np.argsort(ranks, kind="stable")[: 2 * beam]
            sets, unsatisfied = np.c_[sets[parents[best]], added[best]], unsatisfied[best]
            if len(sets) and not unsatisfied[0]:
                return tuple(sorted(sets[0].tolist()))
            _, distinct = np.unique(np.bitwise_xor.reduce(hashes[sets], axis=1), return_index=True)
            kept = np.sort(distinct)[:beam]
            sets, unsatisfied = sets[kept], unsatisfied[kept]
        return ()

    def _extensions(
        self, sets: Integers, rng: np.random.Generator
    ) -> tuple[Integers, Integers, Integers]:
        """Each extension's set, its new bit, and the change in its unsatisfied checks."""
        rows = np.arange(len(sets))[:, None]
        syndromes = np.zeros((len(sets), len(self._bits)), np.uint8)
        for members in sets.T:
            syndromes[rows, self._checks[members]] ^= 1
        syndromes[:, -1] = 0
        touched = self._checks[sets].reshape(len(sets), -1)
        chosen = (syndromes[rows, touched] * (1 + rng.random(touched.shape))).argmax(axis=1)
        candidates = self._bits[touched[rows[:, 0], chosen]]
        is_new = (candidates[:, :, None] != sets[:, None, :]).all(axis=2)
        parents, places = np.nonzero(is_new & self._allowed[candidates])
        added = candidates[parents, places]
        satisfied = syndromes[parents[:, None], self._checks[added]].sum(axis=1, dtype=np.int64)
        return parents, added, self._weights[added] - 2 * satisfied


def _padded(owners: Integers, members: Integers, count: int, padding: int) -> Integers:
    """A row of members for each of `count` owners, and one more row of padding alone."""
    order, weights = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=count)
    table = np.full((count + 1, weights.max()), padding)
    table[np.arange(weights.max()) < np.append(weights, 0)[:, None]] = members[order]
    return table


def _gilbert_varshamov_distance(code: Code, shortened: int) -> int:
    """The minimum distance that a random code of this size has, up to twice `_HEAVIEST`."""
    # With more checks than this, the rank is costly to find and no longer matters.
    redundancy = code.rank if code.m < 1000 else code.m
    volumes = accumulate(math.comb(code.n - shortened, w) for w in range(2 * _HEAVIEST))
    return sum(volume < 2**redundancy for volume in volumes)
