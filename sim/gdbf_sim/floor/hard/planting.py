"""The failures at known weak sites, measured by importance sampling.

A draw picks a site, plants the site's number of errors among its bits, and puts the rest of the
pattern's errors anywhere. A pattern with several ways to have been planted counts as that much
less, so overlapping sites are counted once. This is the estimator of Karp and Luby for the size of
a union of sets.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import comb

from gdbf_model import Design
from gdbf_sim.engines.graph import run_starts
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import Mask, Reals, error_owners, from_lists
from gdbf_sim.floor.hard.sites import Rotations, Site


class Planting:
    """Sites with all their rotations, in which errors can be planted."""

    def __init__(self, design: Design, sites: Sequence[Site]) -> None:
        sites = sorted(sites, key=lambda site: site.errors)
        rotations = Rotations(design)
        rotated = [rotations.of(site.bits) for site in sites]
        copies = np.array([len(rows) for rows in rotated], np.int64)

        sizes = np.repeat(np.array([len(site.bits) for site in sites], np.int64), copies)
        starts = run_starts(sizes).astype(np.int64)
        places = np.concatenate([np.zeros(0), *(rows.ravel() for rows in rotated)])
        self._sets = Errors(link_of(design).code.n, starts, places.astype(np.int32))
        """The bits of each rotation of each site."""
        self._errors = np.repeat(np.array([site.errors for site in sites], np.int64), copies)
        """The errors that are planted in each of `_sets`, in rising order."""

    def draw(self, top: int, count: int, rng: np.random.Generator) -> tuple[Errors, Reals]:
        """Plant about `count` patterns of weights up to `top`, with more of the lighter ones.

        Also return the share of the patterns of its weight that each stands for. That share must
        yet be divided by the pattern's `ways`.
        """
        errors = self._errors
        if not len(errors) or errors[0] > top:
            return from_lists(self._sets.n, []), np.zeros(0)
        weights = np.arange(errors[0], top + 1)
        counts = np.ceil(count / weights / (1 / weights).sum()).astype(np.int64)
        subsets = comb(self._sets.weights, errors)

        chosen = []
        shares = []
        for weight, draws in zip(weights, counts, strict=True):
            # A site is drawn in proportion to the mean number of its subsets that a pattern holds.
            masses = np.cumsum(subsets * self._holding_probabilities(weight)[errors])
            chosen.append(np.searchsorted(masses, rng.random(draws) * masses[-1]))
            shares.append(masses[-1] / draws)

        sites = np.concatenate(chosen)
        planted = self._sets.picked(sites)
        patterns = moves.redrawn(planted, errors[sites], np.repeat(weights, counts), rng)
        return patterns, np.repeat(shares, counts)

    def ways(self, patterns: Errors) -> Reals:
        """Count the ways in which each pattern could have been planted."""
        sets = self._sets
        sizes = np.arange(sets.weights.max(initial=0) + 1)
        owners = error_owners(sets).astype(np.int32)
        job = Record(
            count=len(patterns),
            starts=patterns.starts,
            places=patterns.places,
            # The sites that each bit is in.
            site_starts=run_starts(np.bincount(sets.places, minlength=sets.n)),
            sites=owners[np.argsort(sets.places, kind="stable")],
            errors=self._errors.astype(np.uint8),
            hits=np.zeros(len(sets), np.uint8),
            ways=np.zeros(len(patterns)),
            # By the hits so far and a site's errors: the subsets that one more hit completes.
            added=comb(sizes[:, None], sizes - 1),
            pitch=len(sizes),
        )
        _count_ways(job)
        ways: Reals = job.ways
        return ways

    def holds(self, patterns: Errors) -> Mask:
        """Return which of the patterns could have been planted."""
        return self.ways(patterns) > 0

    def _holding_probabilities(self, weight: int) -> Reals:
        """Return, for each k, the probability that a pattern of this weight holds k given bits."""
        most = self._errors[-1]
        steps = np.arange(min(weight, most))
        probabilities = np.zeros(most + 1)
        probabilities[1 : len(steps) + 1] = np.cumprod((weight - steps) / (self._sets.n - steps))
        return probabilities


@kernel
def _count_ways(k: Builder, job: Record) -> None:
    with k.loop(0, job.count) as row:
        first = job.starts[row]
        last = job.starts[row + 1]
        with k.loop(first, last) as error:
            bit = job.places[error]
            with k.loop(job.site_starts[bit], job.site_starts[bit + 1]) as entry:
                site = job.sites[entry]
                hits = job.hits[site]
                job.hits[site] = hits + 1
                with k.when(hits + 1 >= job.errors[site]):
                    job.ways[row] += job.added[hits * job.pitch + job.errors[site]]

        # Clear the hits for the next pattern.
        with k.loop(first, last) as error:
            bit = job.places[error]
            with k.loop(job.site_starts[bit], job.site_starts[bit + 1]) as entry:
                job.hits[job.sites[entry]] = 0
