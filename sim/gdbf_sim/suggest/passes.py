"""The passes that frames were seen to need, and what they would be in another design."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.line_counts import typical_frames

LIMITS = (10_000, 3000, 1000, 300, 100)
"""The values of `max_iterations` to choose from. Each step down costs errors in the waterfall."""
_MOST_CLOCKS = 2**21
"""The most for one frame. It bounds the latency, and the time that a test bench takes."""
_MOST_WASTED_SHARE = 0.5
_USUAL_PASSES = 20
_NEVER = 2**30

Counts = NDArray[np.int32]


def highest_limit(design: Design) -> int:
    """Return the highest of the limits that keeps a core's slowest frame within bounds."""
    step = design.core.pass_cycles(design).step
    return next((limit for limit in LIMITS if limit * step <= _MOST_CLOCKS), LIMITS[-1])


@dataclass(frozen=True, eq=False)
class Passes:
    """A count of one design, whose frames got up to `limit` passes."""

    tally: Tally
    limit: int
    slowness: float
    """The figure of that design by which passes are scaled to another's."""

    @classmethod
    def guessed(cls) -> "Passes":
        """Return passes that stand in until some are counted."""
        return cls(Tally(frames=1, histogram={_USUAL_PASSES: 1}), LIMITS[0], slowness=1)

    @cached_property
    def _sample(self) -> NDArray[np.int64]:
        line = self.tally.line
        return typical_frames(line.needs if line else self.tally.histogram)

    def needed(self, slowness: float) -> Counts:
        """Return the passes of typical frames in a design of this slowness, with no limit.

        A frame that reached the count's limit is taken never to converge.
        """
        sample = self._sample
        scaled = np.ceil(sample * (slowness / self.slowness))
        return np.where(sample < self.limit, scaled, _NEVER).astype(np.int32)

    def limits(self, most_wer: float) -> list[int]:
        """Return the limits worth having, from the highest on.

        Under those, the frames that fail take at most half of all passes, unless the next lower
        limit would be the first to miss the WER.
        """
        needed = self.needed(self.slowness)
        sensible = []
        for limit, lower in pairwise(LIMITS):
            wer = np.mean(needed > limit)
            is_thrifty = wer * limit <= _MOST_WASTED_SHARE * needed.clip(max=limit).mean()
            if is_thrifty or wer <= most_wer < np.mean(needed > lower):
                sensible.append(limit)
        return [*sensible, LIMITS[-1]]
