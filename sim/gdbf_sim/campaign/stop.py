"""When a point has been measured well enough."""

import math
from dataclasses import dataclass, field

from gdbf_model import GdbfError
from gdbf_sim.campaign.tally import Tally


@dataclass(frozen=True, kw_only=True)
class Stop:
    """Limits for one point. The first to be reached ends it, and resumed work counts."""

    errors: int | None = None
    """Word errors. The batch that reaches them is completed, so there may be more."""
    frames: int | None = None
    """Frames. This limit is met exactly."""
    seconds: float | None = None
    """Wall time, without compilation. Counts under this limit depend on the machine."""
    below: float | None = field(default=None, repr=False)
    """A WER so low that a point is settled once its whole interval is under it."""

    def __post_init__(self) -> None:
        if not self.limits:
            raise GdbfError("a stop rule needs a limit on errors, frames or seconds")
        for key, limit in self.limits.items():
            if not 0 < limit < math.inf:
                raise GdbfError(f"the limit on {key} must be above 0, not {limit}")
            if key == "seconds":
                continue
            if limit % 1:
                raise GdbfError(f"the limit on {key} must be a whole number, not {limit}")
            object.__setattr__(self, key, int(limit))  # It may have been written as 1e9.

    @property
    def limits(self) -> dict[str, float]:
        """The limits on `errors`, `frames` and `seconds` that are set, by name."""
        given = {"errors": self.errors, "frames": self.frames, "seconds": self.seconds}
        return {key: limit for key, limit in given.items() if limit is not None}

    def reached(self, tally: Tally) -> str | None:
        """Return the name of the limit that `tally` has reached, if any."""
        if self.errors and tally.word_errors >= self.errors:
            return "errors"
        if self.frames and tally.frames >= self.frames:
            return "frames"
        if self.seconds and tally.seconds >= self.seconds and tally.frames:
            return "seconds"
        if self.below and tally.wer < self.below and tally.interval[1] < self.below:
            return "settled"
        return None

    def frames_left(self, tally: Tally, speed: float) -> float:
        """Return how many more frames to expect at `speed` frames a second, or infinity."""
        estimates = [math.inf]
        if self.errors and tally.word_errors:
            estimates.append((self.errors - tally.word_errors) / tally.wer)
        if self.frames:
            estimates.append(self.frames - tally.frames)
        if self.seconds and speed:
            estimates.append((self.seconds - tally.seconds) * speed)
        return max(0.0, min(estimates))
