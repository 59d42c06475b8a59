"""A floor: all runs and counts on one design, and what they say together.

A method's estimate is held against a count wherever the floor has both. If the two disagree, the
method misses failures of this design, and every point gets only bounds.
"""

from __future__ import annotations

import base64
import dataclasses
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.channels import CHANNELS, Channel
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.floor import intervals
from gdbf_sim.floor.failures import Failure, class_name
from gdbf_sim.floor.intervals import Estimate

FORMAT = 1
KIND = "gdbf floor"
MOST_NODES = 2**20
"""A file may name at most this many bits or checks."""
ERRORS_FOR_A_CHECK = 10

_TOLERANCE = 1.5
"""An estimate disagrees with a count if it lies outside the count's interval by this factor."""
_DISAGREES = "the estimate disagrees with a count"


@dataclass(frozen=True)
class Check:
    """A count, and the method's estimate at the same point."""

    point: float
    frames: int
    word_errors: int
    estimated: float
    small_set_share: float | None
    """The share of the estimate that is in small sets. Near 0, the count is in the waterfall."""
    agrees: bool


@dataclass(frozen=True)
class Floor(ABC):
    """What `estimate_floor` found. Each method has a subclass, which makes and reads its runs."""

    method: ClassVar[str]
    """The method's name in a file."""
    planned_runs: ClassVar[int]
    """A time limit is cut into about this many runs a point. Fewer and larger ones miss less."""

    subject: Run
    """The design, the decoder and the seed, with no counts. Its `n` is the bits sent."""
    points: tuple[float, ...] = ()
    samples: tuple[Any, ...] = ()
    """The result of each finished run. It has the run's `size` and its `seconds`."""
    failures: tuple[Failure, ...] = ()
    counts: Mapping[float, Tally] = field(default_factory=dict)
    """What `gdbf simulate` would count with this seed, by point."""
    begun: int = 0
    """The number of runs started so far. Each has its own random numbers."""
    unfinished: int = field(default=0, compare=False)
    """The number of runs that the time limit cut off, and that the next call will go on with."""

    def at(self, point: float) -> Estimate:
        """Estimate the error rates at a point."""
        self.check_point(point)
        estimate = self.unchecked(point)
        if not all(check.agrees for check in self.checks):
            low = estimate.wer_low
            if estimate.wer is not None:
                low = estimate.wer / intervals.MARKOV_FACTOR
            estimate = intervals.bounds_only(point, low, _DISAGREES)
        return self._within_counts(estimate) if estimate.doubt else estimate

    @property
    def estimates(self) -> list[Estimate]:
        return [self.at(point) for point in self.points]

    @property
    def checks(self) -> list[Check]:
        """The comparisons at the quietest point that has enough errors, and at any beyond it."""
        checks = []
        for point in sorted(self.counts, key=self.noisiness):
            if self.has_enough_runs(point):
                checks.append(self._check(point))
                if self.counts[point].word_errors >= ERRORS_FOR_A_CHECK:
                    break
        return checks

    @property
    def counted_point(self) -> float | None:
        """The quietest point at which enough errors were counted to check the method."""
        counts = self.counts.items()
        enough = [point for point, tally in counts if tally.word_errors >= ERRORS_FOR_A_CHECK]
        return min(enough, key=self.noisiness, default=None)

    @property
    def advice(self) -> str | None:
        """What a user can do about the points that have only bounds, if there are any."""
        doubtful = [estimate for estimate in self.estimates if estimate.doubt]
        if not doubtful:
            return None
        if doubtful[0].doubt == _DISAGREES:
            return (
                f"{_DISAGREES}, so there are only bounds; if more --minutes do not settle that, "
                "count the errors with `simulate` or `measure`"
            )
        points = ", ".join(f"{estimate.point:g}" for estimate in doubtful)
        return f"there are only bounds at {points}; more --minutes may settle them"

    @property
    def channel(self) -> Channel:
        return CHANNELS[self.subject.channel]

    def noisiness(self, point: float) -> float:
        """Return a number that rises with the point's noise."""
        return -point if self.channel.in_decibels else point

    def has_enough_runs(self, point: float | None) -> bool:
        """Return whether the runs that hold for a point can give an interval."""
        sizes = np.array([sample.size for sample in self.samples_at(point)])
        return len(sizes) > 0 and intervals.effective_runs(sizes) >= intervals.FEWEST_RUNS

    @property
    def class_shares(self) -> dict[str, float]:
        """Each class's share of the WER at the quietest point, if the method measures that."""
        return {}

    @property
    @abstractmethod
    def classes(self) -> list[list[Failure]]:
        """Some failures of each class, beginning with the class that matters most."""

    @property
    @abstractmethod
    def least_size(self) -> float:
        """The size of the first runs, unless the caller chooses one."""

    @property
    @abstractmethod
    def time_shares(self) -> dict[float | None, float]:
        """The share of the time for the runs at each point. Runs at None hold for all points."""

    @abstractmethod
    def check_point(self, point: float) -> None:
        """Refuse a point at which the method cannot estimate."""

    @abstractmethod
    def samples_at(self, point: float | None) -> Sequence[Any]:
        """Return the results of the runs that hold for a point."""

    @abstractmethod
    def mean_rate(self, point: float) -> float:
        """Return the mean of the runs' word error rates, whether or not it can be trusted."""

    @abstractmethod
    def unchecked(self, point: float) -> Estimate:
        """Return what the runs alone say about a point."""

    @abstractmethod
    def decoder_of(self, design: Design) -> Any:
        """Return the design's decoder in the form that `new_run` takes."""

    @abstractmethod
    def new_run(self, decoder: Any, point: float | None, size: float) -> Any:
        """Return the next run. It has a `point`, and an `advance` that in the end sets `sample`."""

    @abstractmethod
    def with_run(self, design: Design, run: Any) -> Floor:
        """Return the floor with a finished run added."""

    @abstractmethod
    def still_fails(self, design: Design) -> bool:
        """Return whether the design fails on every one of the floor's failures."""

    @abstractmethod
    def received_frames(self, design: Design, failures: Sequence[Failure]) -> NDArray[Any]:
        """Return each failure as the frame that is received if the zero codeword is sent."""

    @abstractmethod
    def with_stored_runs(self, stored: Mapping[str, Any]) -> Floor:
        """Return the floor with the runs of a file. Raise ValueError if they are damaged."""

    @abstractmethod
    def read_failure(self, stored: Mapping[str, Any]) -> Failure:
        """Return a failure of a file. Raise ValueError if it is damaged."""

    def summary(self) -> dict[str, Any]:
        """Return the results as plain JSON values."""
        shares = self.class_shares
        return {
            "kind": KIND,
            "format": FORMAT,
            "method": self.method,
            "decoder": self.subject.decoder,
            "seed": self.subject.seed,
            "n": self.subject.n,
            "design": dict(self.subject.settings),
            "points": [vars(estimate) for estimate in self.estimates],
            "checks": [vars(check) for check in self.checks],
            "runs": len(self.samples),
            "classes": [_class_json(group, shares) for group in self.classes],
        }

    def to_json(self) -> dict[str, Any]:
        """Return the results, and all that is needed to go on."""
        return {
            **self.summary(),
            "begun": self.begun,
            "samples": [vars(sample) for sample in self.samples],
            "counts": [{"point": point, **tally.to_json()} for point, tally in self.counts.items()],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        write_file(Path(path), json.dumps(self.to_json()) + "\n")

    def _check(self, point: float) -> Check:
        tally = self.counts[point]
        low, high = tally.interval
        rate = self.mean_rate(point)
        small_sets = self.unchecked(point).small_sets
        return Check(
            point=point,
            frames=tally.frames,
            word_errors=tally.word_errors,
            estimated=rate,
            small_set_share=None if small_sets is None else small_sets / rate,
            agrees=bool(low / _TOLERANCE <= rate <= high * _TOLERANCE),
        )

    def _within_counts(self, bounds: Estimate) -> Estimate:
        """Narrow the bounds by the counts, since the error rate rises with the noise."""
        low = bounds.wer_low
        high = bounds.wer_high
        for point, tally in self.counts.items():
            counted_low, counted_high = tally.interval
            if self.noisiness(point) <= self.noisiness(bounds.point):
                low = max(low, counted_low)
            if self.noisiness(point) >= self.noisiness(bounds.point):
                high = min(high, counted_high)
        return intervals.capped(dataclasses.replace(bounds, wer_low=low), high)


def _class_json(group: list[Failure], shares: Mapping[str, float]) -> dict[str, Any]:
    first = group[0]
    return {
        "class": first.kind,
        "undetected": first.undetected,
        "share": shares.get(class_name(first)),
        "lightest": len(first.errors),
        "patterns": [_failure_json(failure) for failure in group],
    }


def _failure_json(failure: Failure) -> dict[str, Any]:
    stored: dict[str, Any] = {
        "errors": failure.errors,
        "trap": failure.trap,
        "unsatisfied": failure.unsatisfied,
    }
    if failure.frame:
        stored["frame"] = base64.b64encode(failure.frame).decode()
    return stored
