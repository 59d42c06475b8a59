"""A floor: all runs on one design, and the file that stores them."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.records import read_record
from gdbf_model.files.storage import write_file
from gdbf_model.keys.identifiers import name_problem
from gdbf_sim.campaign.runs import Run
from gdbf_sim.floor import hard
from gdbf_sim.floor.failures import Failure, by_class
from gdbf_sim.floor.fields import MOST_RUNS, bit_set, whole_number
from gdbf_sim.floor.intervals import Estimate, bounds_only

FORMAT = 1
KIND = "gdbf floor"

_MOST_NODES = 2**20
"""A file may name at most this many bits or checks."""


@dataclass(frozen=True)
class Floor:
    """What `estimate_floor` found. The runs hold for every crossover, so `at` takes any."""

    subject: Run
    """The design, the decoder and the seed, with no counts. Its `n` is the bits sent."""
    points: tuple[float, ...] = ()
    samples: tuple[hard.Sample, ...] = ()
    """The result of each finished run."""
    sites: tuple[hard.Site, ...] = ()
    """The weak sites that finished runs hand on to later ones."""
    failures: tuple[Failure, ...] = ()
    begun: int = 0
    """The number of runs started so far. Each has its own random numbers."""
    unfinished: int = dataclasses.field(default=0, compare=False)
    """The number of runs that the time limit cut off, and that the next call will go on with."""

    def at(self, point: float) -> Estimate:
        """Estimate the word error rate at a crossover."""
        hard.check_crossover(point)
        estimate = hard.estimate(self.samples, self.subject.n, point)
        doubt = hard.rule_doubt(self.subject.settings)
        if self.samples and doubt:
            return bounds_only(point, estimate.wer_low, doubt)
        return estimate

    def mean_rate(self, point: float) -> float:
        """Return the mean of the runs' rates at a crossover, whether or not it can be trusted."""
        return hard.mean_rate(self.samples, self.subject.n, point)

    @property
    def has_only_lower_bounds(self) -> bool:
        """Whether the method is known to miss failures of the design's rule."""
        return hard.rule_doubt(self.subject.settings) is not None

    @property
    def estimates(self) -> list[Estimate]:
        return [self.at(point) for point in self.points]

    @property
    def classes(self) -> list[list[Failure]]:
        """The lightest failures of each class, beginning with the class that has the lightest."""
        return by_class(self.failures)

    def summary(self) -> dict[str, Any]:
        """Return the results as plain JSON values."""
        return {
            "kind": KIND,
            "format": FORMAT,
            "decoder": self.subject.decoder,
            "seed": self.subject.seed,
            "n": self.subject.n,
            "design": dict(self.subject.settings),
            "points": [vars(estimate) for estimate in self.estimates],
            "runs": len(self.samples),
            "classes": [_class_json(group) for group in self.classes],
        }

    def to_json(self) -> dict[str, Any]:
        """Return the results, and all that is needed to go on."""
        return {
            **self.summary(),
            "begun": self.begun,
            "samples": [vars(sample) for sample in self.samples],
            "sites": self.sites,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        write_file(Path(path), json.dumps(self.to_json()) + "\n")


def _class_json(group: list[Failure]) -> dict[str, Any]:
    lightest = group[0]
    return {
        "class": lightest.kind,
        "undetected": lightest.undetected,
        "lightest": len(lightest.errors),
        "patterns": [vars(failure) for failure in group],
    }


def load_floor(path: str | os.PathLike[str], *, to_update: bool = False) -> Floor:
    """Read the floor in a JSON file that `gdbf floor` wrote or printed."""
    stored = read_record(Path(path), "floor", FORMAT, "floor", to_update=to_update)
    try:
        return _read_floor(stored)
    except KeyError as error:
        raise GdbfError(f"{path}: damaged floor: {error} is missing") from None
    except (TypeError, ValueError, OverflowError, GdbfError) as error:
        raise GdbfError(f"{path}: damaged floor: {error}") from None


def _read_floor(stored: Mapping[str, Any]) -> Floor:
    settings = dict(stored["design"])
    n = whole_number(stored["n"], 1, _MOST_NODES)
    if settings["channel"] != hard.CHANNEL.name or name_problem(str(settings["name"])):
        raise ValueError("the design's name or channel is not valid")

    points = tuple(float(entry["point"]) for entry in stored["points"])
    for point in points:
        hard.check_crossover(point)

    subject = Run(settings, n, str(stored["decoder"]), whole_number(stored["seed"], 0, math.inf))
    samples = tuple(hard.read_sample(entry, n) for entry in stored["samples"])
    sites = tuple(hard.read_site(entry, n) for entry in stored["sites"])
    failures = []
    for group in stored["classes"]:
        failures += [_read_failure(entry, n) for entry in group["patterns"]]
    begun = whole_number(stored["begun"], len(samples), MOST_RUNS)
    return Floor(subject, points, samples, sites, tuple(failures), begun)


def _read_failure(stored: Mapping[str, Any], n: int) -> Failure:
    return Failure(
        errors=bit_set(stored["errors"], n),
        trap=bit_set(stored["trap"], n),
        unsatisfied=whole_number(stored["unsatisfied"], 0, _MOST_NODES),
    )
