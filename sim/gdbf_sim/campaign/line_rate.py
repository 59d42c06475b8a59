"""What a period allows a design, and what to warn of. See docs/explanation/line-rate.md."""

from collections.abc import Mapping

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import fifo, frame_cycles, timing_of
from gdbf_sim.campaign.line_counts import LineCounts, typical_frames
from gdbf_sim.campaign.tally import Tally

MAX_PERIOD = 10**9
_HEAVY_LOAD = 0.8
_MOST_ADVISED_ITERATIONS = 10**6


def least_period(design: Design) -> int:
    """Return the shortest period in which frames can be moved, and each can have an iteration."""
    timing = timing_of(design)
    if design.queue or design.buffered:
        return timing.least_period
    return timing.load + timing.exchange + timing.step + timing.send + 1


def check_period(design: Design, period: int) -> None:
    """Refuse a period in which the frames could not even be moved."""
    if type(period) is not int or not 0 < period <= MAX_PERIOD:
        raise GdbfError(f"the period must be a whole number of clocks from 1 to {MAX_PERIOD:,}")
    least = least_period(design)
    if period >= least:
        return

    advice = "more lanes allow less"
    least_if_buffered = least_period(design.replace(buffered=True))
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


def fifo_beats(design: Design, period: int, tally: Tally) -> int:
    """Return the depth of FIFO that a source needs if it spreads its beats and cannot wait.

    It holds for any frames if the core cannot fall behind, and otherwise for those of the tally.
    """
    built = at_period(design, period)
    if period >= fifo.steady_period(built):
        return fifo.fifo_beats(built, period)

    wait = worst_wait(design, period, tally.line or LineCounts())
    if not design.queue:  # Even a short run should allow for one missed exchange.
        wait = max(wait, fifo.longest_wait(built, period))
    return fifo.fifo_beats(built, period, wait)


def worst_wait(design: Design, period: int, line: LineCounts) -> int:
    """Return the most clocks from a frame's first beat until the core's input was free.

    Where a stored run lacks that count, its worst latency gives a bound.
    """
    if line.worst_wait is not None:
        return line.worst_wait
    timing = timing_of(design)
    finished = line.worst_latency - timing.first_out + timing.last_at_port
    if design.buffered:
        return finished - timing.exchange + 1 - period
    return finished + timing.send + 1 - period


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


def conditions(design: Design, period: int) -> list[str]:
    """Return the core and the source for which the figures at this period hold."""
    if design.gives_way:
        check_period(design, period)
        return [
            f"these figures hold for a source that begins a frame every {period} clocks, and "
            "sends it flat out; one that spreads its beats leaves a frame up to a period less time"
        ]

    sentences = []
    built = at_period(design, period)
    if built.max_iterations < design.max_iterations:
        limit = built.max_iterations
        sentences.append(f"without a queue, this period takes a core with max_iterations = {limit}")
    source = (
        "this core may stall its source. One that cannot wait, and spreads each frame's beats "
        "evenly over the period, needs a FIFO of fifo_beats in front of it"
    )
    if design.queue and period < fifo.steady_period(built):
        source += ". As no frame gives way, that depth holds only for the frames of this run"
    return [*sentences, source]


def cautions(design: Design, period: int, tally: Tally) -> list[str]:
    """Return what a user should know of a point that was measured at this period."""
    candidates = (
        _load_caution(design, period, tally),
        _limit_caution(design, period, tally),
        _fifo_caution(design, period, tally),
    )
    return [caution for caution in candidates if caution]


def _fifo_caution(design: Design, period: int, tally: Tally) -> str | None:
    """Warn if other frames could need a deeper FIFO. A queue that filled has its own warning."""
    steady = fifo.steady_period(at_period(design, period))
    if design.queue or period >= steady:
        return None
    return (
        f"fifo_beats = {fifo_beats(design, period, tally)} holds only for the frames of this run: "
        "the period leaves so little time beyond loading that the core can fall behind. "
        "More lanes, or a longer period, avoid that"
    )


def _load_caution(design: Design, period: int, tally: Tally) -> str | None:
    share = load(design, period, tally)
    if design.queue and not design.give_way:
        if tally.line and design.queue in tally.line.queue:
            return (
                f"the queue filled, at a mean load of {share:.0%}. With give_way = false these "
                "figures hold only for a source that can wait, and the latency includes its wait. "
                "A longer run may need a deeper FIFO"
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
