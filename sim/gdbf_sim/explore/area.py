"""Synthesis on the workers. Each result is kept with the sweep, whichever machine made it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import as_completed
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gdbf_hw import synthesise
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.routing import OUT_OF_TIME
from gdbf_hw.tools import Progress
from gdbf_model import Design, GdbfError
from gdbf_model.design.settings import without_unused
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.provenance import AREA, source_digest
from gdbf_sim.explore.brake import Brake
from gdbf_sim.explore.sweep import Sweep

FORMAT = 1


@dataclass(frozen=True)
class Cost:
    """What synthesis made of a design."""

    blocks: dict[str, int]
    """The LUTs of each block."""
    flip_flops: int
    yosys: str
    fabric: str
    fmax_mhz: float | None = None
    problem: str | None = None
    """Why routing gave no clock rate."""
    block_rams: int = 0
    logic_cells: int | None = None
    speed: int | None = None
    """The speed grade of `fmax_mhz`."""

    @property
    def luts(self) -> int:
        return sum(self.blocks.values())


NO_COST = Cost(blocks={}, flip_flops=0, yosys="", fabric="")
"""Stands for the cost of every design in a sweep without area, so that size decides nothing."""


def measure_costs(
    designs: Sequence[Design],
    sweep: Sweep,
    folder: Path,
    workers: Workers,
    progress: Progress,
) -> dict[Design, Cost | str]:
    """Return each design's cost in the flow that the sweep names, or why synthesis failed.

    `progress` is told the stage, how many designs are done, and of how many.
    """
    yosys = find_program("yosys", False)
    flow = {"target": sweep.target, "route": sweep.route, "mapping": sweep.mapping}
    tools = [FORMAT, source_digest(AREA), yosys.version, flow]
    paths = {design: folder / _file_name(design, tools) for design in designs}

    costs: dict[Design, Cost | str] = {}
    for design, path in paths.items():
        if stored := load_cost(path):
            costs[design] = stored
    if len(costs) < len(paths):
        yosys.prepare(progress)

    brake = Brake()
    jobs = {}
    for design in paths:
        if design not in costs:
            jobs[workers.submit(_synthesise, design, flow, brake)] = design

    try:
        progress("synthesising", len(costs), len(paths))
        for job in as_completed(jobs):
            design = jobs[job]
            cost = job.result()
            costs[design] = cost
            if isinstance(cost, Cost):
                write_file(paths[design], json.dumps({"format": FORMAT, **asdict(cost)}) + "\n")
            progress("synthesising", len(costs), len(paths))
    finally:
        for job in jobs:
            job.cancel()
        brake.apply()
    return costs


def _synthesise(design: Design, flow: dict[str, Any], brake: Brake) -> Cost | str:
    try:
        synthesis = synthesise(design, **flow, progress=brake)
    except GdbfError as error:
        return str(error)
    routing = synthesis.routing
    return Cost(
        blocks={name: area.luts for name, area in synthesis.blocks.items()},
        flip_flops=synthesis.flip_flops,
        yosys=synthesis.yosys,
        fabric=synthesis.fabric,
        fmax_mhz=synthesis.fmax_mhz,
        problem=routing.problem if routing else None,
        block_rams=synthesis.block_rams,
        logic_cells=synthesis.logic_cells,
        speed=routing.speed if routing else None,
    )


def _file_name(design: Design, tools: list[Any]) -> str:
    text = json.dumps([tools, design.code.digest, without_unused(design.settings())])
    return f"area-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"


def load_cost(path: Path) -> Cost | None:
    """Read a stored cost. Return None if it is missing, damaged, or was cut short by time."""
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format") != FORMAT:
            return None
        cost = Cost(**stored)
        counts = [cost.flip_flops, cost.block_rams, cost.logic_cells or 0, *cost.blocks.values()]
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
    if any(type(count) is not int for count in counts):
        return None
    if not isinstance(cost.fmax_mhz, float | None):
        return None
    if str(cost.problem).startswith(OUT_OF_TIME):
        return None
    return cost
