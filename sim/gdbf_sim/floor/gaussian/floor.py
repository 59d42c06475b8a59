"""A floor by the method for Gaussian noise."""

from __future__ import annotations

import base64
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_sim.floor.failures import Failure, class_name
from gdbf_sim.floor.fields import bit_set, whole_number
from gdbf_sim.floor.floors import MOST_NODES, Floor
from gdbf_sim.floor.gaussian import decoding, rates
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.endings import regions_of, unpacked
from gdbf_sim.floor.gaussian.runs import EXAMPLES_OF_A_CLASS, GaussianRun
from gdbf_sim.floor.gaussian.samples import Sample, read_sample
from gdbf_sim.floor.intervals import Estimate

_CHECK_SHARE = 0.4
"""The runs at the counted point get this much of the time of a point that was asked for."""
_MOST_TRAPPING_SETS = 12
_MOST_CODEWORDS = 4
"""A floor keeps examples of so many classes."""


@dataclass(frozen=True)
class GaussianFloor(Floor):
    """A floor that has runs of their own for each point."""

    method: ClassVar[str] = "gaussian"
    planned_runs: ClassVar[int] = 8

    samples: tuple[Sample, ...] = ()

    @property
    def class_shares(self) -> dict[str, float]:
        points = [point for point in self.points if self.samples_at(point)]
        if not points:
            return {}
        samples = self.samples_at(min(points, key=self.noisiness))
        return rates.shares(samples, [sample.classes for sample in samples])

    @property
    def classes(self) -> list[list[Failure]]:
        """Some failures of each class, beginning with the class that has the largest share."""
        return _by_share(self.failures, self.class_shares)

    @property
    def least_size(self) -> float:
        return 1

    @property
    def time_shares(self) -> dict[float | None, float]:
        weights = dict.fromkeys(self.points, 1.0)
        if self.counted_point is not None:
            weights.setdefault(self.counted_point, _CHECK_SHARE)
        total = sum(weights.values())
        return {point: weight / total for point, weight in weights.items()}

    def check_point(self, point: float) -> None:
        decoding.check_point(self.channel, point)

    def samples_at(self, point: float | None) -> list[Sample]:
        return [sample for sample in self.samples if sample.point == point]

    def mean_rate(self, point: float) -> float:
        return rates.mean_rate(self.samples_at(point))

    def unchecked(self, point: float) -> Estimate:
        return rates.estimate(self.samples_at(point), point)

    def decoder_of(self, design: Design) -> RegionDecoder:
        return RegionDecoder(design, self.subject.decoder)

    def new_run(self, decoder: RegionDecoder, point: float | None, size: float) -> GaussianRun:
        assert point is not None
        earlier = self.samples_at(point)
        hints = rates.shares(earlier, [sample.components for sample in earlier])
        return GaussianRun(decoder, point, size, hints, (self.subject.seed, self.begun))

    def with_run(self, design: Design, run: GaussianRun) -> GaussianFloor:
        assert run.sample
        floor = dataclasses.replace(self, samples=(*self.samples, run.sample))
        if run.point not in self.points:
            return floor  # The failures at the counted point may be those of the waterfall.

        groups = _by_share([*self.failures, *run.failures], floor.class_shares)
        detected = [group for group in groups if not group[0].undetected]
        undetected = [group for group in groups if group[0].undetected]
        kept = detected[:_MOST_TRAPPING_SETS] + undetected[:_MOST_CODEWORDS]
        failures = tuple(failure for group in kept for failure in group)
        return dataclasses.replace(floor, failures=failures)

    def still_fails(self, design: Design) -> bool:
        decoder = self.decoder_of(design)
        return bool(decoder.decode(regions_of(decoder, list(self.failures))).bit_errors.all())

    def received_frames(self, design: Design, failures: Sequence[Failure]) -> NDArray[Any]:
        decoder = self.decoder_of(design)
        return decoder.received(regions_of(decoder, list(failures)))

    def with_stored_runs(self, stored: Mapping[str, Any]) -> GaussianFloor:
        samples = tuple(read_sample(entry) for entry in stored["samples"])
        for sample in samples:
            self.check_point(sample.point)
        return dataclasses.replace(self, samples=samples)

    def read_failure(self, stored: Mapping[str, Any]) -> Failure:
        n = self.subject.n
        frame = base64.b64decode(stored["frame"], validate=True)
        unpacked(frame, n)
        return Failure(
            errors=bit_set(stored["errors"], n, fewest=0),
            trap=bit_set(stored["trap"], n, fewest=0),
            unsatisfied=whole_number(stored["unsatisfied"], 0, MOST_NODES),
            frame=frame,
        )


def _by_share(failures: Iterable[Failure], shares: Mapping[str, float]) -> list[list[Failure]]:
    """Return the first few failures of each class, by the falling share of the class."""
    groups: dict[str, list[Failure]] = {}
    for failure in dict.fromkeys(failures):
        groups.setdefault(class_name(failure), []).append(failure)
    names = sorted(groups, key=lambda name: -shares.get(name, 0))
    return [groups[name][:EXAMPLES_OF_A_CLASS] for name in names]
