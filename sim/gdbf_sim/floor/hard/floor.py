"""A floor by the method for hard input."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from gdbf_model import Design, GdbfError
from gdbf_model.channels import BSC
from gdbf_model.codes.matrix import Bits
from gdbf_model.rules import PAPER, rule_of
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import Failure, by_class
from gdbf_sim.floor.fields import bit_set, whole_number
from gdbf_sim.floor.floors import MOST_NODES, Floor
from gdbf_sim.floor.hard import rates, shrinking
from gdbf_sim.floor.hard.runs import HardRun
from gdbf_sim.floor.hard.samples import Sample, read_sample
from gdbf_sim.floor.hard.sites import Site, likeliest, read_site
from gdbf_sim.floor.intervals import Estimate, bounds_only

_LONG_CODE = 8192
"""Past this length a run of size 1 can take many minutes, so the runs start smaller."""
_LONG_CODE_SIZE = 0.1


@dataclass(frozen=True)
class HardFloor(Floor):
    """A floor whose runs hold for every crossover, so that `at` takes any."""

    method: ClassVar[str] = "patterns"
    planned_runs: ClassVar[int] = 12

    samples: tuple[Sample, ...] = ()
    sites: tuple[Site, ...] = ()
    """The weak sites that finished runs hand on to later ones."""

    @staticmethod
    def suits(settings: Mapping[str, Any], decoder: str) -> bool:
        """Return whether the method finds the failures of this decoder.

        On a flash code with the layered rule, its runs agreed on a hundredth of the counted rate.
        """
        is_hard = settings["channel"] == BSC.name and decoder == "hardware"
        return is_hard and rule_of(settings) is PAPER

    @property
    def advice(self) -> str | None:
        if self._misses_failures:
            return "an earlier gdbf began this floor; with --restart it gets an estimate"
        return super().advice

    @property
    def classes(self) -> list[list[Failure]]:
        """The lightest failures of each class, beginning with the class that has the lightest."""
        return by_class(self.failures)

    @property
    def least_size(self) -> float:
        return _LONG_CODE_SIZE if self.subject.n > _LONG_CODE else 1

    @property
    def time_shares(self) -> dict[float | None, float]:
        return {None: 1}

    def check_point(self, point: float) -> None:
        if not 0 < point <= 0.5:
            raise GdbfError(f"the crossover probability {point:g} must be above 0 and at most 0.5")

    def samples_at(self, point: float | None) -> Sequence[Sample]:
        return self.samples

    def mean_rate(self, point: float) -> float:
        return rates.mean_rate(self.samples, self.subject.n, point)

    def unchecked(self, point: float) -> Estimate:
        estimate = rates.estimate(self.samples, self.subject.n, point)
        if self.samples and self._misses_failures:
            doubt = f"the method misses failures of {rule_of(self.subject.settings).title}"
            return bounds_only(point, estimate.wer_low, doubt)
        return estimate

    def decoder_of(self, design: Design) -> PatternDecoder:
        return PatternDecoder(design)

    def new_run(self, decoder: PatternDecoder, point: float | None, size: float) -> HardRun:
        return HardRun(decoder, self.sites, size, (self.subject.seed, self.begun))

    def with_run(self, design: Design, run: HardRun) -> HardFloor:
        assert run.sample
        groups = by_class([*self.failures, *run.failures])
        return dataclasses.replace(
            self,
            samples=(*self.samples, run.sample),
            sites=likeliest(design, [*self.sites, *run.found]),
            failures=tuple(failure for group in groups for failure in group),
        )

    def still_fails(self, design: Design) -> bool:
        return shrinking.all_fail(PatternDecoder(design), self.failures)

    def received_frames(self, design: Design, failures: Sequence[Failure]) -> Bits:
        return shrinking.received_frames(design, failures)

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "sites": self.sites}

    def with_stored_runs(self, stored: Mapping[str, Any]) -> HardFloor:
        if self.subject.channel != BSC.name:
            raise ValueError("the design's name or channel is not valid")
        n = self.subject.n
        samples = tuple(read_sample(entry, n) for entry in stored["samples"])
        sites = tuple(read_site(entry, n) for entry in stored["sites"])
        return dataclasses.replace(self, samples=samples, sites=sites)

    def read_failure(self, stored: Mapping[str, Any]) -> Failure:
        return Failure(
            errors=bit_set(stored["errors"], self.subject.n),
            trap=bit_set(stored["trap"], self.subject.n),
            unsatisfied=whole_number(stored["unsatisfied"], 0, MOST_NODES),
        )

    @property
    def _misses_failures(self) -> bool:
        """Whether this floor is from a file that an earlier release made for another rule."""
        return rule_of(self.subject.settings) is not PAPER
