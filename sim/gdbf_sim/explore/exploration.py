"""Running a sweep."""

import dataclasses
import os
import warnings
from functools import partial
from pathlib import Path

from gdbf_hw.tools import Progress, silent
from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import claim
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.explore.area import Cost, measure_costs
from gdbf_sim.explore.files import check_folder, write_files
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.rates import measure_rates
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep, Variant

_FEWEST_ERRORS = 10


def explore(
    sweep: Sweep,
    folder: str | os.PathLike[str],
    *,
    workers: Workers | None = None,
    command: str = "",
    progress: Progress = silent,
) -> Exploration:
    """Synthesise and simulate each design, and write the results into `folder`.

    Finished work stays in the folder, where any later sweep finds it. `command` is shown in the
    report. `progress` is told the stage, how much of it is done, and its total.
    """
    folder, base = Path(folder), sweep.base()
    if not sweep.at:
        raise GdbfError("a sweep needs a noise level: give --at, or `at` in the sweep file")
    variants = sweep.variants(base)
    designs = _valid(variants)
    check_folder(folder, sweep)
    _warn(sweep, designs)
    work = folder / "work"
    folder.mkdir(parents=True, exist_ok=True)
    with claim(folder) as ours, borrow(workers) as pool:
        if not ours:
            raise GdbfError(f"{folder}: another sweep is writing this folder")
        costs = measure_costs(
            designs, sweep.target, sweep.route, work, pool, partial(progress, "synthesising")
        )
        variants = [
            dataclasses.replace(variant, design=None, reason=cost)
            if variant.design and isinstance(cost := costs[variant.design], str)
            else variant
            for variant in variants
        ]

        def simulating(counts: str, done: int, total: int) -> None:
            progress(f"simulating: {counts}" if counts else "simulating", done, total)

        rates = measure_rates(_valid(variants), sweep, work, pool, simulating)
        measured = []
        for number, variant in enumerate(variants, 1):
            if variant.design and isinstance(cost := costs[variant.design], Cost):
                own, reference = rates[variant.design]
                tally = own.points[sweep.at[0]]
                measured.append(
                    Measured(
                        number,
                        variant.design,
                        tally,
                        cost,
                        own,
                        reference,
                        sweep.route,
                        sweep.period,
                    )
                )
        result = Exploration(sweep, base, variants, measured, command)
        progress("writing the report", 0, 0)
        write_files(result, folder)
    return result


def _valid(variants: list[Variant]) -> list[Design]:
    designs = [variant.design for variant in variants if variant.design]
    if not designs:
        raise GdbfError(f"no design of the sweep is valid; the first: {variants[0].reason}")
    return designs


def _warn(sweep: Sweep, designs: list[Design]) -> None:
    if "sample_bits" in sweep.keys and designs[0].channel == "bsc":
        warnings.warn("sample_bits has no effect on the bsc, whose input is hard", stacklevel=3)
    elif "sample_bits" in sweep.keys and not {"energy_scale", "alpha"} & {*sweep.keys}:
        warnings.warn(
            "sample_bits is swept at one scale, so fewer bits clip more and look worse than they "
            "are: sweep energy_scale too",
            stacklevel=3,
        )
    if "queue" in sweep.keys and sweep.period is None:
        warnings.warn("the queue lowers the WER only at a line rate: give --period", stacklevel=3)
    frames = sweep.point_stop.frames
    if sweep.target_wer and frames and frames * sweep.target_wer < _FEWEST_ERRORS:
        message = f"{frames:,} frames a point are too few to resolve WER {sweep.target_wer:g}"
        warnings.warn(message, stacklevel=3)
