"""What a run of the `retry` decoder says of the whole policy."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.retry import iterations_by_attempt


@dataclass(frozen=True)
class Retries:
    """The figures of a retry policy at one point, under their names in JSON."""

    retried_frames: int
    """The frames that the first mode did not decode."""
    retried_share: float
    mean_clocks: float
    """The clocks of all attempts at a frame, with I/O but without the time of further reads."""
    lost_frames: int
    """The frames that came out wrong, or that the last mode flagged as failed."""
    uber: float
    """The uncorrectable bit error rate: lost frames for each information bit that was read."""
    uber_high: float
    """The upper end of the 95% interval of `uber`."""


def retries(design: Design, tally: Tally) -> Retries:
    """Return the figures that follow from a tally of the `retry` decoder."""
    first_limit = design.algorithms[0].max_iterations
    retried = sum(count for total, count in tally.histogram.items() if total > first_limit)
    lost = Tally(frames=tally.frames, word_errors=tally.word_errors + (tally.false_alarms or 0))
    _, lost_high = lost.interval
    return Retries(
        retried_frames=retried,
        retried_share=retried / tally.frames,
        mean_clocks=_mean_clocks(design, tally),
        lost_frames=lost.word_errors,
        uber=lost.wer / design.framing.k,
        uber_high=lost_high / design.framing.k,
    )


def _mean_clocks(design: Design, tally: Tally) -> float:
    """Return the clocks that a frame takes, when each attempt passes through the core anew."""
    attempts_of = {total: iterations_by_attempt(design, total) for total in tally.histogram}
    frames = typical_frames(tally.histogram).tolist()
    attempts = [iterations for total in frames for iterations in attempts_of[total]]
    return frame_cycles(design, attempts) * len(attempts) / len(frames)
