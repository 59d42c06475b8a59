"""What a run of the `retry` decoder says of the whole policy."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.retry import iterations_by_attempt


@dataclass(frozen=True)
class Retries:
    """The fields are named as in JSON."""

    retried_frames: int
    """Those that the first mode did not decode."""
    retried_share: float
    mean_clocks: float
    """Of all attempts at a frame, I/O included. The time of the further reads is not."""
    lost_frames: int
    """Those that came out wrong, or that the last mode flagged as failed."""
    uber: float
    """The uncorrectable bit error rate: lost frames for each information bit that was read."""
    uber_high: float
    """The upper end of its 95% interval."""


def retries(design: Design, tally: Tally) -> Retries:
    limit = design.algorithms[0].max_iterations
    retried = sum(count for total, count in tally.histogram.items() if total > limit)
    split = {total: iterations_by_attempt(design, total) for total in tally.histogram}
    frames = typical_frames(tally.histogram).tolist()
    passages = [count for total in frames for count in split[total]]
    lost = Tally(tally.frames, tally.word_errors + (tally.false_alarms or 0))
    return Retries(
        retried,
        retried / tally.frames,
        frame_cycles(design, passages) * len(passages) / len(frames),
        lost.word_errors,
        lost.wer / design.framing.k,
        lost.interval[1] / design.framing.k,
    )
