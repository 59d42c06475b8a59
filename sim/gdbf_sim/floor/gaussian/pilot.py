"""Finding the mixture of components that measures a decoder's failures best.

A component's *mass* is roughly how often the channel itself gives its noise, so it can add little
more than its mass to the error rate. The first round spreads its frames over the heaviest
components, and later ones reach down until frames fail. Each failure tells of all components in
which it could have been planted, and the mixture moves to those that explain the most. The pilot's
frames do not count in an estimate, so a poor mixture adds scatter but no bias.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_sim.floor.gaussian.decoding import Outcomes, RegionDecoder, Regions
from gdbf_sim.floor.gaussian.planting import Evidence, Planter, under_mixture
from gdbf_sim.floor.gaussian.work import FAILURE_COST, Work

LEAST_CUTOFF = 30.0
"""Most frames have a density below 1, so one below this is not marked by any small set."""

_ADAPTING_ROUNDS = 4
_MOST_ROUNDS = 15
_SETTLED_GROWTH = 3
"""A round that raises the rate by more than this factor is not one of the adapting rounds."""
_FEWEST_FAILURES = 5
"""With fewer failures than this, the next round reaches further down."""
_REACH = math.log(1e3)
"""The log of the factor by which a round reaches below the masses of the last."""
_EXPLORING = 0.5
"""The share of a mixture that stays spread over all components whose mass may matter."""
_LOOSE_SHARE = 0.55
"""In that spread, each further odd check scales a class's share by this."""
_AMPLE_MASS = math.log(300)
"""A component has its full share if its mass is so far above the least that matters, as a log."""
_HINTED = 0.4
"""The share of the spread that goes to the components that mattered in earlier runs."""

_FITTING_STEPS = 4
"""More steps would fit the mixture to the few failures of the pilot, and to no others."""


class FailingFrames(NamedTuple):
    """Frames that fail, with what became of them and what the search found in them."""

    regions: Regions
    outcomes: Outcomes
    evidence: Evidence


class Round:
    """Frames from one mixture, which are decoded until they have cost some `work`, in frames."""

    def __init__(self, planter: Planter, mixture: Reals, work: float) -> None:
        self.mixture = mixture
        self.work = Work(work)
        self._planter = planter

    def decode_batch(self, decoder: RegionDecoder, rng: np.random.Generator) -> FailingFrames:
        """Plant and decode more frames. Return the failures in which the planted set is found."""
        count = self.work.next_batch(decoder.code.n)
        regions, planted = self._planter.plant(decoder, self.mixture, count, rng)
        outcomes = decoder.decode(regions)

        failed = np.flatnonzero(outcomes.bit_errors)
        evidence = self._planter.examine(regions[failed], outcomes.words[failed], planted[failed])
        self.work.add(outcomes.delays)

        found = evidence.has_planted_set
        counted = failed[found]
        return FailingFrames(regions[counted], outcomes.picked(counted), evidence.picked(found))


class Pilot:
    """The search for a mixture. A `step` that runs out of time can be taken again."""

    def __init__(
        self, planter: Planter, hints: Mapping[str, float], work: float, rng: np.random.Generator
    ) -> None:
        """Prepare rounds, each of that much `work`. `hints` weighs components by their names."""
        self.rate = 0.0
        """A rough word error rate, from the failures so far."""
        self._planter = planter
        self._hints = np.array([[hints.get(name, 0) for name in row] for row in planter.names])
        self._work = work
        self._rng = rng

        self._rounds = 0
        self._adapted = 0
        self._densities = np.zeros((0, *planter.log_masses.shape))
        self._draws = np.zeros(planter.log_masses.shape)
        """The frames that the rounds were expected to draw from each component."""
        self._lightest = min(planter.log_masses.max(), 0) - 2 * _REACH
        """The log of the least mass that may matter."""
        self._round = Round(planter, self._spread(), work)

    @property
    def finished(self) -> bool:
        return self._adapted == _ADAPTING_ROUNDS or self._rounds == _MOST_ROUNDS

    @property
    def mixture(self) -> Reals:
        """The best mixture so far."""
        return self._round.mixture

    def step(self, decoder: RegionDecoder) -> None:
        """Decode one batch, and begin the next round if it is time."""
        failing = self._round.decode_batch(decoder, self._rng)
        self._densities = np.concatenate([self._densities, failing.evidence.densities])
        if self._round.work.is_done:
            self._rounds += 1
            self._draws += self._round.work.frames * self.mixture
            self._round = Round(self._planter, self._next_mixture(), self._work)

    def _next_mixture(self) -> Reals:
        if len(self._densities) < _FEWEST_FAILURES:
            self._lightest -= _REACH
            return self._spread()

        expected_draws = under_mixture(self._densities, self._draws)
        weights = 1 / (expected_draws + LEAST_CUTOFF * self._draws.sum())
        if weights.sum() < _SETTLED_GROWTH * self.rate:
            self._adapted += 1
        self.rate = float(weights.sum())
        self._lightest = math.log(self.rate)

        failing_shares = np.einsum("f,fcs->cs", weights, self._densities).clip(max=1)
        costs = 1 + FAILURE_COST * failing_shares
        spread = self._spread() / costs
        spread /= spread.sum()
        fitted = _fitted_mixture(self._densities, weights, costs)
        return np.asarray(_EXPLORING * spread + (1 - _EXPLORING) * fitted)

    def _spread(self) -> Reals:
        """Return a mixture of the components whose mass may matter, or else of the nearest."""
        log_masses = self._planter.log_masses
        too_light = np.maximum(self._lightest - log_masses, 0)
        too_heavy = np.maximum(log_masses, 0)
        distances = too_light + too_heavy
        class_shares = _LOOSE_SHARE ** self._planter.looseness[:, None]
        margins = np.clip(log_masses - self._lightest, 0, _AMPLE_MASS)
        shares: Reals = np.where(
            distances == distances.min(), class_shares * np.exp(margins / 2), 0
        )
        shares /= shares.sum()
        if not self._hints.any():
            return shares
        return np.asarray((1 - _HINTED) * shares + _HINTED * self._hints / self._hints.sum())


def _fitted_mixture(densities: Reals, weights: Reals, costs: Reals) -> Reals:
    """Return a mixture that measures the weighted failures with little variance for its cost.

    Each step moves it toward the components that would most reduce the mean squared weight.
    """
    mixture: Reals = (1 / costs) / (1 / costs).sum()
    for _ in range(_FITTING_STEPS):
        frame_densities = under_mixture(densities, mixture) + LEAST_CUTOFF
        responsibilities = densities / frame_densities[:, None, None]
        # Only the ratios matter, and these factors do not underflow at a very quiet point.
        terms = (weights / weights.max()) * (frame_densities.min() / frame_densities)
        gains = np.einsum("f,fcs->cs", terms, responsibilities)
        mixture = mixture * np.sqrt(gains / costs)
        mixture /= mixture.sum()
    return mixture
