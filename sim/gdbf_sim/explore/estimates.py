"""A measured figure with its interval."""

from __future__ import annotations

import math
from typing import NamedTuple

from gdbf_sim.campaign import Tally


class Estimate(NamedTuple):
    """A value and its 95% interval. An end that is not known is infinite."""

    value: float
    low: float
    high: float

    def below(self, other: Estimate) -> bool:
        """Whether this is the smaller by more than the intervals."""
        return self.high < other.low

    def minus(self, other: Estimate) -> Estimate:
        """The difference, taking the two as independent."""
        value = self.value - other.value
        down = math.hypot(self.value - self.low, other.high - other.value)
        up = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - down, value + up)


def estimate_json(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """`name`, `name_low` and `name_high`, with null for what is not known."""
    numbers = [x if math.isfinite(x) else None for x in estimate] if estimate else [None] * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))


def point_json(point: float, tally: Tally) -> dict[str, float]:
    """A point of a curve, without its histogram."""
    counts = {key: getattr(tally, key) for key in ("frames", "word_errors", "wer")}
    low, high = tally.interval
    rest = {"wer_low": low, "wer_high": high, "mean_iterations": tally.mean_iterations}
    return {"point": point, **counts, **rest}
