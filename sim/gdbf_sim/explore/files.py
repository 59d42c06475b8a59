"""The files that a sweep leaves in its folder."""

from __future__ import annotations

import base64
import json
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError, save_design
from gdbf_model.files.storage import check_place, write_file
from gdbf_sim.campaign.plots import figure_bytes
from gdbf_sim.explore.plots import PLOTS, figures
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep
from gdbf_sim.explore.table import csv_table, table
from gdbf_sim.explore.words import point_text, settings_text

BEST, REPORT = "best.toml", "report.html"
_JSON, _CSV = "explore.json", "explore.csv"


def check_folder(folder: Path, sweep: Sweep) -> None:
    """Fail before the work if a file has no place, or would replace the sweep's own design."""
    for name in (_JSON, _CSV, REPORT, BEST, *(f"{plot}.png" for plot in PLOTS), "work/area.json"):
        check_place(folder / name)
    source = sweep.design
    if (
        isinstance(source, str | os.PathLike)
        and Path(source).resolve() == (folder / BEST).resolve()
    ):
        raise GdbfError(f"{source}: the sweep would replace its own design; choose another folder")


def write_files(result: Exploration, folder: Path) -> None:
    """Write the results, and remove those of an earlier sweep that this one does not have."""
    earlier, plots = _earlier(folder / _JSON), figures(result)
    if result.best:
        save_design(result.best, folder / BEST)
    elif earlier.get("best"):
        (folder / BEST).unlink(missing_ok=True)
    if earlier.get("target_wer") and "threshold" not in plots:
        (folder / "threshold.png").unlink(missing_ok=True)
    write_file(folder / _JSON, json.dumps(result.to_json(), indent=1, allow_nan=False) + "\n")
    write_file(folder / _CSV, _utf8(csv_table(result)))
    for name, figure in plots.items():
        write_file(folder / f"{name}.png", figure_bytes(figure, "png"))
    pictures = {name: figure_bytes(figure, "svg") for name, figure in plots.items()}
    write_file(folder / REPORT, _utf8(_report(result, pictures)))


def _utf8(text: str) -> bytes:
    """A file name from the command line may hold bytes of no encoding."""
    return text.encode(errors="replace")


def _earlier(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}


def _report(result: Exploration, pictures: dict[str, bytes]) -> str:
    import jinja2

    text = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(
        text, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    headings, rows = table(result)
    limits = result.sweep.point_stop.limits.items()
    page: str = template.render(
        result=result,
        data=result.to_json(),
        at=point_text(result.channel, result.sweep.at[0]),
        base=settings_text(result.base.settings()),
        stop=" or ".join(f"{limit:,} {name}" for name, limit in limits if limit),
        headings=headings,
        rows=rows,
        pictures={name: base64.b64encode(svg).decode() for name, svg in pictures.items()},
        version=version("gdbf"),
    )
    return page
