"""Reading the files of results, and drawing their error rates."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from gdbf_hw import load_synthesis
from gdbf_hw.bundle.results import Results, Table
from gdbf_model import Design, GdbfError
from gdbf_model.files.records import record_kind
from gdbf_sim.campaign import Run, load_run
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.floor import Floor, load_floor, plot_results
from gdbf_sim.results.matching import OF_THE_CORE, measured_design
from gdbf_sim.results.tables import floor_table, run_table


class _Rates(NamedTuple):
    """A run or a floor that holds for the design."""

    result: Run | Floor
    table: Table
    in_decibels: bool
    modes: Sequence[str]
    """The modes whose hardware it measures."""


def read_results(design: Design, files: Iterable[str | os.PathLike[str]]) -> Results:
    """Read JSON files of `simulate`, `measure`, `floor` and `synth`, for `write_bundle`.

    A folder stands for the run in it. A run or a floor of another design is refused here, and a
    synthesis of other Verilog by `write_bundle`.
    """
    paths = [path / "run.json" if path.is_dir() else path for path in map(Path, files)]
    paths = list(dict.fromkeys(paths))
    rates = []
    syntheses = {}
    for path in paths:
        kind = record_kind(path)
        if kind == "synthesis":
            syntheses[str(path)] = load_synthesis(path)
        elif kind == "floor":
            rates.append(_checked(design, path, load_floor(path)))
        elif kind == "run":
            rates.append(_checked(design, path, load_run(path)))
        else:
            raise GdbfError(
                f"{path}: is not a run, a floor or a synthesis; this gdbf's `simulate`, `measure`, "
                "`floor` and `synth` write one with -o FILE.json"
            )
    return Results(
        design,
        files=[str(path) for path in paths],
        tables=[it.table for it in rates],
        plots=_plots(rates),
        measured_modes={mode for it in rates for mode in it.modes},
        syntheses=syntheses,
    )


def _checked(design: Design, path: Path, result: Run | Floor) -> _Rates:
    subject = result.subject if isinstance(result, Floor) else result
    try:
        in_mode = measured_design(design, subject)
        if isinstance(result, Floor):
            table = floor_table(in_mode, result, str(path))
        else:
            table = run_table(in_mode, result, str(path))
    except GdbfError as error:
        raise GdbfError(f"{path}: {error}") from None

    modes = []
    if subject.decoder == RETRY:
        modes = [mode.mode for mode in design.each_mode()]
    elif subject.decoder in OF_THE_CORE:
        modes = [in_mode.mode]
    return _Rates(result, table, in_mode.channel_model.in_decibels, modes)


def _plots(rates: Sequence[_Rates]) -> list[bytes]:
    """Return a PNG of the results at an Eb/N0, and one of those at a probability, if any are."""
    plots = []
    for in_decibels in dict.fromkeys(it.in_decibels for it in rates):
        on_axis = [it for it in rates if it.in_decibels == in_decibels]
        with tempfile.TemporaryDirectory(prefix="gdbf-") as folder:
            plot = Path(folder) / "rates.png"
            labels = [it.table.title for it in on_axis]
            plot_results([it.result for it in on_axis], plot, labels=labels)
            plots.append(plot.read_bytes())
    return plots
