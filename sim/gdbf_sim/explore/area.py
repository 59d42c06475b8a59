"""Synthesis on the workers. Each result is kept with the sweep, whichever machine made it."""

from __future__ import annotations

import hashlib
import json
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gdbf_hw import synthesise
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.routing import OUT_OF_TIME
from gdbf_model import Design, GdbfError
from gdbf_model.design.settings import without_unused
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.provenance import AREA, source_digest

FORMAT = 1


@dataclass(frozen=True)
class Cost:
    """What synthesis made of a design."""

    blocks: dict[str, int]
    """LUTs by block."""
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


class Brake:
    """Raises in the jobs of this process once it is applied. A cluster's jobs run to their end."""

    def __init__(self) -> None:
        self._applied = threading.Event()

    def apply(self) -> None:
        self._applied.set()

    def __call__(self, *_: object) -> None:
        if self._applied.is_set():
            raise CancelledError

    def __reduce__(self) -> tuple[Any, ...]:
        return Brake, ()


def measure_costs(
    designs: Sequence[Design],
    target: str,
    route: bool,
    folder: Path,
    workers: Workers,
    progress: Callable[[int, int], None],
) -> dict[Design, Cost | str]:
    """Each design's cost, or why synthesis failed. `progress` is told (done, total)."""
    tools = [FORMAT, source_digest(AREA), find_program("yosys", False).version, target, route]
    paths = {design: folder / _file_name(design, tools) for design in designs}
    costs: dict[Design, Cost | str] = {
        design: kept for design, path in paths.items() if (kept := load_cost(path))
    }
    brake = Brake()
    jobs = {
        workers.submit(_synthesise, design, target, route, brake): design
        for design in paths
        if design not in costs
    }
    try:
        progress(len(costs), len(paths))
        for job in as_completed(jobs):
            costs[jobs[job]] = cost = job.result()
            if isinstance(cost, Cost):
                write_file(paths[jobs[job]], json.dumps({"format": FORMAT, **asdict(cost)}) + "\n")
            progress(len(costs), len(paths))
    finally:
        for job in jobs:
            job.cancel()
        brake.apply()
    return costs


def _synthesise(design: Design, target: str, route: bool, brake: Brake) -> Cost | str:
    try:
        made = synthesise(design, target, route=route, progress=brake)
    except GdbfError as error:
        return str(error)
    blocks = {name: area.luts for name, area in made.blocks.items()}
    problem = made.routing.problem if made.routing else None
    speed = made.routing.speed if made.routing else None
    first = blocks, made.flip_flops, made.yosys, made.fabric, made.fmax_mhz, problem
    return Cost(*first, made.block_rams, made.logic_cells, speed)


def _file_name(design: Design, tools: list[Any]) -> str:
    text = json.dumps([tools, design.code.digest, without_unused(design.settings())])
    return f"area-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"


def load_cost(path: Path) -> Cost | None:
    """A stored cost. One that is missing, damaged or cut short by time is measured again."""
    try:
        stored = json.loads(path.read_bytes())
        known, cost = stored.pop("format") == FORMAT, Cost(**stored)
        whole = all(
            type(count) is int
            for count in (
                cost.flip_flops,
                cost.block_rams,
                cost.logic_cells or 0,
                *cost.blocks.values(),
            )
        )
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
    final = not str(cost.problem).startswith(OUT_OF_TIME)
    return cost if known and whole and final and isinstance(cost.fmax_mhz, float | None) else None
