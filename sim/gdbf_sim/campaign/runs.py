"""A run: one decoder's tallies at several points, and the file that stores them."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.codes.positions import ranges
from gdbf_model.cycle import timing_of
from gdbf_model.design.keys import BUILD_KEYS
from gdbf_model.design.settings import without_unused
from gdbf_model.files.records import read_record
from gdbf_model.keys.identifiers import name_problem
from gdbf_sim.campaign.line_counts import mean
from gdbf_sim.campaign.provenance import COUNTS, source_digest
from gdbf_sim.campaign.tally import Tally

FORMAT = 1
"""Covers the fields, the batch sizes and the noise: a stored run must resume exactly."""

_KIND = "gdbf run"
_OPTIONAL = {"bits_out": int, "period": int, "timing": dict, "computed_by": str}


@dataclass(frozen=True)
class Run:
    """What was simulated, and the tally at each point."""

    settings: Mapping[str, Any]
    """The design's keys, with the matrix's digest as `code`."""
    n: int
    decoder: str
    seed: int
    points: Mapping[float, Tally] = field(default_factory=dict)
    bits_out: int | None = None
    """The bits of a frame that come out, where they are not all n."""
    period: int | None = None
    timing: Mapping[str, int] | None = None
    """With a period, the delays of the core."""
    computed_by: str = field(default="", compare=False)
    """A hash of the code that last added to the run."""

    @classmethod
    def empty(cls, design: Design, decoder: str, seed: int, period: int | None = None) -> Run:
        code, bits_out = design.code, design.framing.out_length
        settings = {**without_unused(design.settings()), "code": code.digest}
        if code.punctured:
            settings["punctured"] = ranges(code.punctured)
        return cls(
            settings,
            code.n,
            decoder,
            seed,
            bits_out=None if bits_out == code.n else bits_out,
            period=period,
            timing=None if period is None else _stored_timing(design),
            computed_by=source_digest(COUNTS),
        )

    @property
    def channel(self) -> str:
        return str(self.settings["channel"])

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the counts. Only runs that agree on it may be joined."""
        keys = {k: v for k, v in without_unused(self.settings).items() if k not in BUILD_KEYS}
        if self.period and self.timing:
            keys |= {
                "period": self.period,
                "queue": self.timing.get("queue"),
                "timing": self.timing,
            }
        return {"decoder": self.decoder, "noise seed": self.seed, **keys}

    @property
    def fingerprint(self) -> str:
        """A short hash of `identity`."""
        text = json.dumps([FORMAT, self.identity], sort_keys=True)
        return "run-" + hashlib.sha256(text.encode()).hexdigest()[:16]

    def to_json(self) -> dict[str, Any]:
        """The stored form. Rates and means are there for other readers; gdbf reads the counts."""
        return {
            "kind": _KIND,
            "format": FORMAT,
            "decoder": self.decoder,
            "seed": self.seed,
            "n": self.n,
            "design": dict(self.settings),
            **{key: value for key in _OPTIONAL if (value := getattr(self, key))},
            "points": [
                {"point": point, **self.rates(tally), **tally.to_json()}
                for point, tally in self.points.items()
            ],
        }

    def rates(self, tally: Tally) -> dict[str, float]:
        """The figures that follow from a tally, under their names in JSON and CSV."""
        low, high = tally.interval
        rates = {
            "wer": tally.wer,
            "wer_low": low,
            "wer_high": high,
            "ber": tally.ber(self.bits_out or self.n),
            "mean_iterations": tally.mean_iterations,
        }
        if tally.clocks:
            rates["mean_clocks"] = tally.clocks / tally.frames
        if line := tally.line:
            rates["cut_share"] = line.cut_frames / max(tally.frames, 1)
            rates |= {"mean_latency": mean(line.latency), "worst_latency": line.worst_latency}
            rates["mean_queue"] = mean(line.queue)
        if (share := tally.flagged_share) is not None:
            rates["flagged_share"] = share
        return rates


def _stored_timing(design: Design) -> dict[str, int]:
    """The delays as a run holds them, where `give_way` appears only if it is false."""
    timing = asdict(timing_of(design))
    return {key: value for key, value in timing.items() if (key, value) != ("give_way", True)}


def load_run(path: str | os.PathLike[str], *, to_update: bool = False) -> Run:
    """The run in a JSON file that `gdbf simulate` wrote or printed, or in its folder."""
    path = Path(path)
    if path.is_dir():
        path /= "run.json"
    stored = read_record(path, "run", FORMAT, "simulate", to_update=to_update)
    try:
        return _from_json(stored)
    except ValueError as error:
        raise GdbfError(f"{path}: damaged run: {error}") from None


def _from_json(stored: dict[str, Any]) -> Run:
    kinds = {"design": dict, "n": int, "decoder": str, "seed": int, "points": list}
    optional = {key: stored[key] for key in _OPTIONAL if key in stored}
    for key, kind in (kinds | {key: _OPTIONAL[key] for key in optional}).items():
        if type(stored.get(key)) is not kind:
            raise ValueError(f"{key} is missing or has the wrong type")
    name, channel = stored["design"].get("name"), stored["design"].get("channel")
    if problem := name_problem(name) if isinstance(name, str) else "must be text":
        raise ValueError(f"design: name {problem}")
    if channel not in CHANNELS:
        raise ValueError("design: channel must be 'bsc', 'awgn' or 'flash'")
    points: dict[float, Tally] = {}
    for number, entry in enumerate(stored["points"], 1):
        point = entry.get("point") if isinstance(entry, dict) else None
        try:
            if not isinstance(point, int | float) or not abs(point) < 1e6 or point in points:
                raise ValueError("point must be a noise level, given once")
            if stored["design"].get("output") == "information":
                entry = {"flagged_frames": None, **entry}  # Otherwise the errors tell.
            points[float(point)] = Tally.from_json(entry)
            if ("period" in stored) != ("backlog" in entry):
                raise ValueError("the counts of the queue do not fit the run's period")
        except ValueError as error:
            raise ValueError(f"entry {number} of points: {error}") from None
    return Run(stored["design"], stored["n"], stored["decoder"], stored["seed"], points, **optional)
