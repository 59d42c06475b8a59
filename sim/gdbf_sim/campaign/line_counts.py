"""What a tally also counts when frames arrive at a fixed period, and figures from histograms.

A histogram maps each value to the number of frames that had it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_TYPICAL_FRAMES = 100_000
_HIGH_SHARE = 0.99
_HISTOGRAMS = ("latency", "queue", "burst", "needs")
_NUMBERS = ("cut_frames", "needed", "worst_latency", "open_burst")
_BACKLOG_TIMES = 2
_NUMBER_LIMIT = 2**62
"""A stored number must be below this, to fit the kernels' words with room for sums."""


@dataclass(frozen=True)
class LineCounts:
    """Counts over an unbroken stream of frames, and the state in which it goes on."""

    cut_frames: int = 0
    """The frames that had to end before they converged or reached `max_iterations`."""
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
    """The `Backlog` that the last frame left."""
    needs: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Frames by the iterations that they would have taken. It lacks any that gdbf 0.2 counted."""
    worst_wait: int | None = None
    """The most clocks from a frame's first beat until the core's input was free, if counted."""

    def figures(self) -> dict[str, float]:
        """Return the figures that follow from these counts, under their names in JSON and CSV."""
        return {
            "cut_frames": self.cut_frames,
            "largest_burst": max(self.burst, default=0),
            "mean_latency": mean(self.latency),
            # The histogram of latencies is rounded up, and may so go past the worst.
            "latency_99": min(quantile(self.latency, _HIGH_SHARE), self.worst_latency),
            "worst_latency": self.worst_latency,
            "mean_queue": mean(self.queue),
            "queue_99": quantile(self.queue, _HIGH_SHARE),
            "worst_queue": max(self.queue, default=0),
        }

    def to_json(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in _NUMBERS}
        for name in _HISTOGRAMS:
            stored[f"{name}_histogram"] = histogram_json(getattr(self, name))
        stored["backlog"] = list(self.backlog)
        if self.worst_wait is not None:
            stored["worst_wait"] = self.worst_wait
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> LineCounts:
        """Read what `to_json` returned. A ValueError says that something is missing."""
        incomplete = ValueError("the counts of the queue are incomplete")
        stored = {"needs_histogram": {}, **stored}
        try:
            fields = {name: stored[name] for name in _NUMBERS}
            if "worst_wait" in stored:
                fields["worst_wait"] = stored["worst_wait"]
            backlog = tuple(stored["backlog"])
            numbers = [*fields.values(), *backlog]
            for name in _HISTOGRAMS:
                histogram = stored[f"{name}_histogram"]
                fields[name] = {int(value): count for value, count in histogram.items()}
                numbers += fields[name].values()
        except (KeyError, TypeError, AttributeError, ValueError):
            raise incomplete from None

        all_whole = all(type(number) is int and abs(number) < _NUMBER_LIMIT for number in numbers)
        if not all_whole or len(backlog) != _BACKLOG_TIMES:
            raise incomplete
        return cls(**fields, backlog=backlog)


def histogram_json(histogram: Mapping[int, int]) -> dict[str, int]:
    """Return a histogram as JSON stores it, with its values in order and as text."""
    return {str(value): count for value, count in sorted(histogram.items())}


def typical_frames(histogram: Mapping[int, int]) -> NDArray[np.int64]:
    """Return iterations at even quantiles. They are shuffled, as order matters with buffers."""
    values = np.array(sorted(histogram))
    cumulative = np.cumsum([histogram[value] for value in values])
    frames = cumulative[-1]
    size = min(int(frames), _TYPICAL_FRAMES)
    ranks = (np.arange(size) + 0.5) * frames / size
    return np.random.default_rng(0).permutation(values[np.searchsorted(cumulative, ranks)])


def quantile(histogram: Mapping[int, int], share: float) -> int:
    """Return the least value that this share of the frames does not exceed."""
    frames_left = share * sum(histogram.values())
    for value in sorted(histogram):
        frames_left -= histogram[value]
        if frames_left <= 0:
            return value
    return max(histogram, default=0)


def total(histogram: Mapping[int, int]) -> int:
    """Return the sum of the values of all frames."""
    return sum(value * count for value, count in histogram.items())


def mean(histogram: Mapping[int, int]) -> float:
    return total(histogram) / max(sum(histogram.values()), 1)


class HistogramBin(NamedTuple):
    """The frames with a value from `low` to `high`, and their share of all frames."""

    low: int
    high: int
    frames: int
    share: float


def doubling_bins(histogram: Mapping[int, int]) -> list[HistogramBin]:
    """Gather a histogram into the bins 0, 1, 2 to 3, 4 to 7 and so on. Empty bins are left out."""
    by_bit_length: Counter[int] = Counter()
    for value, count in sorted(histogram.items()):
        by_bit_length[value.bit_length()] += count

    bins = []
    for bit_length, frames in by_bit_length.items():
        end = 1 << bit_length
        high = min(end - 1, max(histogram))
        bins.append(HistogramBin(end // 2, high, frames, frames / by_bit_length.total()))
    return bins
