"""A floor: all runs on one design, and the file that stores them."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.records import read_record
from gdbf_model.files.storage import write_file
from gdbf_model.keys.identifiers import name_problem
from gdbf_sim.campaign.runs import Run
from gdbf_sim.floor.failures import Failure, by_class
from gdbf_sim.floor.intervals import Estimate, estimate
from gdbf_sim.floor.samples import Sample
from gdbf_sim.floor.sites import Site

FORMAT = 1
KIND = "gdbf floor"
LAYERED = "the method misses failures of the layered rule"
"""Runs on a flash code agreed on a hundredth of the counted rate, so only the lower end holds."""


@dataclass(frozen=True)
class Floor:
    """What `estimate_floor` found. The runs hold for every crossover, so `at` takes any."""

    subject: Run
    """The design, the decoder and the seed, with no counts. Its `n` is the bits sent."""
    points: tuple[float, ...] = ()
    samples: tuple[Sample, ...] = ()
    sites: tuple[Site, ...] = ()
    failures: tuple[Failure, ...] = ()
    begun: int = 0
    """Runs started so far. Each has its own random numbers."""
    unfinished: int = dataclasses.field(default=0, compare=False)
    """Those that the time limit cut off, and that the next call will go on with."""

    def at(self, point: float) -> Estimate:
        check_crossover(point)
        found = estimate(self.samples, self.subject.n, point)
        if self.samples and self.subject.settings.get("layers"):
            return Estimate(point, None, found.wer_low, 1, None, LAYERED)
        return found

    @property
    def estimates(self) -> list[Estimate]:
        return [self.at(point) for point in self.points]

    @property
    def classes(self) -> list[list[Failure]]:
        """The lightest failures of each class, and the class with the lightest first."""
        return by_class(self.failures)

    def summary(self) -> dict[str, Any]:
        """The results, as plain JSON values."""
        classes = [
            {
                "class": group[0].kind,
                "undetected": group[0].undetected,
                "lightest": len(group[0].errors),
                "patterns": [vars(failure) for failure in group],
            }
            for group in self.classes
        ]
        return {
            "kind": KIND,
            "format": FORMAT,
            "decoder": self.subject.decoder,
            "seed": self.subject.seed,
            "n": self.subject.n,
            "design": dict(self.subject.settings),
            "points": [vars(found) for found in self.estimates],
            "runs": len(self.samples),
            "classes": classes,
        }

    def to_json(self) -> dict[str, Any]:
        """The results, and all that is needed to go on."""
        samples = [vars(sample) for sample in self.samples]
        return {**self.summary(), "begun": self.begun, "samples": samples, "sites": self.sites}

    def save(self, path: str | os.PathLike[str]) -> None:
        write_file(Path(path), json.dumps(self.to_json()) + "\n")


def check_crossover(point: float) -> None:
    if not 0 < point <= 0.5:
        raise GdbfError(f"the crossover probability {point:g} must be above 0 and at most 0.5")


def load_floor(path: str | os.PathLike[str], *, to_update: bool = False) -> Floor:
    """The floor in a JSON file that `gdbf floor` wrote or printed."""
    stored = read_record(Path(path), "floor", FORMAT, "floor", to_update=to_update)
    try:
        return _from_json(stored)
    except KeyError as error:
        raise GdbfError(f"{path}: damaged floor: {error} is missing") from None
    except (TypeError, ValueError, OverflowError, GdbfError) as error:
        raise GdbfError(f"{path}: damaged floor: {error}") from None


def _from_json(stored: dict[str, Any]) -> Floor:
    settings, n = dict(stored["design"]), _whole(stored["n"], 1, 2**20)
    if settings["channel"] != "bsc" or name_problem(str(settings["name"])):
        raise ValueError("the design's name or channel is not valid")

    def bits(values: Iterable[Any]) -> tuple[int, ...]:
        found = tuple(sorted({_whole(bit, 0, n - 1) for bit in values}))
        _whole(len(found), 1, n)
        return found

    points = tuple(float(entry["point"]) for entry in stored["points"])
    for point in points:
        check_crossover(point)
    return Floor(
        Run(settings, n, str(stored["decoder"]), _whole(stored["seed"], 0, math.inf)),
        points,
        tuple(_sample(entry, n) for entry in stored["samples"]),
        tuple(
            Site(
                bits(where), _whole(errors, 1, min(len(bits(where)), 255)), _whole(times, 1, 2**40)
            )
            for where, errors, times in stored["sites"]
        ),
        tuple(
            Failure(bits(one["errors"]), bits(one["trap"]), _whole(one["unsatisfied"], 0, 2**20))
            for group in stored["classes"]
            for one in group["patterns"]
        ),
        _whole(stored["begun"], len(stored["samples"]), 2**40),
    )


def _sample(entry: dict[str, Any], n: int) -> Sample:
    size, seconds = float(entry["size"]), float(entry["seconds"])
    names = [field.name for field in dataclasses.fields(Sample)[3:]]
    columns = [tuple(map(float, entry[name])) for name in names]
    numbers = [size, seconds, *(value for column in columns for value in column)]
    if len(set(map(len, columns))) > 1 or not 0 < len(columns[0]) <= n + 1:
        raise ValueError("a run's lists have the wrong length")
    if not size or not all(0 <= number < 1e12 for number in numbers):
        raise ValueError("a run has a number out of range")
    return Sample(size, seconds, _whole(entry["enumerated"], 1, n), *columns)


def _whole(value: Any, least: int, most: float) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{str(value)[:24]} must be a whole number from {least} to {most}")
    return value
