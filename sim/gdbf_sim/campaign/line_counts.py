"""What a tally also counts when frames arrive at a fixed period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPICAL_FRAMES = 100_000
_HISTOGRAMS = ("latency", "queue", "burst", "needs")
_NUMBERS = ("cut_frames", "needed", "worst_latency", "open_burst")


@dataclass(frozen=True)
class LineCounts:
    """Counts over an unbroken stream of frames, and the state in which it goes on."""

    cut_frames: int = 0
    """Those that had to end before they converged or reached `max_iterations`."""
    needed: int = 0
    """The iterations that the frames would have taken if none had given way."""
    worst_latency: int = 0
    latency: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Frames by the clocks from their last beat in to their first out, rounded up to 3 digits."""
    queue: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Frames by how many others had arrived behind them when their decoding ended."""
    burst: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Busy spells by their word errors, if they had any."""
    open_burst: int = 0
    """The word errors of the spell that has not ended, which `burst` includes."""
    backlog: tuple[int, ...] = ()
    needs: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Frames by the iterations that they would have taken. Those of gdbf 0.2 are not in it."""

    def to_json(self) -> dict[str, Any]:
        histograms = {
            f"{name}_histogram": {str(key): n for key, n in sorted(getattr(self, name).items())}
            for name in _HISTOGRAMS
        }
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        return {**numbers, **histograms, "backlog": list(self.backlog)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> LineCounts:
        """The inverse of `to_json`. A ValueError says that something is missing."""
        try:
            stored = {"needs_histogram": {}, **stored}
            values = {name: stored[name] for name in _NUMBERS}
            numbers = [*values.values(), *stored["backlog"]]
            for name in _HISTOGRAMS:
                values[name] = {int(key): n for key, n in stored[f"{name}_histogram"].items()}
                numbers += values[name].values()
            whole = all(type(number) is int and abs(number) < 2**62 for number in numbers)
        except (KeyError, TypeError, AttributeError, ValueError):
            whole = False
        if not whole or len(stored["backlog"]) != 2:
            raise ValueError("the counts of the queue are incomplete")
        return cls(**values, backlog=tuple(stored["backlog"]))


def typical_frames(histogram: Mapping[int, int]) -> NDArray[np.int64]:
    """Iterations at even quantiles. They are shuffled, as with buffers their order matters."""
    steps = np.array(sorted(histogram))
    below = np.cumsum([histogram[step] for step in steps])
    size = min(int(below[-1]), _TYPICAL_FRAMES)
    sample = steps[np.searchsorted(below, (np.arange(size) + 0.5) * below[-1] / size)]
    return np.random.default_rng(0).permutation(sample)


def quantile(histogram: Mapping[int, int], share: float) -> int:
    """The least value that this share of the frames does not exceed."""
    left = share * sum(histogram.values())
    for value in sorted(histogram):
        if (left := left - histogram[value]) <= 0:
            return value
    return max(histogram, default=0)


def mean(histogram: Mapping[int, int]) -> float:
    return sum(value * n for value, n in histogram.items()) / max(sum(histogram.values()), 1)
