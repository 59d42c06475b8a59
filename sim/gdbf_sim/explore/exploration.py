"""Running a sweep: the error rates first, since they come sooner, and then synthesis."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from gdbf_hw.tools import Progress, silent
from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import claim
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.explore.area import NO_COST, Cost, measure_costs
from gdbf_sim.explore.effects import check_swept_keys, design_cautions
from gdbf_sim.explore.files import check_folder, write_files
from gdbf_sim.explore.plots import PlotOptions
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.rates import RatePair, measure_rates
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep, Variant, without_area

_FEWEST_ERRORS = 10
"""A point must have room for this many errors at the target WER."""


def explore(
    sweep: Sweep,
    folder: str | os.PathLike[str],
    *,
    workers: Workers | None = None,
    command: str = "",
    progress: Progress = silent,
    preview: Callable[[Exploration], None] | None = None,
    plots: PlotOptions | None = None,
) -> Exploration:
    """Simulate and synthesise each design, and write the results into `folder`.

    Finished work stays in the folder, where any later sweep finds it. `command` is shown in the
    report. `progress` is told the stage, how much of it is done, and its total. `preview` is given
    the error rates alone before synthesis begins.
    """
    folder = Path(folder)
    base = sweep.base()
    if not sweep.at:
        raise GdbfError("a sweep needs a noise level: give --at, or `at` in the sweep file")
    variants = sweep.variants(base)
    designs = _valid_designs(variants)
    check_swept_keys(sweep, variants)
    plots = plots or PlotOptions()
    plots.check(len(variants), designs[0].channel)
    check_folder(folder, sweep, len(variants), plots)
    for caution in [*design_cautions(sweep, variants), *_cautions(sweep, designs[0])]:
        warnings.warn(caution, stacklevel=2)

    def simulating(counts: str, done: int, total: int) -> None:
        progress(f"simulating: {counts}" if counts else "simulating", done, total)

    folder.mkdir(parents=True, exist_ok=True)
    with claim(folder) as claimed, borrow(workers) as pool:
        if not claimed:
            raise GdbfError(f"{folder}: another sweep is writing this folder")
        work = folder / "work"
        rates = measure_rates(designs, sweep, base, work, pool, simulating)
        costs: Mapping[Design, Cost | str] = dict.fromkeys(designs, NO_COST)
        if sweep.area:
            if preview:
                preview(_result(without_area(sweep), base, variants, costs, rates, command))
            costs = measure_costs(designs, sweep, work, pool, progress)
            variants = [_after_synthesis(variant, costs) for variant in variants]
            _valid_designs(variants)  # It refuses a sweep in which every synthesis failed.

        result = _result(sweep, base, variants, costs, rates, command)
        progress("writing the report", 0, 0)
        write_files(result, folder, plots)
    return result


def _valid_designs(variants: list[Variant]) -> list[Design]:
    designs = [variant.design for variant in variants if variant.design]
    if not designs:
        raise GdbfError(f"no design of the sweep is valid; the first: {variants[0].reason}")
    return designs


def _after_synthesis(variant: Variant, costs: Mapping[Design, Cost | str]) -> Variant:
    """Return the variant, made invalid if its synthesis failed."""
    cost = costs[variant.design] if variant.design else None
    if isinstance(cost, str):
        return dataclasses.replace(variant, design=None, reason=cost)
    return variant


def _result(
    sweep: Sweep,
    base: Design,
    variants: list[Variant],
    costs: Mapping[Design, Cost | str],
    rates: Mapping[Design, RatePair],
    command: str,
) -> Exploration:
    """Put together the figures of each valid variant."""
    measured = []
    for number, variant in enumerate(variants, 1):
        design = variant.design
        if design is None:
            continue
        cost = costs[design]
        assert isinstance(cost, Cost)
        measured.append(
            Measured(
                number=number,
                design=design,
                tally=rates[design].hardware.points[sweep.at[0]],
                cost=cost,
                rates=rates[design].hardware,
                reference=rates[design].reference,
                routed=sweep.route,
                period=sweep.period,
            )
        )
    return Exploration(sweep, base, variants, measured, command)


def _cautions(sweep: Sweep, first_design: Design) -> list[str]:
    """Return the reasons why the sweep may not show what the user hopes to see."""
    cautions = []
    unmeasured = [mode for mode in sweep.swept_modes if mode != first_design.mode]
    if unmeasured and "mode" not in sweep.keys:
        cautions.append(
            f"mode {unmeasured[0]} is swept but not measured, so its keys change only the area: "
            f"give --mode {unmeasured[0]} for its error rates"
        )
    keeps_scale = sweep.plain_keys.isdisjoint({"energy_scale", "alpha"})
    if "sample_bits" in sweep.plain_keys and keeps_scale and first_design.channel_model.soft:
        cautions.append(
            "sample_bits is swept at one scale, so fewer bits clip more and look worse than "
            "they are: sweep energy_scale too"
        )
    if "queue" in sweep.keys and sweep.period is None:
        cautions.append("the queue lowers the WER only at a line rate: give --period")
    frames = sweep.point_stop.frames
    if sweep.target_wer and frames and frames * sweep.target_wer < _FEWEST_ERRORS:
        cautions.append(
            f"{frames:,} frames a point are too few to resolve WER {sweep.target_wer:g}"
        )
    return cautions
