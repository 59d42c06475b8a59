"""What a period allows a design, and what to warn of. See docs/explanation/line-rate.md."""

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.tally import Tally

MAX_PERIOD = 10**9
_HEAVY_LOAD = 0.8


def check_period(design: Design, period: int) -> None:
    """Refuse a period in which the frames could not even be moved."""
    if type(period) is not int or not 0 < period <= MAX_PERIOD:
        raise GdbfError(f"the period must be a whole number of clocks from 1 to {MAX_PERIOD:,}")
    if period < (least := timing_of(design).least_period):
        buffered = timing_of(design.replace(buffered=True)).least_period
        advice = f"--set buffered=true allows {buffered}, and " * (buffered < least)
        raise GdbfError(
            f"a frame every {period} clocks is too fast: this design's least period is {least}; "
            f"{advice}more lanes allow less"
        )


def most_iterations(design: Design, period: int) -> int:
    """The iterations that no frame gets past at this period, whatever `max_iterations` says."""
    timing = timing_of(design)
    if design.gives_way:
        return (design.queue + 1) * period // timing.step + 2
    if design.queue:
        return design.max_iterations
    moving = 0 if design.buffered else timing.load + timing.send + 1
    return (period - timing.exchange - moving) // timing.step


def at_period(design: Design, period: int) -> Design:
    """The design to build for this period: without a queue, one whose limit keeps up."""
    check_period(design, period)
    limit = min(design.max_iterations, most_iterations(design, period))
    return design if design.queue else design.replace(max_iterations=limit)


def load(design: Design, period: int, tally: Tally) -> float:
    """The mean clocks between frames if one were always ready and none gave way, over the period.

    That counts all that keeps the core from taking a frame: iterations, loading and unloading.
    """
    line = tally.line
    needed = line.needed / max(tally.frames, 1) if line else tally.mean_iterations
    sample = typical_frames((line and line.needs) or tally.histogram or {0: 1})
    # A sample misses the rarest, longest frames, in which only the iterations count.
    missed = (needed - float(sample.mean())) * timing_of(design).step
    return (frame_cycles(design, sample) + missed) / period


def cautions(design: Design, period: int, tally: Tally) -> list[str]:
    """What a user should know of a point that was measured at this period."""
    found = []
    share = load(design, period, tally)
    if design.queue and not design.give_way:
        if tally.line and design.queue in tally.line.queue:
            found.append(
                f"the queue filled, at a mean load of {share:.0%}. With give_way = false these "
                "figures hold only for a source that can wait, and the latency includes its wait"
            )
    elif share > _HEAVY_LOAD:
        effect = "stays full" if share >= 1 else "fills often"
        effect = f"the queue {effect}, so errors come in bursts" if design.queue else "many are cut"
        found.append(
            f"the mean load is {share:.0%} of the period: {effect}, and a little more noise "
            "raises the WER steeply"
        )
    most = most_iterations(design, period)
    limited = tally.histogram.get(design.max_iterations, 0)
    if design.queue and design.max_iterations < most and 2 * limited > tally.word_errors > 0:
        found.append(
            f"most errors come from max_iterations = {design.max_iterations}, though the queue has "
            f"time for more: try --set max_iterations={min(most, 10**6)}"
        )
    return found
