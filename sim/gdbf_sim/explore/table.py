"""The table of designs, for the terminal, the report and the CSV file."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gdbf_model.codes.positions import ranges
from gdbf_sim.campaign import line_rate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.rounding import interval_text, upper_text
from gdbf_sim.explore.results import FORMAT, Exploration
from gdbf_sim.explore.words import settings_text, value_text

_NOT_IN_CSV = ("settings", "blocks", "points", "float_points")


class Cell(NamedTuple):
    text: str
    order: float | str | None = None
    """What the cell sorts by. None goes last."""
    detail: str = ""
    """An interval, which the report shows under the text."""


def table(result: Exploration) -> tuple[list[str], list[list[Cell]]]:
    """The headings, and a row for each design."""
    rows = [_cells(result, entry) for entry in result.to_json()["designs"]]
    return list(rows[0]), [list(row.values()) for row in rows]


def _swept(result: Exploration, entry: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every swept key, also where a listed design leaves it as it was."""
    given = {**result.base.settings(), **entry["settings"]}
    return {key: given.get(key, "") for key in result.sweep.keys}


def _cells(result: Exploration, entry: Mapping[str, Any]) -> dict[str, Cell]:
    def figure(key: str, form: str) -> Cell:
        if entry[key] is None:
            return Cell("-")
        low, high = f"{key}_low", f"{key}_high"
        detail = interval_text(entry[low], entry[high], form) if low in entry else ""
        return Cell(format(entry[key], form), entry[key], detail)

    cells = {"#": figure("number", "d")}
    for key, value in _swept(result, entry).items():
        text = value_text(value)
        cells[key] = Cell(text, value if type(value) in (int, float) else text)
    cells["WER"] = figure("wer", ".2e")
    if entry["word_errors"] == 0:
        bound = entry["wer_high"]
        cells["WER"] = Cell(f"<{upper_text(bound)}", 0, interval_text(0, bound))
    if any(design.design.output == "information" for design in result.measured):
        cells["flagged"] = figure("flagged_share", ".2e")
    cells |= {"LUTs": figure("luts", ",d"), "FFs": figure("flip_flops", ",d")}
    if result.unit != "LUTs":
        cells[result.unit] = figure("logic_cells", ",d")
    if any(design.cost.block_rams for design in result.measured):
        cells["block RAMs"] = figure("block_rams", ",d")
    if result.channel == "awgn":
        cells["clipped"] = figure("clipped", ".1%")
    cells |= {
        "iterations": figure("mean_iterations", ".1f"),
        "bits/cycle": figure("bits_per_cycle", ".2f"),
    }
    if result.sweep.period:
        cells |= {"load": figure("load", ".0%"), "worst latency": figure("worst_latency", ",d")}
    if result.sweep.route:
        clock = f"MHz at grade {result.speed}" if result.speed else "MHz"
        cells |= {clock: figure("fmax_mhz", ".1f"), "Mbit/s": figure("throughput_mbps", ".0f")}
    if result.sweep.target_wer and result.channel == "awgn":
        cells |= {"dB at target": figure("threshold", ".2f"), "loss dB": figure("loss", "z.2f")}
    elif result.sweep.target_wer:
        cells |= {
            "crossover at target": figure("threshold", ".3g"),
            "loss %": figure("loss", "z.1f"),
        }
    if result.sweep.period:
        cells = {
            heading: cell for heading, cell in cells.items() if not heading.startswith("loss ")
        }
    marks = [mark for mark in ("best", "pareto") if entry[mark]]
    beaten = f"beaten by {entry['beaten_by']}" if entry["beaten_by"] else "-"
    rank = None if entry["luts"] is None else 2 - 2 * entry["best"] - entry["pareto"]
    cells["rank"] = Cell(", ".join(marks) or beaten, rank)
    cells["WER ties"] = Cell(ranges(entry["ties"]).replace(" ", "") or "-", len(entry["ties"]))
    note = _note(result, entry)
    return {**cells, "note": Cell(note, note or None)}


def _note(result: Exploration, entry: Mapping[str, Any]) -> str:
    notes = [entry["reason"]] if entry["reason"] else []
    if result.sweep.target_wer and entry["points"] and entry["threshold"] is None:
        notes.append("not seen to cross the target")
    for design in result.measured:
        if design.number != entry["number"]:
            continue
        if design.period and design.design.queue:
            notes += line_rate.cautions(design.design, design.period, design.tally)
        elif design.period:
            notes.append(f"max_iterations={design.design.max_iterations}")
        elif design.design.gives_way:
            notes.append("holds only while the queue never fills: give --period, or give_way=false")
    # What the base design has rounded too says nothing about this row.
    usual = result.base.rounded()
    if rounded := {key: used for key, used in entry["rounded"].items() if usual.get(key) != used}:
        notes.append(f"rounded to {settings_text(rounded)}")
    return "; ".join(notes)


def csv_table(result: Exploration) -> str:
    """A line for each design, with the keys of explore.json."""
    rows = []
    for entry in result.to_json()["designs"]:
        row = {
            "number": entry["number"],
            **_swept(result, entry),
            **{
                key: value
                for key, value in entry.items()
                if key not in (*_NOT_IN_CSV, *result.sweep.keys)
            },
            "rounded": settings_text(entry["rounded"]),
            **{f"luts_{block}": entry["blocks"].get(block) for block in result.blocks},
            "point": result.sweep.at[0],
            "format": FORMAT,
        }
        rows.append({key: _inert(value) for key, value in row.items()})
    return csv_text(rows)


def _inert(value: Any) -> Any:
    """A cell that no spreadsheet takes for a formula."""
    if value is None or type(value) in (int, float):
        return value
    text = value_text(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
