"""The files that a sweep leaves in its folder."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Iterable
from pathlib import Path

from gdbf_model import Design, GdbfError
from gdbf_model.files.designs import saved_files
from gdbf_model.files.storage import check_place, write_file
from gdbf_model.version import version
from gdbf_sim.campaign.plots import figure_bytes
from gdbf_sim.explore.ownership import (
    BEST,
    CSV,
    DESIGNS,
    JSON,
    REPORT,
    design_file,
    is_ours,
    replace_files,
)
from gdbf_sim.explore.plots import PAPER_FORMATS, PLOTS, PlotOptions, figures
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep
from gdbf_sim.explore.table import csv_table, table
from gdbf_sim.explore.words import settings_text


def check_folder(folder: Path, sweep: Sweep, rows: int, plots: PlotOptions) -> None:
    """Fail if a file has no place, or would replace one that is not as a sweep wrote it."""
    designs = [design_file(number) for number in range(1, rows + 1)]
    source = sweep.design
    if isinstance(source, str | os.PathLike):
        source = Path(source).resolve()
        if source == (folder / BEST).resolve() or source.parent == (folder / DESIGNS).resolve():
            raise GdbfError(
                f"{sweep.design}: the sweep would replace its own design; choose another folder"
            )
    check_place(folder / "work/area.json")

    names = [JSON, CSV, REPORT, *_picture_names(("png", *plots.formats)), *designs]
    if sweep.has_goal:
        names.append(BEST)
    for name in names:
        check_place(folder / name)
        if not is_ours(folder, name):
            raise GdbfError(
                f"{folder / name}: is not as a sweep wrote it, so it is not replaced; "
                "move it, or choose another folder"
            )


def _picture_names(kinds: Iterable[str]) -> list[str]:
    return [f"{plot}.{kind}" for kind in kinds for plot in PLOTS]


def write_files(result: Exploration, folder: Path, plots: PlotOptions) -> None:
    """Write the results, and remove those of an earlier sweep that this one does not have."""
    on_screen = figures(result, plots)
    svgs = {name: figure_bytes(figure, "svg") for name, figure in on_screen.items()}
    files = {
        JSON: _utf8(json.dumps(result.to_json(), indent=1, allow_nan=False) + "\n"),
        CSV: _utf8(csv_table(result)),
        **{f"{name}.png": figure_bytes(figure, "png") for name, figure in on_screen.items()},
        REPORT: _utf8(_report(result, svgs)),
    }
    for kind in plots.formats:
        for name, figure in figures(result, plots, kind).items():
            files[f"{name}.{kind}"] = figure_bytes(figure, kind)
    # The folder is checked again, as the work may have taken hours.
    check_folder(folder, result.sweep, len(result.variants), plots)

    if result.best:
        files[BEST] = _design_text(result.sweep.to_save(result.best), folder, "best")
    for row in result.measured:
        design = result.sweep.to_save(row.built)
        files[design_file(row.number)] = _design_text(design, folder / DESIGNS, "matrix")

    earlier_designs = [f"{DESIGNS}/{path.name}" for path in (folder / DESIGNS).glob("*.toml")]
    pictures = _picture_names(("png", *PAPER_FORMATS))
    replace_files(folder, files, stale=[BEST, *pictures, *earlier_designs])


def _design_text(design: Design, folder: Path, stem: str) -> bytes:
    """Return a design's file. Write the matrix that it names, whose name begins with `stem`."""
    files = saved_files(design, f"{stem}.toml")
    text = files.pop(f"{stem}.toml")
    for name, matrix in files.items():
        write_file(folder / name, matrix)
    return text.encode()


def _utf8(text: str) -> bytes:
    """Encode text that may quote a file name from the command line, with bytes of no encoding."""
    return text.encode(errors="replace")


def _report(result: Exploration, svgs: dict[str, bytes]) -> str:
    import jinja2

    text = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(
        text, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    headings, rows = table(result)
    limits = result.sweep.point_stop.limits
    page: str = template.render(
        result=result,
        data=result.to_json(),
        at=result.point_text,
        base=settings_text(result.base.settings()),
        stop=" or ".join(f"{limit:,} {name}" for name, limit in limits.items() if limit),
        headings=headings,
        rows=rows,
        pictures={name: base64.b64encode(svg).decode() for name, svg in svgs.items()},
        version=version(),
    )
    return page
