"""A run: one decoder's tallies at several points, and the file that stores them."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.cycle import timing_of
from gdbf_model.design.comparison import stored_keys
from gdbf_model.design.keys import BUILD_KEYS
from gdbf_model.design.settings import without_unused
from gdbf_model.files.records import read_record
from gdbf_model.keys.identifiers import name_problem
from gdbf_sim.campaign.gain import LEAST_GAIN, MOST_GAIN
from gdbf_sim.campaign.provenance import COUNTS, source_digest
from gdbf_sim.campaign.retries import Retries
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.decoders import Decoder, decoder_label, decoder_settings

FORMAT = 1
"""The format covers the fields, the batch sizes and the noise: a stored run must resume exactly."""

_KIND = "gdbf run"
_REQUIRED = {"design": dict, "n": int, "decoder": str, "seed": int, "points": list}
_OPTIONAL = {
    "bits_out": int,
    "period": int,
    "timing": dict,
    "computed_by": str,
    "gain": float,
    "decoder_settings": dict,
}
_POINT_LIMIT = 1e6
_FIGURES = ("load", "fifo_beats", *(figure.name for figure in fields(Retries)))
"""The keys that `Tally.figures` may have."""
_FIGURE_LIMIT = 2**80

MODE_ORDER = "mode order"
"""The key of `Run.identity` that lists the modes, since equal tables may be in any order."""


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
    """The delays of the core, if there is a period."""
    computed_by: str = field(default="", compare=False)
    """A hash of the code that last added to the run."""
    gain: float | None = None
    """What the received values were scaled by, where that is not 1."""
    decoder_settings: Mapping[str, Any] = field(default_factory=dict)
    """The settings of a baseline that its name does not imply, or the name of a function."""

    @classmethod
    def empty(
        cls,
        design: Design,
        decoder: Decoder,
        seed: int,
        period: int | None = None,
        gain: float = 1.0,
    ) -> Run:
        """Return the run of a design that has no points yet."""
        code = design.code
        bits_out = design.framing.out_length
        return cls(
            settings=stored_keys(design),
            n=code.n,
            decoder=str(decoder),
            seed=seed,
            bits_out=None if bits_out == code.n else bits_out,
            period=period,
            timing=None if period is None else stored_timing(design),
            computed_by=source_digest(COUNTS),
            gain=None if gain == 1 else float(gain),
            decoder_settings=decoder_settings(decoder),
        )

    @property
    def channel(self) -> str:
        return str(self.settings["channel"])

    @property
    def decoder_label(self) -> str:
        """The decoder in words, with a baseline's factor, bits and iteration limit."""
        return decoder_label(self.decoder, self.decoder_settings)

    @property
    def modes(self) -> Mapping[str, Mapping[str, Any]]:
        """The keys in which each mode differs from the one that was in use, in the modes' order."""
        return dict(self.settings.get("modes") or {})

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the counts. Only runs that agree on it may be joined."""
        identity = {"decoder": self.decoder, "noise seed": self.seed}
        for key, value in self.decoder_settings.items():
            identity[f"decoder's {key}"] = value
        for key, value in without_unused(self.settings).items():
            if key not in BUILD_KEYS:
                identity[key] = value
        if self.modes:
            identity[MODE_ORDER] = " ".join(self.modes)
        if self.period and self.timing:
            identity["period"] = self.period
            identity["queue"] = self.timing.get("queue")
            identity["timing"] = self.timing
        if self.gain:
            identity["gain"] = self.gain
        return identity

    @property
    def fingerprint(self) -> str:
        """A short hash of `identity`. In format 1 it leaves out the order of the modes."""
        hashed = {key: value for key, value in self.identity.items() if key != MODE_ORDER}
        text = json.dumps([FORMAT, hashed], sort_keys=True)
        return "run-" + hashlib.sha256(text.encode()).hexdigest()[:16]

    def to_json(self) -> dict[str, Any]:
        """Return the stored form. Its rates and means are for other readers; gdbf reads counts."""
        stored: dict[str, Any] = {
            "kind": _KIND,
            "format": FORMAT,
            "decoder": self.decoder,
            "seed": self.seed,
            "n": self.n,
            "design": dict(self.settings),
        }
        for key in _OPTIONAL:
            if getattr(self, key):
                stored[key] = getattr(self, key)
        stored["points"] = [
            {"point": point, **self.rates(tally), **tally.to_json()}
            for point, tally in self.points.items()
        ]
        return stored

    def rates(self, tally: Tally) -> dict[str, float]:
        """Return the figures that follow from a tally, under their names in JSON and CSV."""
        low, high = tally.interval
        rates = {
            "wer": tally.wer,
            "wer_low": low,
            "wer_high": high,
            "ber": tally.ber(self.bits_out or self.n),
            "mean_iterations": tally.mean_iterations,
            **tally.figures,
        }
        if tally.clocks:
            rates["mean_clocks"] = tally.clocks / tally.frames
        if tally.line:
            rates["cut_share"] = tally.line.cut_frames / max(tally.frames, 1)
            rates |= tally.line.figures()
        if tally.flagged_share is not None:
            rates["flagged_share"] = tally.flagged_share
        return rates


def stored_timing(design: Design) -> dict[str, int]:
    """Return the delays as a run holds them, which is part of its fingerprint.

    A delay that has a default came after format 1, and appears only if it has another value.
    """
    timing = timing_of(design)
    stored = asdict(timing)
    for delay in fields(timing):
        if stored[delay.name] == delay.default:
            del stored[delay.name]
    return stored


def load_run(path: str | os.PathLike[str], *, to_update: bool = False) -> Run:
    """Read the run in a JSON file that `gdbf simulate` wrote or printed, or in its folder."""
    path = Path(path)
    if path.is_dir():
        path /= "run.json"
    stored = read_record(path, "run", FORMAT, "simulate", to_update=to_update)
    try:
        return _from_json(stored)
    except (ValueError, GdbfError) as error:
        raise GdbfError(f"{path}: damaged run: {error}") from None


def _from_json(stored: dict[str, Any]) -> Run:
    """Read what `Run.to_json` returned. A ValueError says what is wrong with it."""
    stored = _with_checked_gain(stored)
    for key, kind in (_REQUIRED | _OPTIONAL).items():
        left_out = key in _OPTIONAL and key not in stored
        if not left_out and type(stored.get(key)) is not kind:
            raise ValueError(f"{key} is missing or has the wrong type")
    _check_settings(stored["design"])
    decoder_label(stored["decoder"], stored.get("decoder_settings", {}))  # It checks them.

    points: dict[float, Tally] = {}
    for number, entry in enumerate(stored["points"], 1):
        try:
            point = _new_point(entry, points)
            points[point] = _tally(entry, stored)
        except ValueError as error:
            raise ValueError(f"entry {number} of points: {error}") from None

    optional = {key: stored[key] for key in _OPTIONAL if key in stored}
    return Run(stored["design"], stored["n"], stored["decoder"], stored["seed"], points, **optional)


def _with_checked_gain(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored run with any gain as a float, since other tools write 2.0 as 2."""
    if "gain" not in stored:
        return stored
    gain = stored["gain"]
    if type(gain) not in (int, float) or not LEAST_GAIN <= gain <= MOST_GAIN:
        raise ValueError(f"gain must be a number from {LEAST_GAIN} to {MOST_GAIN:g}")
    return stored | {"gain": float(gain)}


