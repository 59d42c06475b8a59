"""The failures at known weak sites, measured by planting errors there.

A pattern with several ways to have been planted counts as that much less, so overlapping sites
are counted once (the estimator of Karp and Luby).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb

from gdbf_model import Design
from gdbf_sim.engines.graph import run_starts
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor import moves
from gdbf_sim.floor.sites import Rotations, Site

Reals = NDArray[np.float64]


class Planting:
    """Sites with all their rotations."""

    def __init__(self, design: Design, sites: Sequence[Site]) -> None:
        rotations, n = Rotations(design), link_of(design).code.n
        sites = sorted(sites, key=lambda site: site.errors)
        rotated = [rotations.of(site.bits) for site in sites]
        copies = np.array([len(rows) for rows in rotated], np.int64)
        sizes = np.repeat(np.array([len(site.bits) for site in sites], np.int64), copies)
        places = np.concatenate([np.zeros(0), *(rows.ravel() for rows in rotated)]).astype(np.int32)
        self._sets = Errors(n, run_starts(sizes).astype(np.int64), places)
        self._errors = np.repeat(np.array([site.errors for site in sites], np.int64), copies)

    def draw(self, top: int, count: int, rng: np.random.Generator) -> tuple[Errors, Reals]:
        """About `count` planted patterns, and the share of its weight that each stands for.

        That share must yet be divided by the pattern's `ways`.
        """
        n, errors = self._sets.n, self._errors
        if not len(errors) or errors[0] > top:
            return moves.from_lists(n, []), np.zeros(0)
        weights = np.arange(errors[0], top + 1)
        counts = np.ceil(count / weights / (1 / weights).sum()).astype(np.int64)
        subsets = comb(self._sets.weights, errors)
        chosen, shares = [], []
        for weight, draws in zip(weights, counts, strict=True):
            steps = np.arange(min(weight, errors[-1]))
            holds = np.zeros(errors[-1] + 1)
            holds[1 : len(steps) + 1] = np.cumprod((weight - steps) / (n - steps))
            masses = np.cumsum(subsets * holds[errors])
            chosen.append(np.searchsorted(masses, rng.random(draws) * masses[-1]))
            shares.append(masses[-1] / draws)
        sites = np.concatenate(chosen)
        planted = self._sets.picked(sites)
        patterns = moves.redrawn(planted, errors[sites], np.repeat(weights, counts), rng)
        return patterns, np.repeat(shares, counts)

    def ways(self, patterns: Errors) -> Reals:
        """For each pattern, in how many ways it could have been planted."""
        sets = self._sets
        owners = np.repeat(np.arange(len(sets), dtype=np.int32), sets.weights)
        job = Record(
            count=len(patterns),
            starts=patterns.starts,
            places=patterns.places,
            site_starts=run_starts(np.bincount(sets.places, minlength=sets.n)),
            sites=owners[np.argsort(sets.places, kind="stable")],
            errors=self._errors.astype(np.uint8),
            hits=np.zeros(len(sets), np.uint8),
            ways=np.zeros(len(patterns)),
        )
        sizes = np.arange(sets.weights.max(initial=0) + 1)
        # One more error at a site adds the subsets that hold it.
        job.added, job.pitch = comb(sizes[:, None], sizes - 1), len(sizes)
        _count_ways(job)
        ways: Reals = job.ways
        return ways


@kernel
def _count_ways(k: Builder, job: Record) -> None:
    with k.loop(0, job.count) as row:
        for counting in (True, False):
            with k.loop(job.starts[row], job.starts[row + 1]) as error:
                bit = job.places[error]
                with k.loop(job.site_starts[bit], job.site_starts[bit + 1]) as entry:
                    site = job.sites[entry]
                    hits = job.hits[site]
                    job.hits[site] = hits + 1 if counting else 0
                    if counting:
                        with k.when(hits + 1 >= job.errors[site]):
                            job.ways[row] += job.added[hits * job.pitch + job.errors[site]]
