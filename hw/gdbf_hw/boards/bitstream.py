"""Making a bitstream of a core and its self-test, with the tools that pip installs.

Amaranth writes the board's top module, with its pins and its PLL. Yosys maps that and the self-test
around a black box, and then joins them to the core, which is mapped as `gdbf synth` maps it. Last,
nextpnr routes the whole, and the family's packer makes the bitstream.
"""

import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.boards.catalogue import Board
from gdbf_hw.boards.fitting import core_stub, mapping_commands
from gdbf_hw.rtl.selftest.board import Pll, Top
from gdbf_hw.synthesis.floorplan import floorplan_commands
from gdbf_hw.synthesis.mapping import map_to_cells, write_chip
from gdbf_hw.synthesis.nextpnr import run_nextpnr
from gdbf_hw.synthesis.programs import Program, find_program
from gdbf_hw.synthesis.reports import Usage
from gdbf_hw.synthesis.script import join_commands, mapping_section
from gdbf_hw.synthesis.strategy import Strategy, choose_strategy
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_hw.tools import Progress, cached_folder
from gdbf_hw.tools.wasm import run_wasm
from gdbf_hw.verilog import selftest_name
from gdbf_hw.verilog.header import without_version
from gdbf_model import Design


@dataclass(frozen=True)
class Routed:
    """A routed chip in the cache."""

    folder: Path
    fmax_mhz: float
    utilisation: Usage
    """Each kind of cell that is used, with how many are used and how many the chip has."""


@dataclass(frozen=True)
class BitstreamBuilder:
    """Routes one design with its self-test on one board, and packs the bitstream."""

    design: Design
    board: Board
    core_verilog: str
    selftest_verilog: str
    seed: int
    deadline: float
    progress: Progress

    def route(self, pll: Pll) -> Routed:
        """Place and route for the clock of `pll`, whether or not that clock is met."""
        family = self.board.family
        yosys = find_program("yosys")
        router = find_program(family.router)
        sources = self._sources(pll)
        flags = (
            f"{self.board.flags} --seed {self.seed} --freq {pll.mhz} {self._strategy.flags}"
            " --timing-allow-fail --json top.json --report report.json"
        )

        def watch(stage: str, routed: int, connections: int) -> None:
            self.progress(f"{stage} for {pll.mhz:.4g} MHz", routed, connections)

        mapping = mapping_commands(self.design, family.target, self._top)
        key = [yosys.version, router.version, flags, *mapping, *sources.values()]
        with cached_folder("board", *key) as (folder, complete):
            if not complete:
                for file, text in sources.items():
                    (folder / file).write_text(text)
                self.progress("joining the core and the self-test", 0, 0)
                self._join(folder, yosys, mapping)
                log = folder / "route.log"
                run_nextpnr(router, flags.split(), log, watch, deadline=self.deadline)
                (folder / "top.json").unlink()
        return _read_routed(folder)

    def pack(self, routed: Routed) -> bytes:
        """Return the bitstream of a routed chip."""
        family = self.board.family
        routed_file = f"top.{family.routed_suffix}"
        bitstream_file = f"top.{family.bitstream_suffix}"
        if family.target is None:
            # Gowin's packer is a Python module, and no part of its router's wheel.
            launcher = [sys.executable, "-m", f"apycula.{family.packer}"]
            command = [*launcher, "-d", "GW1N-9C", "-o", bitstream_file, routed_file]
        else:
            packer = find_program(family.router, tool=family.packer)
            command = [*packer.launcher, routed_file, bitstream_file]

        with cached_folder("bitstream", routed.folder.name) as (folder, complete):
            if not complete:
                self.progress("packing the bitstream", 0, 0)
                shutil.copyfile(routed.folder / routed_file, folder / routed_file)
                run_wasm(family.packer, command, folder / "pack.log")
                (folder / routed_file).unlink()
        return (folder / bitstream_file).read_bytes()

    @property
    def _top(self) -> str:
        """The name of the board's top module. It cannot be `top`, which may be the design's."""
        return f"{self.design.name}_board"

    @property
    def _strategy(self) -> Strategy:
        return choose_strategy(self.design, self.board.family.target, self.board.device, lean=True)

    def _sources(self, pll: Pll) -> dict[str, str]:
        """Return the text of each file that Yosys and nextpnr read, by its name.

        No design's name has a dash, so the core's file cannot replace another.
        """
        board = self.board
        top = Top(selftest_name(self.design), pll, board.leds, list(board.held_high))
        plan = board.open_platform().prepare(top, self._top, emit_src=False, debug_verilog=False)
        suffix = board.family.constraints_suffix
        return {
            "top.il": plan.files[f"{self._top}.il"],
            f"top.{suffix}": plan.files[f"{self._top}.{suffix}"],
            "self-test.v": self.selftest_verilog,
            "black-box.v": core_stub(self.design),
            f"{self.design.name}.v": without_version(self.core_verilog),
        }

    def _join(self, folder: Path, yosys: Program, mapping: list[str]) -> None:
        """Write top.json, with `mapping` as the commands that map the board's top module."""
        design = self.design
        target = self.board.family.target
        map_top = ["read_verilog self-test.v", "read_rtlil top.il", *mapping]
        if target is None:
            # gdbf has no script for this family, so the core is mapped along with the rest.
            script = "; ".join([f"read_verilog {design.name}.v", *map_top, "write_json top.json"])
            yosys.run("Yosys", ["-p", script], folder / "join.log", deadline=self.deadline)
            return

        section = mapping_section(design, target, "lean")
        mapped = map_to_cells(
            self.core_verilog, design.name, section, yosys, self.deadline, self.progress
        )
        sections = {
            "board_harness": ["read_verilog black-box.v", *map_top, "design -stash harness"]
        }
        if self._strategy.pins_checks:
            chip = TARGETS[target].devices[self.board.device]
            sections["floorplan"] = floorplan_commands(design, chip)
        sections["join"] = join_commands(self._top)
        write_chip(mapped, sections, folder / "top.json", yosys, self.deadline)


def _read_routed(folder: Path) -> Routed:
    report = json.loads((folder / "report.json").read_bytes())
    fmax_mhz = min(clock["achieved"] for clock in report["fmax"].values())
    utilisation = {
        cell: (counts["used"], counts["available"])
        for cell, counts in report["utilization"].items()
        if counts["used"]
    }
    return Routed(folder, round(fmax_mhz, 2), utilisation)
