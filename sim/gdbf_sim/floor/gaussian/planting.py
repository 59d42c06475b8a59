"""Frames whose noise is shifted on one small set, and how likely a frame is to be drawn that way.

A *component* is a class of sets together with a shift. To plant a frame is to draw a component from
a *mixture*, draw a set of its class, and lower the mean of y on that set by the shift. A frame's
*density* under a component is how many times likelier that component makes it than the channel
does. That is a mean over all sets of the class, in which only the few with the worst noise matter.
So it is taken over the sets that a search finds in the frame, and a planted frame counts only if
the search finds the planted set. Every frame is then weighed as often as it is drawn, however many
sets overlap in it, and whatever the search misses.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import folds
from gdbf_sim.engines.link import link_of
from gdbf_sim.floor.failures import LARGEST_TRAP
from gdbf_sim.floor.gaussian.census import LARGEST_SET, SetClass
from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions
from gdbf_sim.floor.gaussian.search import noisy_sets
from gdbf_sim.floor.gaussian.sets import bit_labels

SHIFTS = np.array([0.5, 0.65, 0.8, 0.95, 1.1, 1.3, 1.55, 1.85, 2.3, 3.0])
"""A shift of 1 makes half of a set's bits wrong, and one of 2 sends them as ones."""
NO_BIT = -1

_SCORED_SHIFT = int(np.argmin(abs(SHIFTS - 1)))
"""A bit's score in the search is its log-likelihood ratio under this one of the shifts."""
_LARGEST_LOG = 600
"""A log-likelihood ratio is cut off here, so that sums of densities do not overflow."""
_SEARCHED_AT_ONCE = 64


class Evidence(NamedTuple):
    """What the search found in some frames. Each array has an entry for each frame."""

    densities: Reals
    """The density under each component, by class and then by shift."""
    has_planted_set: NDArray[np.bool_]
    worst_sets: Integers
    """The set whose noise is rarest for its class, padded with `NO_BIT`."""

    def picked(self, rows: NDArray[Any]) -> "Evidence":
        return Evidence(*(column[rows] for column in self))


def under_mixture(densities: Reals, mixture: Reals) -> Reals:
    """Return each frame's density under a mixture of the components."""
    return np.asarray(np.einsum("fcs,cs->f", densities, mixture))


def rotated(design: Design, members: Integers, rng: np.random.Generator) -> Integers:
    """Rotate each set at random within the circulants, unless it would land on a shortened bit.

    The rotations of a set are all of its class, but they meet other random draws in the decoder.
    Only a few of them may fail, and a sample of the sets would seldom hold one of those.
    """
    z = folds(design.code)[-1]
    sent = link_of(design).numbers
    blocks, places = np.divmod(sent[members], z)
    turns = rng.integers(z, size=(len(members), 1))
    turned = blocks * z + (places + turns) % z
    is_sent = np.isin(turned, sent).all(axis=1, keepdims=True)
    return np.where(is_sent, np.searchsorted(sent, turned), members)


