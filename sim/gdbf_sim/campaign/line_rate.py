"""What a period allows a design, and what to warn of. See docs/explanation/line-rate.md."""

from collections.abc import Mapping

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.tally import Tally

MAX_PERIOD = 10**9
_HEAVY_LOAD = 0.8
_MOST_ADVISED_ITERATIONS = 10**6


def check_period(design: Design, period: int) -> None:
    """Refuse a period in which the frames could not even be moved."""
    if type(period) is not int or not 0 < period <= MAX_PERIOD:
        raise GdbfError(f"the period must be a whole number of clocks from 1 to {MAX_PERIOD:,}")
    least = timing_of(design).least_period
    if period >= least:
        return

    advice = "more lanes allow less"
    least_if_buffered = timing_of(design.replace(buffered=True)).least_period
    if least_if_buffered < least:
        advice = f"--set buffered=true allows {least_if_buffered}, and {advice}"
    raise GdbfError(
        f"a frame every {period} clocks is too fast: this design's least period is {least}; "
        f"{advice}"
    )


def most_iterations(design: Design, period: int) -> int:
    """Return the iterations that no frame gets past at this period.

    Unless the design has a queue that makes the source wait, `max_iterations` plays no part.
    """
    timing = timing_of(design)
    if design.gives_way:
        return (design.queue + 1) * period // timing.step + 2
    if design.queue:
        return design.max_iterations
    moving = 0 if design.buffered else timing.load + timing.send + 1
    return (period - timing.exchange - moving) // timing.step


def at_period(design: Design, period: int) -> Design:
    """Return the design to build for this period. Without a queue, its limit must keep up."""
    check_period(design, period)
    if design.queue:
        return design
    limit = min(design.max_iterations, most_iterations(design, period))
    return design.replace(max_iterations=limit)


def load(design: Design, period: int, tally: Tally) -> float:
    """Return the mean clocks that a frame needs, as a share of the period.

    These are the clocks between frames if one were always ready and none gave way. They count all
    that keeps the core from taking a frame: iterations, loading and unloading.
    """
    line = tally.line
    mean_needed = line.needed / max(tally.frames, 1) if line else tally.mean_iterations
    sample = typical_frames(_needed_iterations(tally))
    # A sample misses the rarest, longest frames, in which only the iterations count.
    missed = (mean_needed - float(sample.mean())) * timing_of(design).step
    return (frame_cycles(design, sample) + missed) / period


def _needed_iterations(tally: Tally) -> Mapping[int, int]:
    """Return the best histogram that a tally has of the iterations that its frames need."""
    if tally.line and tally.line.needs:
        return tally.line.needs
    return tally.histogram or {0: 1}


def cautions(design: Design, period: int, tally: Tally) -> list[str]:
    """Return what a user should know of a point that was measured at this period."""
    candidates = (_load_caution(design, period, tally), _limit_caution(design, period, tally))
    return [caution for caution in candidates if caution]


def _load_caution(design: Design, period: int, tally: Tally) -> str | None:
    share = load(design, period, tally)
    if design.queue and not design.give_way:
        if tally.line and design.queue in tally.line.queue:
            return (
                f"the queue filled, at a mean load of {share:.0%}. With give_way = false these "
                "figures hold only for a source that can wait, and the latency includes its wait"
            )
        return None

    if share <= _HEAVY_LOAD:
        return None
    if not design.queue:
        effect = "many are cut"
    elif share >= 1:
        effect = "the queue stays full, so errors come in bursts"
    else:
        effect = "the queue fills often, so errors come in bursts"
    return (
        f"the mean load is {share:.0%} of the period: {effect}, and a little more noise "
        "raises the WER steeply"
    )


def _limit_caution(design: Design, period: int, tally: Tally) -> str | None:
    most = most_iterations(design, period)
    has_time_for_more = design.queue and design.max_iterations < most
    frames_at_limit = tally.histogram.get(design.max_iterations, 0)
    limit_causes_most_errors = 0 < tally.word_errors < 2 * frames_at_limit
    if not (has_time_for_more and limit_causes_most_errors):
        return None
    return (
        f"most errors come from max_iterations = {design.max_iterations}, though the queue has "
        f"time for more: try --set max_iterations={min(most, _MOST_ADVISED_ITERATIONS)}"
    )
