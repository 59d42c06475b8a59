"""Whether a core and its self-test fit a board, found by mapping both and before any routing."""

import bisect
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from gdbf_hw.boards.catalogue import Board
from gdbf_hw.rtl.core import check_size
from gdbf_hw.synthesis import reports, synthesise
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import Progress, cached_folder
from gdbf_hw.verilog import selftest_name, selftest_verilog
from gdbf_model import Design, GdbfError, Streams
from gdbf_model.codes.structure import folds
from gdbf_model.selftest.plan import SelfTestPlan

_SURELY_FITS = 0.9
"""The share of the chip that a fold may fill to be recommended without being placed."""


@dataclass(frozen=True)
class Needs:
    core: Area
    selftest: Area
    amounts: dict[str, tuple[int, int]]
    """Of each resource, the least that both need and what the chip has."""

    @property
    def problem(self) -> str | None:
        return reports.excess(self.amounts)

    @property
    def surely_fits(self) -> bool:
        cells = (pair for what, pair in self.amounts.items() if what != "block RAMs")
        return not self.problem and all(used <= _SURELY_FITS * room for used, room in cells)


def core_stub(design: Design) -> str:
    """The decoder's ports with nothing behind them."""
    streams = Streams(design)
    ports = [f"input [{streams.widths[name] - 1}:0] {name}" for name in streams.inputs]
    ports += [f"output [{streams.widths[name] - 1}:0] {name}" for name in streams.outputs]
    return f"(* blackbox *) module {design.name}(input clk, {', '.join(ports)});\nendmodule\n"


def selftest_area(design: Design, target: str, deadline: float | None = None) -> Area:
    """Of the self-test alone, under Yosys's own script for the family."""
    family, yosys, top = TARGETS[target], find_program("yosys", False), selftest_name(design)
    source = core_stub(design) + selftest_verilog(SelfTestPlan(design))
    steps = ["read_verilog all.v", *mapping_commands(design, target, top)]
    script = "; ".join([*steps, "tee -q -o stat.json stat -json"])
    with cached_folder("selftest", yosys.version, source, script) as (folder, complete):
        if not complete:
            (folder / "all.v").write_text(source)
            yosys.run("Yosys", ["-p", script], folder / "map.log", deadline=deadline)
    return _total(folder / "stat.json", design.name, family.area_of)


def mapping_commands(design: Design, target: str | None, top: str) -> list[str]:
    """A family's script, set up so that the self-test leaves as many LUTs as it can to the core."""
    script = f"synth_{target or 'gowin'} -top {top}"
    steps = [f"{script} -nowidelut"]
    if target == "ice40":
        steps = [f"{script} -run :map_ram", *TARGETS[target].before_ram, f"{script} -run map_ram:"]
    return [
        "setattr -mod -unset keep_hierarchy",
        "proc",
        f'setattr -set ram_style "block" -set no_rw_check 1 {selftest_name(design)}*/m:*',
        *steps,
    ]


def _total(statistics: Path, core: str, area_of: Callable[[str], Area]) -> Area:
    cells = json.loads(statistics.read_bytes())["design"]["num_cells_by_type"]
    areas = (Area().plus(area_of(cell), count) for cell, count in cells.items() if cell != core)
    return reduce(Area.plus, areas)


def needs_of(design: Design, board: Board, minutes: float, progress: Progress) -> Needs:
    """A Gowin chip has LUTs and block RAMs like the ECP5's, so it is judged by that mapping."""
    target, room = board.family.target or "ecp5", board.room
    result = synthesise(design, target, minutes=minutes, progress=progress)
    progress("mapping the self-test", 0, 0)
    core, selftest = result.total, selftest_area(design, target)
    total = core.plus(selftest)
    needs = {
        "LUTs": (total.luts, room.luts),
        "flip-flops": (total.flip_flops, room.flip_flops),
        "block RAMs": (total.block_rams, room.block_rams),
    }
    if result.logic_cells and total.luts <= room.luts:
        needs["logic cells"] = (result.logic_cells + selftest.luts, room.luts)
    return Needs(core, selftest, needs)


def advice(design: Design, board: Board, minutes: float, progress: Progress) -> str:
    """A fold with which the design fits, or what else to try. A greater fold is a smaller core."""
    key = "layers" if design.layers else "fold"
    greater = [fold for fold in folds(design.code) if fold > design.fold]
    if not greater:
        fixed = "the matrix has no circulants" if design.fold == 1 else f"{key} is at its greatest"
        return f"No fold can help, since {fixed}; {_OTHERWISE}"

    def fits(fold: int) -> bool:
        def show(*_: object) -> None:
            progress(f"trying {key} = {fold}", 0, 0)

        try:
            folded = design.replace(**{key: fold, "fast_search": False})
            check_size(folded)
        except GdbfError:
            return False
        return needs_of(folded, board, minutes, show).surely_fits

    if not fits(greater[-1]):
        return f"Nor does it with {key} = {greater[-1]}; {_OTHERWISE}"
    least = greater[bisect.bisect_left(greater, True, hi=len(greater) - 1, key=fits)]
    return f"It fits with --set {key}={least}" + " --set fast_search=false" * design.fast_search


_OTHERWISE = "try fewer lanes, no buffers, a shorter code or a larger board"
