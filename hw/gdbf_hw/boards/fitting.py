"""Whether a core and its self-test fit a board, found by mapping both and before any routing."""

import bisect
import json
from dataclasses import dataclass

from gdbf_hw.boards.catalogue import Board
from gdbf_hw.rtl.core import check_size
from gdbf_hw.synthesis import reports, synthesise
from gdbf_hw.synthesis.harness import black_box
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import Progress, cached_folder
from gdbf_hw.verilog import selftest_name, selftest_verilog
from gdbf_model import Design, GdbfError, Streams
from gdbf_model.selftest.plan import SelfTestPlan

_SURELY_FITS = 0.9
"""The share of the chip's logic that a fold may fill to be recommended without being placed."""
_OTHER_REMEDIES = "try fewer lanes, no buffers, a shorter code or a larger board"


@dataclass(frozen=True)
class Needs:
    """What a core and its self-test need of a board's chip."""

    core: Area
    selftest: Area
    amounts: reports.Usage
    """The least that the two need of each resource, and how much of it the chip has."""

    @property
    def problem(self) -> str | None:
        return reports.excess(self.amounts)

    @property
    def surely_fits(self) -> bool:
        """Whether everything fits, with room to spare in the logic. Block RAM may be full."""
        if self.problem:
            return False
        logic = [amount for resource, amount in self.amounts.items() if resource != "block RAMs"]
        return all(used <= _SURELY_FITS * room for used, room in logic)


def core_stub(design: Design) -> str:
    """Return the Verilog of the decoder's ports, with nothing behind them."""
    return black_box(design.name, Streams(design))


def mapping_commands(design: Design, target: str | None, top: str) -> list[str]:
    """Return a family's script, set up so that the self-test leaves most LUTs to the core."""
    commands = [
        "setattr -mod -unset keep_hierarchy",
        "proc",
        f'setattr -set ram_style "block" -set no_rw_check 1 {selftest_name(design)}*/m:*',
    ]
    synth = f"synth_{target or 'gowin'} -top {top}"
    if target == "ice40":
        before_ram = TARGETS[target].before_ram
        return [*commands, f"{synth} -run :map_ram", *before_ram, f"{synth} -run map_ram:"]
    return [*commands, f"{synth} -nowidelut"]


def selftest_area(design: Design, target: str, deadline: float | None = None) -> Area:
    """Return the area of the self-test alone, under Yosys's own script for the family."""
    yosys = find_program("yosys")
    source = core_stub(design) + selftest_verilog(SelfTestPlan(design))
    mapping = mapping_commands(design, target, selftest_name(design))
    script = "; ".join(["read_verilog all.v", *mapping, "tee -q -o stat.json stat -json"])
    with cached_folder("selftest", yosys.version, source, script) as (folder, complete):
        if not complete:
            (folder / "all.v").write_text(source)
            yosys.run("Yosys", ["-p", script], folder / "map.log", deadline=deadline)

    statistics = json.loads((folder / "stat.json").read_bytes())
    area = Area()
    for cell, count in statistics["design"]["num_cells_by_type"].items():
        if cell != design.name:
            area = area.plus(TARGETS[target].area_of(cell), times=count)
    return area


def needs_of(design: Design, board: Board, minutes: float, progress: Progress) -> Needs:
    """Map the core and the self-test, and compare their area with the board's."""
    # A Gowin chip has LUTs and block RAMs like the ECP5's, so it is judged by that mapping.
    target = board.family.target or "ecp5"
    core = synthesise(design, target, minutes=minutes, progress=progress)
    progress("mapping the self-test", 0, 0)
    selftest = selftest_area(design, target)

    total = core.total.plus(selftest)
    room = board.room
    amounts = {
        "LUTs": (total.luts, room.luts),
        "flip-flops": (total.flip_flops, room.flip_flops),
        "block RAMs": (total.block_rams, room.block_rams),
    }
    if core.logic_cells and total.luts <= room.luts:
        amounts["logic cells"] = (core.logic_cells + selftest.luts, room.luts)
    return Needs(core.total, selftest, amounts)


def advice(design: Design, board: Board, minutes: float, progress: Progress) -> str:
    """Name a fold with which the design fits, or say what else to try.

    A greater fold gives a smaller core, so the least one that fits is found by bisection.
    """
    key = design.core.size_key
    greater = [fold for fold in design.core.sizes(design.code) if fold > design.fold]
    if not greater:
        if design.core.takes_turns:
            return f"No fold can help, since {key} is at its greatest; {_OTHER_REMEDIES}"
        return f"No fold can help, since the matrix has no circulants; {_OTHER_REMEDIES}"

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
        return f"Nor does it with {key} = {greater[-1]}; {_OTHER_REMEDIES}"
    first_that_fits = bisect.bisect_left(greater, True, hi=len(greater) - 1, key=fits)
    flags = f"--set {key}={greater[first_that_fits]}"
    if design.fast_search:
        flags += " --set fast_search=false"
    return f"It fits with {flags}"
