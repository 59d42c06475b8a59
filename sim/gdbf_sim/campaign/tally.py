"""The counts of one decoder at one noise level, and the statistics that follow from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gdbf_sim.campaign.line_counts import LineCounts

CONFIDENCE = 0.95
MAX_FAILURES = 1000
"""How many failing frames a tally remembers, so that its size does not grow with the run."""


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
    """For frames that arrive at a fixed period."""
    false_alarms: int | None = 0
    """Frames that did not converge, though each bit put out is right. None if not counted."""
    clocks: int = field(default=0, repr=False)
    iterations: int = field(default=0, repr=False)
    """A board counts these two sums, and keeps no histogram."""

    @property
    def flagged_frames(self) -> int | None:
        """Those that the decoder's status calls failed, which a link would discard."""
        detected = self.word_errors - self.undetected_errors
        return None if self.false_alarms is None else detected + self.false_alarms

    @property
    def flagged_share(self) -> float | None:
        return None if self.flagged_frames is None else self.flagged_frames / max(self.frames, 1)

    @property
    def wer(self) -> float:
        """The word error rate; 0 without frames."""
        return self.word_errors / max(self.frames, 1)

    def ber(self, n: int) -> float:
        """The bit error rate over the `n` bits of a frame that come out."""
        return self.bit_errors / max(self.frames * n, 1)

    @property
    def mean_iterations(self) -> float:
        total = sum(iterations * count for iterations, count in self.histogram.items())
        return (total + self.iterations) / max(self.frames, 1)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson interval of `wer`. With no errors, a one-sided upper bound.

        Errors in bursts count as fewer errors in fewer frames, and the upper end allows for one
        more burst as large as any seen, as in the gamma interval of Fay and Feuer.
        """
        from scipy.special import betaincinv

        errors, right = self.word_errors, self.frames - self.word_errors
        tail, weight = (1 - CONFIDENCE) / (2 if errors else 1), self.burstiness
        low = float(betaincinv(errors / weight, right / weight + 1, tail)) if errors else 0.0
        more = max(self.line.burst, default=1) if self.line else 1
        weight = (weight * errors + more**2) / (errors + more)
        high = (
            float(betaincinv((errors + more) / weight, right / weight, 1 - tail)) if right else 1.0
        )
        return low, high

    @property
    def burstiness(self) -> float:
        """By how much bursts multiply the variance of the number of errors."""
        if not self.line or not self.word_errors:
            return 1.0
        return sum(size**2 * n for size, n in self.line.burst.items()) / self.word_errors

    def __add__(self, later: Tally) -> Tally:
        ours, theirs = self.false_alarms, later.false_alarms
        return Tally(
            self.frames + later.frames,
            self.word_errors + later.word_errors,
            self.bit_errors + later.bit_errors,
            self.undetected_errors + later.undetected_errors,
            dict(Counter(self.histogram) + Counter(later.histogram)),
            (self.failures + later.failures)[:MAX_FAILURES],
            self.seconds + later.seconds,
            self.probe or later.probe,
            false_alarms=None if ours is None or theirs is None else ours + theirs,
            clocks=self.clocks + later.clocks,
            iterations=self.iterations + later.iterations,
        )

    def to_json(self) -> dict[str, Any]:
        """Every field, as plain JSON values."""
        return {
            **{key: getattr(self, key) for key in _COUNTS},
            "flagged_frames": self.flagged_frames,
            "seconds": round(self.seconds, 3),
            "iteration_histogram": {
                str(key): count for key, count in sorted(self.histogram.items())
            },
            "failures": list(self.failures),
            **({"probe": self.probe} if self.probe else {}),
            **({key: getattr(self, key) for key in _SUMS} if self.clocks else {}),
            **(self.line.to_json() if self.line else {}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Tally:
        """The inverse of `to_json`. A ValueError says what is missing or does not add up."""
        counts = {key: _count(key, stored.get(key)) for key in _COUNTS}
        histogram, failures = stored.get("iteration_histogram"), stored.get("failures")
        seconds = stored.get("seconds")
        if not isinstance(histogram, dict) or not all(key.isdecimal() for key in histogram):
            raise ValueError("iteration_histogram must map iterations to frames")
        if not isinstance(failures, list):
            raise ValueError("failures must be a list")
        if not isinstance(seconds, int | float) or not 0 <= seconds < 1e15:
            raise ValueError("seconds must be a number of at least 0")
        detected = counts["word_errors"] - counts["undetected_errors"]
        flagged = stored.get("flagged_frames", max(detected, 0))
        counts |= {key: _count(key, stored.get(key, 0)) for key in _SUMS}
        tally = cls(
            **counts,
            histogram={int(key): _count("iteration_histogram", n) for key, n in histogram.items()},
            failures=tuple(_count("failures", frame) for frame in failures),
            seconds=float(seconds),
            probe=str(stored.get("probe", "")),
            line=LineCounts.from_json(stored) if "backlog" in stored else None,
            false_alarms=None if flagged is None else _count("flagged_frames", flagged) - detected,
        )
        if (
            tally.line
            and sum(size * n for size, n in tally.line.burst.items()) != tally.word_errors
        ):
            raise ValueError("burst_histogram does not add up to word_errors")
        if sum(tally.histogram.values()) != (0 if tally.clocks else tally.frames):
            raise ValueError("iteration_histogram does not add up to frames")
        if not tally.undetected_errors <= tally.word_errors <= min(tally.frames, tally.bit_errors):
            raise ValueError("word_errors does not fit the other counts")
        if not 0 <= (tally.false_alarms or 0) <= tally.frames - tally.word_errors:
            raise ValueError("flagged_frames does not fit the other counts")
        if any(frame >= tally.frames for frame in tally.failures):
            raise ValueError("failures lists a frame that was not run")
        return tally


_COUNTS = ("frames", "word_errors", "bit_errors", "undetected_errors")
_SUMS = ("clocks", "iterations")


def _count(key: str, value: object) -> int:
    if type(value) is not int or not 0 <= value < 2**80:
        raise ValueError(f"{key} must hold a whole number of at least 0")
    return value