class Planter:
    """The components at one level of noise. A mixture has a probability for each."""

    def __init__(self, decoder: RegionDecoder, classes: list[SetClass], sigma: float) -> None:
        self.classes = classes
        self.names = [
            [f"({set_class.size}, {set_class.odd}) by {shift:g}" for shift in SHIFTS]
            for set_class in classes
        ]
        """The name of each component, which is the same in every run."""
        self._code = decoder.code
        self._sigma = sigma
        self._lowest = decoder.lowest
        self._populations = np.array([set_class.population for set_class in classes])

        shifted = np.array([decoder.log_probabilities(1 - shift, sigma) for shift in SHIFTS])
        log_ratios = shifted - decoder.log_probabilities(1, sigma)
        self._log_ratios = log_ratios.T.copy()
        """The log-likelihood ratio of each region, from the lowest up, under each shift."""

        divergences = (np.exp(shifted) * log_ratios).sum(axis=1)
        sizes = np.array([set_class.size for set_class in classes])
        self.log_masses = np.log(self._populations)[:, None] - np.outer(sizes, divergences)
        """For each component, roughly the log of how often the channel itself gives such noise."""

        odd = np.array([set_class.odd for set_class in classes])
        self.looseness = odd - [odd[sizes == size].min() for size in sizes]
        """For each class, how many more odd checks it has than the densest of its size."""

    def plant(
        self, decoder: RegionDecoder, mixture: Reals, count: int, rng: np.random.Generator
    ) -> tuple[Regions, Integers]:
        """Return planted frames, and the bits of each one's set, padded with `NO_BIT`."""
        regions = decoder.draw(self._sigma, int(rng.integers(2**63)), np.arange(count))
        planted = np.full((count, LARGEST_SET), NO_BIT)
        components = rng.choice(mixture.size, count, p=mixture.ravel())
        class_numbers, shift_numbers = np.divmod(components, len(SHIFTS))
        for number in np.unique(class_numbers):
            set_class = self.classes[number]
            frames = np.flatnonzero(class_numbers == number)
            chances = set_class.weights / self._populations[number]
            members = rng.choice(set_class.members, len(frames), p=chances)
            members = rotated(decoder.design, members, rng)
            means = 1 - SHIFTS[shift_numbers[frames], None]
            received = rng.normal(means, self._sigma, members.shape)
            regions[frames[:, None], members] = decoder.quantise(received)
            planted[frames, : set_class.size] = members
        return regions, planted

    def examine(self, regions: Regions, words: Bits, planted: Integers | None = None) -> Evidence:
        """Search frames that ended in these words. `planted` has their planted sets, if any."""
        count = len(regions)
        evidence = Evidence(
            densities=np.zeros((count, *self.log_masses.shape)),
            has_planted_set=np.zeros(count, bool),
            worst_sets=np.full((count, LARGEST_SET), NO_BIT),
        )
        planted_labels = np.full(count, -1) if planted is None else self._labels(planted)
        worst_densities = np.zeros(count)

        for start in range(0, count, _SEARCHED_AT_ONCE):
            part = slice(start, start + _SEARCHED_AT_ONCE)
            scores = self._scores(regions[part], words[part])
            for found in noisy_sets(self._code, self.classes, scores):
                frames = found.frames + start
                densities = self._ratios(regions[frames[:, None], found.members])
                densities /= self._populations[found.classes, None]
                np.add.at(evidence.densities, (frames, found.classes), densities)

                is_planted = self._labels(found.members) == planted_labels[frames]
                evidence.has_planted_set[frames[is_planted]] = True

                highest = densities.max(axis=1)
                np.maximum.at(worst_densities, frames, highest)
                is_worst = highest == worst_densities[frames]
                size = found.members.shape[1]
                evidence.worst_sets[frames[is_worst], :size] = found.members[is_worst]
        return evidence

    def _labels(self, members: Integers) -> Integers:
        labels = np.where(members == NO_BIT, 0, bit_labels(self._code.n)[members])
        return np.asarray(labels.sum(axis=1))

    def _ratios(self, set_regions: Regions) -> Reals:
        """Return the likelihood ratio under each shift, for sets whose bits have these regions."""
        log_ratios = np.zeros((len(set_regions), len(SHIFTS)))
        for column in set_regions.T:
            log_ratios += self._log_ratios.take(column - self._lowest, axis=0)
        return np.asarray(np.exp(log_ratios.clip(-_LARGEST_LOG, _LARGEST_LOG)))

    def _scores(self, regions: Regions, words: Bits) -> Reals:
        """Score each bit by its noise. Where few bits end wrong, those get a bonus."""
        by_region = self._log_ratios[:, _SCORED_SHIFT]
        scores = by_region.take(regions[:, : self._code.n] - self._lowest)
        is_trapped = words.sum(axis=1) <= LARGEST_TRAP
        bonus = 1 / (2 * self._sigma**2)  # The score of y = 0.
        scores[is_trapped] += bonus * words[is_trapped]
        return np.asarray(scores)
