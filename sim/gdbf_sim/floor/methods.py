"""Choosing the method for a design, or for a floor's file."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.files.records import read_record
from gdbf_model.keys.identifiers import name_problem
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.batches import check_decoder
from gdbf_sim.engines.link import link_of
from gdbf_sim.floor.fields import MOST_RUNS, whole_number
from gdbf_sim.floor.floors import FORMAT, MOST_NODES, Floor
from gdbf_sim.floor.gaussian.decoding import DECODERS
from gdbf_sim.floor.gaussian.floor import GaussianFloor
from gdbf_sim.floor.hard.floor import HardFloor

_METHODS: dict[str, type[Floor]] = {
    HardFloor.method: HardFloor,
    GaussianFloor.method: GaussianFloor,
}


def empty_floor(
    design: Design, points: Iterable[float] = (), decoder: str = "hardware", seed: int = 1
) -> Floor:
    """Return a floor with no runs yet. Refuse a design or a point that no method can estimate."""
    if decoder not in DECODERS:
        raise GdbfError(f"a floor is of the decoder {' or '.join(DECODERS)}, not {decoder!r}")
    if seed < 0:
        raise GdbfError(f"the seed must be at least 0, not {seed}")
    link = link_of(design)
    if len(link.punctured):
        raise GdbfError(
            "the code has punctured bits, which are wrong half the time however quiet the channel; "
            "count with `gdbf simulate`"
        )

    subject = dataclasses.replace(Run.empty(design, decoder, seed), n=link.code.n)
    method = HardFloor if HardFloor.suits(subject.settings, decoder) else GaussianFloor
    floor = method(subject, points=tuple(dict.fromkeys(map(float, points))))
    for point in floor.points:
        floor.check_point(point)
        check_decoder(design, decoder, point)
    return floor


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
    if settings["channel"] not in CHANNELS or name_problem(str(settings["name"])):
        raise ValueError("the design's name or channel is not valid")
    method = stored.get("method", HardFloor.method)
    if method not in _METHODS:
        raise ValueError(f"the method must be {' or '.join(_METHODS)}")

    n = whole_number(stored["n"], 1, MOST_NODES)
    subject = Run(settings, n, str(stored["decoder"]), whole_number(stored["seed"], 0, math.inf))
    floor = _METHODS[method](subject).with_stored_runs(stored)

    points = tuple(float(entry["point"]) for entry in stored["points"])
    counts = {float(entry["point"]): Tally.from_json(entry) for entry in stored.get("counts", ())}
    for point in (*points, *counts):
        floor.check_point(point)
    if not all(tally.frames for tally in counts.values()):
        raise ValueError("a count has no frames")

    failures = []
    for group in stored["classes"]:
        failures += [floor.read_failure(entry) for entry in group["patterns"]]
    begun = whole_number(stored["begun"], len(floor.samples), MOST_RUNS)
    return dataclasses.replace(
        floor, points=points, failures=tuple(failures), counts=counts, begun=begun
    )