def _check_settings(settings: dict[str, Any]) -> None:
    """Check the keys of a stored design that tables and plots show."""
    name = settings.get("name")
    problem = name_problem(name) if isinstance(name, str) else "must be text"
    if problem:
        raise ValueError(f"design: name {problem}")
    channel = settings.get("channel")
    if not isinstance(channel, str) or channel not in CHANNELS:
        raise ValueError("design: channel must be 'bsc', 'awgn' or 'flash'")
    modes = settings.get("modes", {})
    if not isinstance(modes, dict) or not all(isinstance(keys, dict) for keys in modes.values()):
        raise ValueError("design: modes must hold a table for each mode")


def _new_point(entry: object, earlier: Mapping[float, Tally]) -> float:
    point = entry.get("point") if isinstance(entry, dict) else None
    if not isinstance(point, int | float) or not abs(point) < _POINT_LIMIT or point in earlier:
        raise ValueError("point must be a noise level, given once")
    return float(point)


def _tally(entry: dict[str, Any], run: dict[str, Any]) -> Tally:
    # An entry may lack `flagged_frames`. If all bits come out, its errors tell that count.
    if run["design"].get("output") == "information":
        entry = {"flagged_frames": None, **entry}
    tally = Tally.from_json(entry)
    if ("period" in run) != ("backlog" in entry):
        raise ValueError("the counts of the queue do not fit the run's period")

    figures = {key: entry[key] for key in _FIGURES if key in entry}
    for key, value in figures.items():
        if not isinstance(value, int | float) or not 0 <= value < _FIGURE_LIMIT:
            raise ValueError(f"{key} must be a number of at least 0")
    return replace(tally, figures=figures)
