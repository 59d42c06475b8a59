"""The tables of docs/explanation/floors.md, from what `floors.py` stored."""

from collections.abc import Iterator, Sequence

from cells import count_cell, interval_cell, point_cell, preset_cell, rate_cell, upper_cell
from floors import COUNTS, COUNTS_FILE, ESTIMATES_FILE, SUBJECTS
from stored import Row, read_rows

from gdbf_model import load_design

GAUSSIAN = (
    "c2-history",
    "c2-history-low-gain",
    "c2-history-high-gain",
    "c2-layered",
    "c2-awgn",
    "flash-history-hard",
    "flash-history-soft",
    "flash-retry-hard",
    "flash-retry-soft",
    "4x8-awgn",
    "4x8-awgn-tuned",
    "4x8-awgn-flooding",
    "6x32-awgn",
    "6x32-awgn-tuned",
    "tanner-awgn",
    "tc128-awgn",
    "tc256-awgn",
    "tc512-awgn",
    "tc512-flooding",
)
"""The subjects whose every point is published."""

HARD = {
    "c2": (0.004, 0.002),
    "c2-8160": (0.002,),
    "flash": (0.0045, 0.00374),
    "3x6": (0.015,),
    "3x6-fast": (0.02,),
    "4x8": (0.025, 0.015),
    "6x32": (0.002,),
    "6x32-small": (0.002,),
    "tanner": (0.004,),
}
"""The published points of the paper's rule on the BSC."""


def _estimates() -> dict[tuple[str, float], Row]:
    return {(row["design"], float(row["point"])): row for row in read_rows(ESTIMATES_FILE)}


def estimated_wer(preset: str, mode: str, point: float) -> float | None:
    """Return the estimate for a preset as it is, or None if there is none at that point."""
    keys = {"mode": mode} if mode else {}
    for (name, at), row in _estimates().items():
        subject = SUBJECTS[name]
        if (subject.preset, subject.keys, at) == (preset, keys, point) and row["wer"]:
            return float(row["wer"])
    return None


def _design_cell(name: str) -> str:
    subject = SUBJECTS[name]
    cell = preset_cell(subject.preset, subject.keys.get("mode", ""))
    return f"{cell} {subject.change}".strip()


def _point_cell(name: str, point: float) -> str:
    return point_cell(load_design(SUBJECTS[name].preset), point)


def _wer_cell(row: Row) -> str:
    interval = interval_cell(float(row["wer_low"]), float(row["wer_high"]))
    if not row["wer"]:
        return f"Only bounds: {interval}"
    return f"{rate_cell(float(row['wer']))} ({interval})"


def _class_cell(row: Row) -> str:
    """Name the largest class. The large stalls are one, which may lead with a small share."""
    if row["class"] != "no small set":
        return row["class"].capitalize()
    if row["wer"] and float(row["stalls"]) < float(row["wer"]) / 2:
        return "Many small sets"
    return "Large stalls"


def gaussian() -> Iterator[Sequence[str]]:
    yield "Preset", "Point", "WER (95% interval)", "BER", "Largest class"
    estimates = _estimates()
    for name in GAUSSIAN:
        for point in SUBJECTS[name].points:
            row = estimates[name, point]
            ber = f"Under {upper_cell(float(row['ber_high']))}"
            if row["ber"]:
                ber = rate_cell(float(row["ber"]))
            wer = _wer_cell(row)
            yield _design_cell(name), _point_cell(name, point), wer, ber, _class_cell(row)


def hard() -> Iterator[Sequence[str]]:
    yield "Preset", "Crossover", "WER (95% interval)", "Lightest failure found"
    estimates = _estimates()
    for name, points in HARD.items():
        for point in points:
            row = estimates[name, point]
            yield _design_cell(name), f"{point:g}", _wer_cell(row), f"{row['lightest']} errors"


def validation() -> Iterator[Sequence[str]]:
    yield "Design", "Point", "Word errors", "Counted", "Estimated"
    estimates = _estimates()
    counts = {row["design"]: row for row in read_rows(COUNTS_FILE)}
    for name, (point, _) in COUNTS.items():
        errors = int(counts[name]["errors"])
        frames = int(counts[name]["frames"])
        yield (
            _design_cell(name),
            _point_cell(name, point),
            count_cell(errors, frames),
            rate_cell(errors / frames),
            rate_cell(float(estimates[name, point]["mean"])),
        )
