"""The table of docs/explanation/suggest.md, from what `suggest.py` stored."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from stored import FIGURES

from gdbf_model.words import counted


def suggestions() -> Iterator[Sequence[str]]:
    yield [
        "Bits, rate, column weight",
        "Point, data rate, budget",
        "Design",
        "LUT4",
        "Block RAMs",
        "Mb/s",
        "Errors in frames",
        "BP, dB",
        "Gap, dB",
        "CPU seconds",
    ]
    rows = json.loads((FIGURES / "suggest.json").read_text(encoding="utf-8"))
    yield from map(_cells, rows.values())


def _cells(row: dict[str, Any]) -> list[str]:
    """Return the cells for one code."""
    found = row["suggestion"]
    asked = found["requirement"]
    settings = found["settings"]
    sizes = [counted(settings["layers"], "layer"), counted(settings["lanes"], "lane")]
    design = f"{', '.join(sizes)}, scale {settings['energy_scale']}"
    if not settings["history"]:
        design += ", no history"

    def marked(text: str, limit: str) -> str:
        """Put a figure in bold if it misses its limit."""
        (check,) = [check for check in found["checks"] if check["limit"] == limit]
        return text if check["outcome"] == "met" else f"**{text}**"

    gap = row["design_db"] - row["bp_db"]
    return [
        f"{row['bits']:,}, {row['rate']:.2f}, {row['column_weight']}",
        f"{asked['point']:g} dB, {asked['mbps']:,g} Mb/s, {asked['lut_budget']:,}",
        design,
        marked(f"{found['luts']:,}", "luts"),
        str(found["block_rams"]),
        marked(f"{found['mbps']:,.0f}", "mbps"),
        marked(f"{found['word_errors']} in {found['frames']:,}", "wer"),
        f"{row['bp_db']:.2f}",
        f"{gap:.2f}" if gap <= row["allowed_gap_db"] else f"**{gap:.2f}**",
        str(row["cpu_seconds"]),
    ]
