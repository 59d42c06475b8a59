"""The files that a sweep leaves in its folder."""

from __future__ import annotations

import base64
import json
import os
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.designs import saved_files
from gdbf_model.files.storage import check_place, write_file
from gdbf_model.version import version
from gdbf_sim.campaign.plots import figure_bytes
from gdbf_sim.explore.ownership import BEST, CSV, JSON, REPORT, is_ours, replace_files
from gdbf_sim.explore.plots import PLOTS, figures
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep
from gdbf_sim.explore.table import csv_table, table
from gdbf_sim.explore.words import settings_text

_PICTURES = tuple(f"{plot}.png" for plot in PLOTS)


def check_folder(folder: Path, sweep: Sweep) -> None:
    """Fail if a file has no place, or would replace one that is not as a sweep wrote it."""
    source = sweep.design
    best = folder / BEST
    if isinstance(source, str | os.PathLike) and Path(source).resolve() == best.resolve():
        raise GdbfError(f"{source}: the sweep would replace its own design; choose another folder")
    check_place(folder / "work/area.json")

    names = [JSON, CSV, REPORT, *_PICTURES]
    if sweep.has_goal:
        names.append(BEST)
    for name in names:
        check_place(folder / name)
        if not is_ours(folder, name):
            raise GdbfError(
                f"{folder / name}: is not as a sweep wrote it, so it is not replaced; "
                "move it, or choose another folder"
            )


def write_files(result: Exploration, folder: Path) -> None:
    """Write the results, and remove those of an earlier sweep that this one does not have."""
    plots = figures(result)
    svgs = {name: figure_bytes(figure, "svg") for name, figure in plots.items()}
    files = {
        JSON: _utf8(json.dumps(result.to_json(), indent=1, allow_nan=False) + "\n"),
        CSV: _utf8(csv_table(result)),
        **{f"{name}.png": figure_bytes(figure, "png") for name, figure in plots.items()},
        REPORT: _utf8(_report(result, svgs)),
    }
    check_folder(folder, result.sweep)  # Again, as the work may have taken hours.

    if result.best:
        for name, text in saved_files(result.sweep.to_save(result.best), BEST).items():
            if name == BEST:
                files[BEST] = text.encode()
            else:
                write_file(folder / name, text)  # The matrix that the design file names.
    replace_files(folder, files, stale=[BEST, *_PICTURES])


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
