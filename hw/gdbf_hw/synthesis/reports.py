"""Reading nextpnr's log and its timing report."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.synthesis.harness import instance_of


@dataclass(frozen=True)
class CriticalPath:
    """The slowest path from one flip-flop to another, as the cells along it."""

    logic_ns: float
    wire_ns: float
    cells: tuple[str, ...]


def unrouted(log: str) -> list[int]:
    """How many connections were left to route, at each of the router's reports."""
    # One router's table ends with the arcs that remain and two times; the other counts overuse.
    table = re.findall(r"\| +(\d+)\| +[\d.]+ +[\d.]+\|", log)
    return [int(count) for count in table or re.findall(r"overused=(\d+)", log)]


def excess(needs: dict[str, tuple[int, int]]) -> str | None:
    """In words, what is needed more often than there is room for."""
    over = [
        f"{used:,} {what} of {room:,} ({used - room:,} too many, {used / room:.0%})"
        for what, (used, room) in needs.items()
        if used > room
    ]
    return "does not fit: it needs " + " and ".join(over) if over else None


def utilisation(log: str) -> dict[str, tuple[int, int]]:
    """For each kind of cell, how many the design needs and how many the chip has."""
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {cell: (int(used), int(room)) for cell, used, room in rows}


def misfit(log: str) -> str | None:
    """Why nextpnr gave up, if the cause was the size of the design."""
    needs = utilisation(log)
    if over := excess(needs):
        return over
    if re.search(
        r"ERROR: .*(legal placement|[Uu]nable to place|[Ff]ailed to place|expand region)", log
    ):
        used, room = needs.get("TRELLIS_COMB") or needs.get("LUT4") or needs["ICESTORM_LC"]
        return (
            f"does not fit: it needs {used:,} logic cells of {room:,} ({used / room:.0%}), but the "
            "flip-flops of a tile share their set, reset and enable, and the tiles ran out"
        )
    return None


def timing(path: Path) -> tuple[float, CriticalPath]:
    """Fmax in MHz and the path that sets it, from a `--report` file."""
    report = json.loads(path.read_text())
    (clock,) = report["fmax"].values()
    (steps,) = (
        found["path"]
        for found in report["critical_paths"]
        if "posedge" in found["from"] and "posedge" in found["to"]
    )
    wires = [step for step in steps if step["type"] == "routing"]
    wire_ns = sum(step["delay"] for step in wires)
    logic_ns = sum(step["delay"] for step in steps) - wire_ns
    cells = [wires[0]["from"]["cell"], *(step["to"]["cell"] for step in wires)]
    names = tuple(instance_of(cell) for cell in cells)
    return round(clock["achieved"], 2), CriticalPath(round(logic_ns, 2), round(wire_ns, 2), names)
