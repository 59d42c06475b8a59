"""What `gdbf simulate` and `gdbf measure` report of a run, beside its counts."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_sim.campaign import line_rate
from gdbf_sim.campaign.clipping import MUCH_CLIPPING, clipped_share
from gdbf_sim.campaign.gain import at_gain, check_gain
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.points import Progress
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.decoders import Decoder

PointFigures = Callable[[Progress], dict[str, Any]]
"""Gives further figures of a point, under their names in JSON."""


def default_decoder(design: Design, period: int | None) -> str:
    """Return `retry` for a design with modes and none chosen, and otherwise `hardware`."""
    if len(design.modes) > 1 and not design.mode and not period:
        return RETRY
    return "hardware"


@dataclass(frozen=True)
class Experiment:
    """What a simulation measures at each of its points."""

    design: Design
    decoder: Decoder
    seed: int
    period: int | None = None
    gain: float = 1.0

    def __post_init__(self) -> None:
        check_gain(self.design, self.decoder, self.gain)

    def empty_run(self) -> Run:
        return Run.empty(self.design, self.decoder, self.seed, self.period, self.gain)

    def stream_at(self, point: float) -> Stream:
        return open_stream(self.design, self.decoder, point, self.seed, self.period, self.gain)

    def clipped(self, point: float) -> float:
        """Return the share of clipped samples, which is reported for the hardware alone."""
        if self.decoder != "hardware":
            return 0.0
        return clipped_share(at_gain(self.design, self.gain), point)

    def figures(self, state: Progress) -> dict[str, Any]:
        """Return the figures of a point that are not stored, under their names in JSON."""
        return {"clipped": self.clipped(state.point)}

    def cautions(self, states: Sequence[Progress]) -> list[str]:
        """Return what a user should be warned of in these points."""
        cautions = []
        if self.period:
            for state in states:
                for caution in line_rate.cautions(self.design, self.period, state.tally):
                    cautions.append(f"at {state.point:g}, {caution}")

        clipped = max((self.clipped(state.point) for state in states), default=0)
        if clipped > MUCH_CLIPPING:
            advice = "lower energy_scale or raise sample_bits"
            if self.gain > 1:
                advice = f"that is with the gain of {self.gain:g}"
            cautions.append(f"{clipped:.0%} of the samples are clipped: {advice}")
        return cautions


def missed_limit(tally: Tally, limit: float) -> str | None:
    """Return why a tally does not show a WER of at most `limit`, or None if it does."""
    low, high = tally.interval
    if high <= limit:
        return None
    counts = f"{tally.word_errors:,} errors in {tally.frames:,} frames"
    if low > limit:
        return f"the WER is above {limit:g}, with {counts}"
    return f"{counts} are too few to tell if the WER is within {limit:g}"


def run_so_far(empty: Run, states: Iterable[Progress]) -> Run:
    """Return the run `empty` with the tallies of these points."""
    return dataclasses.replace(empty, points={state.point: state.tally for state in states})


def run_report(
    design: Design, empty: Run, states: Sequence[Progress], figures: PointFigures
) -> dict[str, Any]:
    """Return these points as a stored run, with their figures and the frame's sizes added."""
    report = run_so_far(empty, states).to_json()
    report["decoder_label"] = empty.decoder_label
    for entry, state in zip(report["points"], states, strict=True):
        entry["frames_per_second"] = state.speed
        entry["stopped_by"] = state.stopped_by
        entry |= figures(state)
    try:
        report["frame"] = design.framing.sizes()
    except GdbfError:  # Hard input needs no rate, so it is counted even with an unknown rank.
        report["frame"] = None
    return report
