"""A measured figure with its interval."""

from __future__ import annotations

import math
from typing import NamedTuple

from gdbf_sim.campaign import Tally

NORMAL_95 = 1.96
"""The half-width of a 95% interval, in standard deviations of a normal distribution."""


class Interval(NamedTuple):
    """A value and the ends of its 95% interval. An end that is not known is infinite."""

    value: float
    low: float
    high: float

    def below(self, other: Interval) -> bool:
        """Return whether this interval lies wholly below the other."""
        return self.high < other.low

    def minus(self, other: Interval) -> Interval:
        """Return the difference, taking the two figures as independent."""
        value = self.value - other.value
        down = math.hypot(self.value - self.low, other.high - other.value)
        up = math.hypot(self.high - self.value, other.value - other.low)
        return Interval(value, value - down, value + up)


def interval_json(name: str, interval: Interval | None) -> dict[str, float | None]:
    """Return the keys `name`, `name_low` and `name_high`, with None for what is not known."""
    keys = (name, f"{name}_low", f"{name}_high")
    if interval is None:
        return dict.fromkeys(keys)
    numbers = [number if math.isfinite(number) else None for number in interval]
    return dict(zip(keys, numbers, strict=True))


def point_json(point: float, tally: Tally) -> dict[str, float]:
    """Return a point of a curve, without its histogram."""
    low, high = tally.interval
    return {
        "point": point,
        "frames": tally.frames,
        "word_errors": tally.word_errors,
        "wer": tally.wer,
        "wer_low": low,
        "wer_high": high,
        "mean_iterations": tally.mean_iterations,
    }
