"""Weak sites: small sets of bits at which a few errors often make the decoder fail."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.codes.structure import circulants
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves
from gdbf_sim.floor.moves import Pattern

_TRIALS = 48
_LEAST_FAILURES = 3
"""Both of the half of the trials with other errors and of the half without.

A site that fails more seldom, at any weight, would be sampled worse than by splitting.
"""
_OTHER_ERRORS = 2
"""Errors elsewhere, which change the timing and so the flip enables that a site meets."""
_SITES_A_BIT, _BITS_IN_ALL = 1500, 3_000_000
"""The most that the sites may hold, with their rotations."""


class Site(NamedTuple):
    """Any `errors` of these `bits` are a hazard; in a quasi-cyclic code, so is each rotation."""

    bits: Pattern
    errors: int
    times_found: int = 1
    """How many runs have come upon it."""


class Rotations:
    """The symmetry of a quasi-cyclic code, on the bits that are sent."""

    def __init__(self, design: Design) -> None:
        found = circulants(design.code)
        self._z, self._numbers = found.z if found else 1, link_of(design).numbers
        self._places = np.full(design.code.n, -1)
        self._places[self._numbers] = np.arange(len(self._numbers))

    def of(self, bits: Pattern) -> NDArray[np.int64]:
        """Every distinct rotation that meets no shortened bit: a sorted row each, in order."""
        numbers, z = self._numbers[list(bits)], self._z
        rows = self._places[numbers // z * z + (numbers + np.arange(z)[:, None]) % z]
        rows = np.sort(rows[(rows >= 0).all(axis=1)])
        rows = rows[np.lexsort(rows.T[::-1])]
        distinct: NDArray[np.int64] = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]
        return distinct

    def first(self, bits: Pattern) -> Pattern:
        return tuple(self.of(bits)[0].tolist())


def weak_sites(
    decoder: PatternDecoder, sets: Iterable[Pattern], rng: np.random.Generator, *, whole: bool
) -> list[Site]:
    """The sets that often fail, with the fewest errors that it takes, or if `whole` with all."""
    rotations, n = Rotations(decoder.design), decoder.link.code.n
    distinct = dict.fromkeys(map(rotations.first, sets))
    waiting = [Site(bits, len(bits) if whole else 1) for bits in distinct]
    found: list[Site] = []
    while waiting:
        rotated = (rotations.of(site.bits) for site in waiting)
        rows = [row for each in rotated for row in rng.choice(each, _TRIALS).tolist()]
        keep = np.repeat([site.errors for site in waiting], _TRIALS)
        weights = np.minimum(keep + _OTHER_ERRORS * (np.arange(len(keep)) % 2), n)
        failed = decoder.fails(moves.redrawn(moves.from_lists(n, rows), keep, weights, rng))
        weak = failed.reshape(-1, _TRIALS // 2, 2).sum(axis=1).min(axis=1) >= _LEAST_FAILURES
        found += [site for site, is_weak in zip(waiting, weak, strict=True) if is_weak]
        waiting = [
            Site(bits, errors + 1)
            for (bits, errors, _), is_weak in zip(waiting, weak, strict=True)
            if not is_weak and errors < len(bits)
        ]
    return found


def merged(sites: Iterable[Site]) -> list[Site]:
    """One site for each set of bits, with the fewest errors and the sum of the times found."""
    known: dict[Pattern, Site] = {}
    for bits, errors, times_found in sites:
        earlier = known.get(bits, Site(bits, errors, 0))
        known[bits] = Site(bits, min(errors, earlier.errors), times_found + earlier.times_found)
    return list(known.values())


def likeliest(design: Design, sites: Iterable[Site]) -> tuple[Site, ...]:
    """As many sites as are quick to look up, with those first that are met most often."""
    n, found = link_of(design).code.n, circulants(design.code)
    crossover = min(0.02, 10 / n)

    def worth(site: Site) -> float:
        return math.comb(len(site.bits), site.errors) * crossover**site.errors / len(site.bits)

    ranked = sorted(merged(sites), key=worth, reverse=True)
    sizes = np.cumsum([len(site.bits) for site in ranked]) * (found.z if found else 1)
    return tuple(ranked[: np.searchsorted(sizes, min(_SITES_A_BIT * n, _BITS_IN_ALL), "right")])
