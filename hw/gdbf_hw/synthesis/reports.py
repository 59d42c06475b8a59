"""Reading nextpnr's log and its timing report."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdbf_hw.synthesis.harness import instance_of

Usage = dict[str, tuple[int, int]]
"""How many of each resource a design needs, and how many the chip has."""

_PLACEMENT_FAILURE = re.compile(
    r"ERROR: .*(legal placement|[Uu]nable to place|[Ff]ailed to place|expand region)"
)


@dataclass(frozen=True)
class CriticalPath:
    """The slowest path from one flip-flop to another, as the cells along it."""

    logic_ns: float
    wire_ns: float
    cells: tuple[str, ...]


def unrouted(log: str) -> list[int]:
    """Return how many connections were left to route, at each of the router's reports."""
    # The default router prints a table, whose rows end with the arcs that remain and two times.
    counts = re.findall(r"\| +(\d+)\| +[\d.]+ +[\d.]+\|", log)
    if not counts:
        counts = re.findall(r"overused=(\d+)", log)  # This is what router2 counts.
    return [int(count) for count in counts]


def excess(usage: Usage) -> str | None:
    """Say which resources are needed more often than the chip has them, if any are."""
    shortages = [
        f"{used:,} {resource} of {room:,} ({used - room:,} too many, {used / room:.0%})"
        for resource, (used, room) in usage.items()
        if used > room
    ]
    if not shortages:
        return None
    return "does not fit: it needs " + " and ".join(shortages)


def utilisation(log: str) -> Usage:
    """Return nextpnr's table of how many cells of each kind are needed, and how many there are."""
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {cell: (int(used), int(room)) for cell, used, room in rows}


def misfit(log: str) -> str | None:
    """Say why nextpnr gave up, if the cause was the size of the design."""
    usage = utilisation(log)
    shortage = excess(usage)
    if shortage:
        return shortage
    if not _PLACEMENT_FAILURE.search(log):
        return None
    # The ECP5, Gowin's chips and the iCE40 each have a name of their own for a logic cell.
    used, room = usage.get("TRELLIS_COMB") or usage.get("LUT4") or usage["ICESTORM_LC"]
    return (
        f"does not fit: it needs {used:,} logic cells of {room:,} ({used / room:.0%}), but the "
        "flip-flops of a tile share their set, reset and enable, and the tiles ran out"
    )


def timing(report_file: Path) -> tuple[float, CriticalPath]:
    """Return Fmax in MHz and the path that sets it, from the file that `--report` writes."""
    report = json.loads(report_file.read_text())
    (clock,) = report["fmax"].values()
    (path,) = filter(_is_between_registers, report["critical_paths"])

    steps = path["path"]
    wires = [step for step in steps if step["type"] == "routing"]
    wire_ns = sum(step["delay"] for step in wires)
    logic_ns = sum(step["delay"] for step in steps) - wire_ns
    cells = [wires[0]["from"]["cell"]]
    cells += [wire["to"]["cell"] for wire in wires]
    critical_path = CriticalPath(
        logic_ns=round(logic_ns, 2),
        wire_ns=round(wire_ns, 2),
        cells=tuple(instance_of(cell) for cell in cells),
    )
    return round(clock["achieved"], 2), critical_path


def _is_between_registers(path: dict[str, Any]) -> bool:
    return "posedge" in path["from"] and "posedge" in path["to"]
