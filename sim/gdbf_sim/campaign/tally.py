"""The counts of one decoder at one noise level, and the statistics that follow from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gdbf_sim.campaign.line_counts import LineCounts, histogram_json, total

CONFIDENCE = 0.95
MAX_FAILURES = 1000
"""How many failing frames a tally remembers, so that its size does not grow with the run."""
COUNT_KEYS = ("frames", "word_errors", "bit_errors", "undetected_errors")

_BOARD_KEYS = ("clocks", "iterations")
_COUNT_LIMIT = 2**80
_SECONDS_LIMIT = 1e15


@dataclass(frozen=True)
class Tally:
    """Counts over the first `frames` frames of a noise stream."""

    frames: int = 0
    word_errors: int = 0
    bit_errors: int = 0
    undetected_errors: int = 0
    """Word errors that the decoder flagged as converged: it reached another codeword."""
    histogram: Mapping[int, int] = field(default_factory=dict, repr=False)
    """Frames by their number of iterations."""
    failures: tuple[int, ...] = field(default=(), repr=False)
    """Where the first word errors are in the stream, counted from 0."""
    seconds: float = field(default=0.0, compare=False)
    """Wall time, summed over every command that added to it."""
    probe: str = field(default="", compare=False, repr=False)
    """A hash of how each frame of the first batch ended, which other code is unlikely to match."""
    line: LineCounts | None = None
    """The further counts of frames that arrive at a fixed period."""
    false_alarms: int | None = 0
    """Frames that did not converge, though each bit put out is right. None if not counted."""
    clocks: int = field(default=0, repr=False)
    """The clocks of all frames together, which only a board counts."""
    iterations: int = field(default=0, repr=False)
    """The iterations of all frames together, which a board counts in place of a histogram."""
    figures: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    """The figures that need the design as well as the counts, under their names in JSON and CSV.

    A retry has those of its policy, and frames at a fixed period have `load` and `fifo_beats`.
    They are worked out when a point ends, and a sum of tallies has none.
    """

    @property
    def fifo_beats(self) -> int | None:
        """The depth of FIFO that a source needs if it cannot wait; None without a period."""
        beats = self.figures.get("fifo_beats")
        return None if beats is None else int(beats)

    @property
    def flagged_frames(self) -> int | None:
        """The frames that the decoder's status calls failed, which a link would discard."""
        if self.false_alarms is None:
            return None
        return self.word_errors - self.undetected_errors + self.false_alarms

    @property
    def flagged_share(self) -> float | None:
        if self.flagged_frames is None:
            return None
        return self.flagged_frames / max(self.frames, 1)

    @property
    def wer(self) -> float:
        """The word error rate; 0 without frames."""
        return self.word_errors / max(self.frames, 1)

    def ber(self, n: int) -> float:
        """Return the bit error rate over the `n` bits of a frame that come out."""
        return self.bit_errors / max(self.frames * n, 1)

    @property
    def mean_iterations(self) -> float:
        return (total(self.histogram) + self.iterations) / max(self.frames, 1)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson interval of `wer`. With no errors, a one-sided upper bound.

        Errors in bursts count as fewer errors in fewer frames, and the upper end allows for one
        more burst as large as any seen, as in the gamma interval of Fay and Feuer.
        """
        from scipy.special import betaincinv

        errors = self.word_errors
        right = self.frames - errors
        tail = (1 - CONFIDENCE) / 2 if errors else 1 - CONFIDENCE

        low = 0.0
        if errors:
            weight = self.burstiness
            low = float(betaincinv(errors / weight, right / weight + 1, tail))

        high = 1.0
        if right:
            extra = max(self.line.burst, default=1) if self.line else 1
            weight = (self.burstiness * errors + extra**2) / (errors + extra)
            high = float(betaincinv((errors + extra) / weight, right / weight, 1 - tail))
        return low, high

    @property
    def burstiness(self) -> float:
        """The factor by which bursts multiply the variance of the number of errors."""
        if not self.line or not self.word_errors:
            return 1.0
        return sum(size**2 * count for size, count in self.line.burst.items()) / self.word_errors

    def __add__(self, later: Tally) -> Tally:
        false_alarms = None
        if self.false_alarms is not None and later.false_alarms is not None:
            false_alarms = self.false_alarms + later.false_alarms
        return Tally(
            frames=self.frames + later.frames,
            word_errors=self.word_errors + later.word_errors,
            bit_errors=self.bit_errors + later.bit_errors,
            undetected_errors=self.undetected_errors + later.undetected_errors,
            histogram=dict(Counter(self.histogram) + Counter(later.histogram)),
            failures=(self.failures + later.failures)[:MAX_FAILURES],
            seconds=self.seconds + later.seconds,
            probe=self.probe or later.probe,
            false_alarms=false_alarms,
            clocks=self.clocks + later.clocks,
            iterations=self.iterations + later.iterations,
        )

    def to_json(self) -> dict[str, Any]:
        """Return every count as plain JSON values."""
        stored = {key: getattr(self, key) for key in COUNT_KEYS}
        stored["flagged_frames"] = self.flagged_frames
        stored["seconds"] = round(self.seconds, 3)
        stored["iteration_histogram"] = histogram_json(self.histogram)
        stored["failures"] = list(self.failures)
        if self.probe:
            stored["probe"] = self.probe
        if self.clocks:
            stored |= {key: getattr(self, key) for key in _BOARD_KEYS}
        if self.line:
            stored |= self.line.to_json()
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Tally:
        """Read what `to_json` returned. A ValueError says what is missing or does not add up."""
        counts: dict[str, Any] = {key: _count(key, stored.get(key)) for key in COUNT_KEYS}
        histogram = stored.get("iteration_histogram")
        if not isinstance(histogram, dict) or not all(key.isdecimal() for key in histogram):
            raise ValueError("iteration_histogram must map iterations to frames")
        failures = stored.get("failures")
        if not isinstance(failures, list):
            raise ValueError("failures must be a list")
        seconds = stored.get("seconds")
        if not isinstance(seconds, int | float) or not 0 <= seconds < _SECONDS_LIMIT:
            raise ValueError("seconds must be a number of at least 0")
        counts |= {key: _count(key, stored.get(key, 0)) for key in _BOARD_KEYS}

        tally = cls(
            **counts,
            histogram={int(key): _count("iteration_histogram", n) for key, n in histogram.items()},
            failures=tuple(_count("failures", frame) for frame in failures),
            seconds=float(seconds),
            probe=str(stored.get("probe", "")),
            line=LineCounts.from_json(stored) if "backlog" in stored else None,
            false_alarms=_false_alarms(stored),
        )
        tally._check_consistent()
        return tally

    def _check_consistent(self) -> None:
        if self.line and total(self.line.burst) != self.word_errors:
            raise ValueError("burst_histogram does not add up to word_errors")
        frames_in_histogram = 0 if self.clocks else self.frames
        if sum(self.histogram.values()) != frames_in_histogram:
            raise ValueError("iteration_histogram does not add up to frames")
        if not self.undetected_errors <= self.word_errors <= min(self.frames, self.bit_errors):
            raise ValueError("word_errors does not fit the other counts")
        if not 0 <= (self.false_alarms or 0) <= self.frames - self.word_errors:
            raise ValueError("flagged_frames does not fit the other counts")
        if any(frame >= self.frames for frame in self.failures):
            raise ValueError("failures lists a frame that was not run")


def _false_alarms(stored: Mapping[str, Any]) -> int | None:
    """Return the false alarms of a stored tally. One without `flagged_frames` had none."""
    detected: int = stored["word_errors"] - stored["undetected_errors"]
    flagged = stored.get("flagged_frames", max(detected, 0))
    if flagged is None:
        return None
    return _count("flagged_frames", flagged) - detected


def _count(key: str, value: object) -> int:
    if type(value) is not int or not 0 <= value < _COUNT_LIMIT:
        raise ValueError(f"{key} must hold a whole number of at least 0")
    return value
