"""One trial of a layered design: its costs on several sets of frames, unless it is pruned first.

A frame's cost is its passes, and a frame that is lost counts as one that took very long. The
objective is a weighted sum of the logarithms of the sets' mean costs.

A bad design avalanches, and then takes every frame to the limit with hundreds of flips a pass. So
a trial begins with a glance at a few frames under a low limit, and takes each set in two parts.
It ends as soon as the design costs several times what is usual.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.channels.base import Reals
from gdbf_model.cycle import timing_of
from gdbf_sim.campaign.gain import at_gain
from gdbf_sim.engines.batches import run_frames
from gdbf_sim.engines.queue import Backlog, pass_frames
from gdbf_sim.engines.sources import Numbers
from gdbf_sim.floor.gaussian.decoding import RegionDecoder

_LOSS_COST = 2
"""What a lost frame costs, in iteration limits."""
_GLANCE_FRAMES = 5
_FIRST_PART = 1 / 6
_HOPELESS_RATIO = 3
_LEAST_USUAL_COST = 4
_PRUNED_OBJECTIVE = 100
"""What each set that a pruned design did not finish adds to its objective."""


@dataclass(frozen=True, kw_only=True)
class FrameSet(ABC):
    """Some frames, and how they are decoded and weighed."""

    numbers: Numbers
    weight: float
    """The set's weight in the objective."""
    limit: int
    """The most passes that a frame gets, if the design's own limit is no lower."""
    gain: float = 1.0
    power: int = 1
    """With 2 the set's mean is a root mean square, in which the slowest frames count most."""
    lfsr_seed: int | None = None
    """A seed in place of the design's, so that frames which are used again are not learnt."""

    @abstractmethod
    def _outcomes(self, design: Design, until: float) -> tuple[Numbers, NDArray[np.bool_]]:
        """Return each frame's passes, and whether it is lost."""

    def costs(self, design: Design, until: float) -> Reals:
        """Return the cost of each frame, with one pass more for the exchange of frames.

        Raise TimeoutError well past `until`, a time on the monotonic clock.
        """
        limit = min(self.limit, design.max_iterations)
        design = design.replace(max_iterations=limit, seed=self.lfsr_seed or design.seed)
        passes, lost = self._outcomes(at_gain(design, self.gain), until)
        return np.where(lost, _LOSS_COST * self.limit, passes) + 1.0

    def are_lost(self, costs: Reals) -> NDArray[np.bool_]:
        return costs > self.limit + 1

    def mean(self, costs: Reals) -> float:
        return float((costs**self.power).mean() ** (1 / self.power))


@dataclass(frozen=True, kw_only=True)
class ChannelFrames(FrameSet):
    """Frames of one batch of the channel's noise."""

    point: float
    seed: int
    batch: int
    period: int | None = None
    """With a period the frames go through the design's queue, and one that gives way is lost."""

    def _outcomes(self, design: Design, until: float) -> tuple[Numbers, NDArray[np.bool_]]:
        batch = run_frames(design, self.point, self.seed, self.batch, self.numbers, until)
        lost = (batch.bit_errors > 0) | ~batch.converged
        if self.period and design.gives_way:
            passed = pass_frames(timing_of(design), self.period, batch.iterations, Backlog())
            lost |= passed.iterations < batch.iterations
        return batch.iterations.astype(np.int64), lost


@dataclass(frozen=True, kw_only=True)
class GivenFrames(FrameSet):
    """Frames whose received values are given, as those of planted frames are."""

    received: NDArray[np.float32]

    def _outcomes(self, design: Design, until: float) -> tuple[Numbers, NDArray[np.bool_]]:
        decoder = RegionDecoder(design, until=until)
        outcomes = decoder.decode(decoder.quantise(self.received[self.numbers]))
        return outcomes.iterations.astype(np.int64), (outcomes.bit_errors > 0) | ~outcomes.converged


class Fitness(NamedTuple):
    objective: float
    """The figure to minimise."""
    costs: Mapping[str, Reals]
    """The cost of each frame in each set. A design that was pruned has none."""


def run_trial(
    design: Design, sets: Mapping[str, FrameSet], usual: Mapping[str, Reals], until: float
) -> Fitness:
    """Try a design on the sets in their order. `usual` has a good design's costs on each."""
    first_name = next(iter(sets))
    if _fails_a_glance(design, sets[first_name], usual[first_name], until):
        return Fitness(_PRUNED_OBJECTIVE * (len(sets) + 1), {})

    objective = 0.0
    costs = {}
    for done, (name, frames) in enumerate(sets.items()):
        costs[name] = np.zeros(0)
        for numbers in np.split(frames.numbers, [math.ceil(_FIRST_PART * len(frames.numbers))]):
            part = replace(frames, numbers=numbers).costs(design, until)
            costs[name] = np.concatenate([costs[name], part])
            ratio = _cost_ratio(costs[name], usual[name])
            if ratio > _HOPELESS_RATIO:
                return Fitness(_PRUNED_OBJECTIVE * (len(sets) - done) + math.log(ratio), {})
        objective += frames.weight * math.log(frames.mean(costs[name]))
    return Fitness(objective, costs)


def _fails_a_glance(design: Design, frames: FrameSet, usual: Reals, until: float) -> bool:
    """Return whether most of the first few frames take several times the usual passes."""
    expected = max(np.median(usual[:_GLANCE_FRAMES]), np.median(usual), _LEAST_USUAL_COST)
    limit = math.ceil(_HOPELESS_RATIO * expected)
    if limit >= frames.limit:
        return False
    glance = replace(frames, numbers=frames.numbers[:_GLANCE_FRAMES], limit=limit)
    return bool(np.median(glance.costs(design, until)) > limit + 1)


def _cost_ratio(costs: Reals, usual: Reals) -> float:
    """Return how many times the usual cost a design has on a set's first frames.

    Its two dearest frames are forgiven, as any design may lose a frame or two.
    """
    expected = max(usual[: len(costs)].mean(), usual.mean(), _LEAST_USUAL_COST)
    return float(np.sort(costs)[:-2].sum() / len(costs) / expected)
