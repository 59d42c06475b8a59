"""Weak sites: small sets of bits at which a few errors often make the decoder fail.

A candidate set is tried with one error among its bits, then two, and so on, until enough of the
trials fail. Half of the trials have a few other errors elsewhere, and a weak site must fail in both
halves.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Code, Design
from gdbf_model.codes.structure import circulants
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import Pattern
from gdbf_sim.floor.fields import MOST_RUNS, bit_set, whole_number
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import Mask, from_lists

_TRIALS = 48
_LEAST_FAILURES = 3
"""The failures that a site needs in each half of its trials.

A site that fails more seldom, at any weight, would be sampled worse than by splitting.
"""
_OTHER_ERRORS = 2
"""Errors elsewhere, which change the timing and so the flip enables that a site meets."""
_MOST_ERRORS = 255
"""The planting counts a site's errors in a byte."""

# The most that the sites of a floor may hold, with their rotations.
_SITES_A_BIT = 1500
_BITS_IN_ALL = 3_000_000

# Sites are ranked at a crossover that gives this many errors a frame, but is no higher than this.
_RANKING_ERRORS = 10
_RANKING_CROSSOVER = 0.02


class Site(NamedTuple):
    """Any `errors` of these `bits` are a hazard; in a quasi-cyclic code, so is each rotation."""

    bits: Pattern
    errors: int
    times_found: int = 1
    """How many runs have come upon the site."""


def read_site(stored: Any, n: int) -> Site:
    """Return the site that a floor's file holds. Raise ValueError or TypeError if it is damaged."""
    stored_bits, errors, times_found = stored
    bits = bit_set(stored_bits, n)
    return Site(
        bits,
        whole_number(errors, 1, min(len(bits), _MOST_ERRORS)),
        whole_number(times_found, 1, MOST_RUNS),
    )


def circulant_size(code: Code) -> int:
    """Return the size of the code's circulants, or 1 if it is not quasi-cyclic."""
    structure = circulants(code)
    return structure.z if structure else 1


def rotated(bits: NDArray[Any], shifts: NDArray[Any], z: int) -> NDArray[Any]:
    """Return the bits, each shifted within its own circulant of size `z`."""
    return np.asarray(bits // z * z + (bits + shifts) % z)


class Rotations:
    """The symmetry of a quasi-cyclic code, on the bits that are sent."""

    def __init__(self, design: Design) -> None:
        self._z = circulant_size(design.code)
        self._columns = link_of(design).numbers  # The matrix's column for each place in the frame.
        self._places = np.full(design.code.n, -1)  # The inverse, with -1 for a shortened bit.
        self._places[self._columns] = np.arange(len(self._columns))

    def of(self, bits: Pattern) -> NDArray[np.int64]:
        """Return every distinct rotation that meets no shortened bit, as sorted rows in order."""
        shifts = np.arange(self._z)[:, None]
        rows = self._places[rotated(self._columns[list(bits)], shifts, self._z)]
        rows = np.sort(rows[(rows >= 0).all(axis=1)])
        rows = rows[np.lexsort(rows.T[::-1])]
        differs_from_last = np.diff(rows, axis=0, prepend=-1).any(axis=1)
        distinct: NDArray[np.int64] = rows[differs_from_last]
        return distinct

    def first(self, bits: Pattern) -> Pattern:
        """Return the rotation that stands for all of them."""
        return tuple(self.of(bits)[0].tolist())


def weak_sites(
    decoder: PatternDecoder, sets: Iterable[Pattern], rng: np.random.Generator, *, whole: bool
) -> list[Site]:
    """Return the sets that often fail, each with the fewest errors that it takes.

    With `whole`, a set is tried only with all of its bits wrong.
    """
    rotations = Rotations(decoder.design)
    distinct = dict.fromkeys(map(rotations.first, sets))
    candidates = [Site(bits, len(bits) if whole else 1) for bits in distinct]
    weak = []
    while candidates:
        verdicts = _often_fail(decoder, rotations, candidates, rng)
        heavier = []
        for site, often_fails in zip(candidates, verdicts, strict=True):
            if often_fails:
                weak.append(site)
            elif site.errors < len(site.bits):
                heavier.append(Site(site.bits, site.errors + 1))
        candidates = heavier
    return weak


def _often_fail(
    decoder: PatternDecoder, rotations: Rotations, sites: list[Site], rng: np.random.Generator
) -> Mask:
    """Try each site in random rotations. Every second trial has other errors too."""
    n = decoder.link.code.n
    rows = []
    for site in sites:
        rows += rng.choice(rotations.of(site.bits), _TRIALS).tolist()
    keep = np.repeat([site.errors for site in sites], _TRIALS)
    others = np.tile([0, _OTHER_ERRORS], len(keep) // 2)
    patterns = moves.redrawn(from_lists(n, rows), keep, np.minimum(keep + others, n), rng)

    failures_by_half = decoder.fails(patterns).reshape(-1, _TRIALS // 2, 2).sum(axis=1)
    verdicts: Mask = failures_by_half.min(axis=1) >= _LEAST_FAILURES
    return verdicts


def merged(sites: Iterable[Site]) -> list[Site]:
    """Return one site for each set of bits, with the fewest errors and all the times found."""
    known: dict[Pattern, Site] = {}
    for bits, errors, times_found in sites:
        earlier = known.get(bits, Site(bits, errors, 0))
        known[bits] = Site(bits, min(errors, earlier.errors), times_found + earlier.times_found)
    return list(known.values())


def likeliest(design: Design, sites: Iterable[Site]) -> tuple[Site, ...]:
    """Return as many sites as are quick to look up, beginning with those that are met most."""
    n = link_of(design).code.n
    crossover = min(_RANKING_CROSSOVER, _RANKING_ERRORS / n)

    def probability_per_bit(site: Site) -> float:
        return math.comb(len(site.bits), site.errors) * crossover**site.errors / len(site.bits)

    ranked = sorted(merged(sites), key=probability_per_bit, reverse=True)
    bits_so_far = np.cumsum([len(site.bits) for site in ranked]) * circulant_size(design.code)
    most_bits = min(_SITES_A_BIT * n, _BITS_IN_ALL)
    return tuple(ranked[: np.searchsorted(bits_so_far, most_bits, "right")])
