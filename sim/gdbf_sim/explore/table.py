"""The table of designs, for the terminal, the report and the CSV file.

Each row is made from a design's entry in explore.json.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gdbf_model.codes.positions import ranges
from gdbf_model.keys.modes import split_key
from gdbf_sim.campaign import line_rate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.rounding import interval_text, upper_text
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.results import FORMAT, Exploration
from gdbf_sim.explore.words import settings_text, value_text

_Entry = Mapping[str, Any]

_NOT_IN_CSV = ("settings", "blocks", "points", "float_points")
_FORMULA_STARTS = ("=", "+", "-", "@")


class Cell(NamedTuple):
    text: str
    order: float | str | None = None
    """What the cell sorts by. None goes last."""
    detail: str = ""
    """An interval, which the report shows under the text."""


class _FigureColumn(NamedTuple):
    heading: str
    key: str
    """The figure's key in an entry."""
    format_spec: str


def table(result: Exploration) -> tuple[list[str], list[list[Cell]]]:
    """Return the headings, and a row for each design."""
    columns = _figure_columns(result)
    rows = [_row(result, entry, columns) for entry in result.to_json()["designs"]]
    return list(rows[0]), [list(row.values()) for row in rows]


def _figure_columns(result: Exploration) -> list[_FigureColumn]:
    """Return the columns after the WER that this sweep has figures for."""
    columns = []

    def add(heading: str, key: str, format_spec: str) -> None:
        columns.append(_FigureColumn(heading, key, format_spec))

    sweep = result.sweep
    channel = result.channel_model
    if any(design.design.output == "information" for design in result.measured):
        add("flagged", "flagged_share", ".2e")
    if sweep.area:
        add("LUTs", "luts", ",d")
        add("FFs", "flip_flops", ",d")
    if result.has_logic_cells:
        add("logic cells", "logic_cells", ",d")
    if any(design.cost.block_rams for design in result.measured):
        add("block RAMs", "block_rams", ",d")
    if channel.has_gain:
        add("clipped", "clipped", ".1%")

    add("iterations", "mean_iterations", ".1f")
    add("bits/cycle", "bits_per_cycle", ".2f")
    if sweep.period:
        add("load", "load", ".0%")
        add("worst latency", "worst_latency", ",d")
        add("FIFO beats", "fifo_beats", ",d")
    if sweep.route:
        add(f"MHz at grade {result.speed}" if result.speed else "MHz", "fmax_mhz", ".1f")
        add("Mbit/s", "throughput_mbps", ".0f")

    if sweep.target_wer:
        if channel.in_decibels:
            add("dB at target", "threshold", ".2f")
            loss = _FigureColumn("loss dB", "loss", "z.2f")
        else:
            add(channel.point_format.format("at target"), "threshold", ".3g")
            loss = _FigureColumn("loss %", "loss", "z.1f")
        if not sweep.period:  # Floating point has no clock.
            columns.append(loss)
    return columns


def _row(result: Exploration, entry: _Entry, columns: list[_FigureColumn]) -> dict[str, Cell]:
    """Return a design's cells by their headings."""
    cells = {"#": _figure_cell(entry, "number", "d")}
    for key, value in _swept_values(result, entry).items():
        text = value_text(value)
        cells[key] = Cell(text, order=value if _is_number(value) else text)
    cells["WER"] = _wer_cell(entry)
    for column in columns:
        cells[column.heading] = _figure_cell(entry, column.key, column.format_spec)
    cells["rank"] = _rank_cell(entry)
    ties = ranges(entry["ties"]).replace(" ", "")
    cells["WER ties"] = Cell(ties or "-", order=len(entry["ties"]))
    note = "; ".join(_notes(result, entry))
    cells["note"] = Cell(note, order=note or None)
    return cells


def _swept_values(result: Exploration, entry: _Entry) -> dict[str, Any]:
    """Return a value for every swept key, also where a listed design leaves it as it was."""
    in_base = result.base.settings()
    values = {}
    for key in result.sweep.keys:
        mode, plain_key = split_key(key)
        in_mode = in_base | in_base["modes"].get(mode, {})
        values[key] = entry["settings"].get(key, in_mode.get(plain_key, ""))
    return values


def _figure_cell(entry: _Entry, key: str, format_spec: str) -> Cell:
    value = entry[key]
    if value is None:
        return Cell("-")
    detail = ""
    if f"{key}_low" in entry:
        detail = interval_text(entry[f"{key}_low"], entry[f"{key}_high"], format_spec)
    return Cell(format(value, format_spec), order=value, detail=detail)


def _wer_cell(entry: _Entry) -> Cell:
    if entry["word_errors"] == 0:
        bound = entry["wer_high"]
        return Cell(f"<{upper_text(bound)}", order=0, detail=interval_text(0, bound))
    return _figure_cell(entry, "wer", ".2e")


def _rank_cell(entry: _Entry) -> Cell:
    """Return the cell that sorts the best design first, and then those on the front."""
    if entry["wer"] is None:
        return Cell("-")
    if entry["best"] and entry["pareto"]:
        return Cell("best, pareto", order=-1)
    if entry["best"]:
        return Cell("best", order=0)
    if entry["pareto"]:
        return Cell("pareto", order=1)
    return Cell(f"beaten by {entry['beaten_by']}", order=2)


def _notes(result: Exploration, entry: _Entry) -> list[str]:
    notes = []
    if entry["reason"]:
        notes.append(entry["reason"])
    if result.sweep.target_wer and entry["points"] and entry["threshold"] is None:
        notes.append("not seen to cross the target")
    if measured := result.numbered(entry["number"]):
        notes += _line_rate_notes(measured)

    # What the base design has rounded too says nothing about this row.
    in_base = result.base.rounded()
    rounded = {key: used for key, used in entry["rounded"].items() if in_base.get(key) != used}
    if rounded:
        notes.append(f"rounded to {settings_text(rounded)}")
    return notes


def _line_rate_notes(measured: Measured) -> list[str]:
    design = measured.design
    if measured.period and design.queue:
        return list(line_rate.cautions(design, measured.period, measured.tally))
    if measured.period:
        return [f"max_iterations={design.max_iterations}"]
    if design.gives_way:
        return ["holds only while the queue never fills: give --period, or give_way=false"]
    return []


def csv_table(result: Exploration) -> str:
    """Return CSV text with a line for each design, and the keys of explore.json."""
    return csv_text([_csv_row(result, entry) for entry in result.to_json()["designs"]])


def _csv_row(result: Exploration, entry: _Entry) -> dict[str, Any]:
    swept = _swept_values(result, entry)
    row = {"number": entry["number"], **swept}
    for key, value in entry.items():
        if key not in _NOT_IN_CSV and key not in swept:
            row[key] = value
    row["rounded"] = settings_text(entry["rounded"])
    for block in result.blocks:
        row[f"luts_{block}"] = entry["blocks"].get(block)
    row["point"] = result.sweep.at[0]
    row["format"] = FORMAT
    return {key: _inert(value) for key, value in row.items()}


def _inert(value: Any) -> Any:
    """Return a value in a form that no spreadsheet takes for a formula."""
    if value is None or _is_number(value):
        return value
    text = value_text(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _is_number(value: Any) -> bool:
    """Return whether a value is an int or a float. A Boolean is neither."""
    return type(value) in (int, float)
