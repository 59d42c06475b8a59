"""The figures of a run or of a floor, as a datasheet's table."""

from gdbf_hw.bundle.results import Table
from gdbf_model import Design, GdbfError
from gdbf_model.cycle.frames import GIVING_WAY
from gdbf_sim.board.stream import DECODER as BOARD
from gdbf_sim.campaign import Run, Tally, line_rate
from gdbf_sim.campaign.retries import retries
from gdbf_sim.campaign.rounding import interval_text, upper_text
from gdbf_sim.engines import check_point
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.floor import Estimate, Floor
from gdbf_sim.results.commands import floor_command, run_commands
from gdbf_sim.results.matching import OF_THE_CORE

_TITLES = {
    "hardware": "The core",
    BOARD: "The core in a board's self-test",
    RETRY: "The core, with each mode in turn",
    "float": "For comparison, the rule in floating point",
}


def run_table(design: Design, run: Run, file: str) -> Table:
    """Return the table of a run. `design` is in the mode that the run measured."""
    points = sorted(point for point, tally in run.points.items() if tally.frames)
    if not points:
        raise GdbfError("the run has no frames yet; the command that began it resumes it")
    for point in points:
        check_point(design, point)

    rows = [_counted_cells(design, run, point) for point in points]
    remarks = [f"Counted, in {file}."]
    if run.period:
        conditions = line_rate.conditions(design, run.period)
        for point in points:
            cautions = line_rate.cautions(design, run.period, run.points[point])
            conditions += [f"at {point:g}, {caution}" for caution in cautions]
        remarks += map(_sentence, conditions)
    return Table(
        title=_title(design, run),
        remarks=[*remarks, *_source_remarks(design, run)],
        header=list(rows[0]),
        rows=[list(row.values()) for row in rows],
        commands=run_commands(design, run, points),
    )


def floor_table(design: Design, floor: Floor, file: str) -> Table:
    """Return the table of a floor. `design` is in the mode that the floor is of."""
    if not floor.points or not (floor.samples or floor.counts):
        raise GdbfError("the floor has no runs yet; the command that began it resumes it")
    estimates = sorted(floor.estimates, key=lambda estimate: estimate.point)
    rows = [_estimated_cells(design, estimate) for estimate in estimates]

    remarks = [
        f"Estimated and not counted, in {file}. Independent runs: {len(floor.samples)}.",
        "The command stops by the clock, so a repeat agrees only within the intervals.",
    ]
    for check in floor.checks:
        verdict = "agrees" if check.agrees else "does not agree"
        remarks.append(
            f"At {check.point:g}, the estimate of {check.estimated:.1e} {verdict} with a count of "
            f"{check.word_errors:,} word errors in {check.frames:,} frames."
        )
    if not floor.checks:
        remarks.append("It has not been held against a count.")
    return Table(
        title=_title(design, floor.subject),
        remarks=[*remarks, *_source_remarks(design, floor.subject)],
        header=list(rows[0]),
        rows=[list(row.values()) for row in rows],
        commands=[floor_command(design, floor)],
    )


def _title(design: Design, run: Run) -> str:
    parts = [_TITLES.get(run.decoder) or f"For comparison, {run.decoder_label}"]
    if design.modes and run.decoder != RETRY:
        parts.append(f"in mode {design.mode}")
    if run.period:
        parts.append(f"with a frame every {run.period:,} clocks")
    if run.gain:
        parts.append(f"at a gain of {run.gain:g}")
    return ", ".join(parts)


def _source_remarks(design: Design, run: Run) -> list[str]:
    if design.gives_way and not run.period and run.decoder in OF_THE_CORE:
        return [_sentence(GIVING_WAY.replace("`", ""))]
    return []


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _counted_cells(design: Design, run: Run, point: float) -> dict[str, str]:
    """Return the cells of a run's point, under their headings."""
    tally = run.points[point]
    low, high = tally.interval
    cells = {
        design.channel_model.axis_label: f"{point:g}",
        "Frames": f"{tally.frames:,}",
        "Word errors": f"{tally.word_errors:,}",
        "WER": f"{tally.wer:.2e}" if tally.word_errors else f"Under {upper_text(high)}",
        "95% interval": interval_text(low, high),
        "Undetected errors": f"{tally.undetected_errors:,}",
        "Flagged as failed": _share(tally.flagged_share),
        "BER": _share(tally.ber(design.framing.out_length)),
        "Mean I": f"{tally.mean_iterations:.1f}",
    }
    # These figures are worked out anew. An interrupted run lacks them, and another build's differ.
    if run.period:
        cells |= _line_cells(design, run.period, tally)
    if run.decoder == RETRY:
        cells |= _retry_cells(design, tally)
    return cells


def _line_cells(design: Design, period: int, tally: Tally) -> dict[str, str]:
    assert tally.line
    cells = {"Load": f"{line_rate.load(design, period, tally):.0%}"}
    if design.gives_way:
        cells["Gave way"] = f"{tally.line.cut_frames:,}"
    cells["Worst latency"] = f"{tally.line.worst_latency:,}"
    cells["FIFO beats"] = f"{line_rate.fifo_beats(design, period, tally):,}"
    return cells


def _retry_cells(design: Design, tally: Tally) -> dict[str, str]:
    policy = retries(design, tally)
    uber = f"{policy.uber:.1e}" if policy.lost_frames else f"Under {upper_text(policy.uber_high)}"
    return {
        "Retried": _share(policy.retried_share),
        "Clocks a frame": f"{policy.mean_clocks:,.1f}",
        "UBER": uber,
    }


def _estimated_cells(design: Design, estimate: Estimate) -> dict[str, str]:
    """Return the cells of a floor's point, under their headings."""
    if estimate.wer is None:
        wer = f"Only bounds: {estimate.doubt}"
    else:
        wer = f"{estimate.wer:.1e}" if estimate.wer else "None met"
    return {
        design.channel_model.axis_label: f"{estimate.point:g}",
        "WER": wer,
        "95% interval": interval_text(estimate.wer_low, estimate.wer_high),
        "Interval of the BER": interval_text(estimate.ber_low, estimate.ber_high),
        "Interval of the undetected WER": interval_text(
            estimate.undetected_low, estimate.undetected_high
        ),
    }


def _share(share: float | None) -> str:
    if share is None:
        return "Not counted"
    return f"{share:.1e}" if share else "0"
