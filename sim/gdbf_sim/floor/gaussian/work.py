"""A budget of work, in a unit that does not depend on the machine: the cost of an easy frame."""

import math

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_sim.floor.gaussian.decoding import BATCH_SAMPLES

FAILURE_COST = 300
"""A frame that fails takes about as long to decode and to search as this many others."""

_FIRST_BATCH = 128


class Work:
    """Frames that are decoded in batches, until they have cost the `budget`."""

    def __init__(self, budget: float) -> None:
        self.frames = 0
        self._budget = budget
        self._spent = 0

    @property
    def is_done(self) -> bool:
        return self._spent >= self._budget

    def next_batch(self, n: int) -> int:
        """Return how many frames of `n` bits to decode next. They start few, as all may fail."""
        frames_left = (self._budget - self._spent) * (self.frames + 1) / (self._spent + 1)
        count = min(2 * self.frames, math.ceil(frames_left), BATCH_SAMPLES // n)
        return max(count, _FIRST_BATCH)

    def add(self, delays: Reals) -> None:
        """Add frames that took these iterations, or infinity if they failed."""
        self.frames += len(delays)
        self._spent += len(delays) + FAILURE_COST * int(np.isinf(delays).sum())
