"""What a period allows a design, and what to warn of. docs/line-rate.md has the rules."""

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import timing_of
from gdbf_sim.campaign.tally import Tally

MAX_PERIOD = 10**9
_HEAVY_LOAD = 0.8


def overhead(design: Design) -> int:
    """The cycles that a frame takes from the period, besides its iterations."""
    timing = timing_of(design)
    return timing.exchange + (0 if design.buffered else timing.load + timing.send + 1)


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
    step = timing_of(design).step
    if design.queue:
        return (design.queue + 1) * period // step + 2
    return (period - overhead(design)) // step


def at_period(design: Design, period: int) -> Design:
    """The design to build for this period: without a queue, one whose limit keeps up."""
    check_period(design, period)
    limit = min(design.max_iterations, most_iterations(design, period))
    return design if design.queue else design.replace(max_iterations=limit)


def load(design: Design, period: int, tally: Tally) -> float:
    """The share of the period that frames would take on average, if none gave way."""
    needed = tally.line.needed / max(tally.frames, 1) if tally.line else tally.mean_iterations
    return (overhead(design) + needed * timing_of(design).step) / period


def cautions(design: Design, period: int, tally: Tally) -> list[str]:
    """What a user should know of a point that was measured at this period."""
    found = []
    if (share := load(design, period, tally)) > _HEAVY_LOAD:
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
