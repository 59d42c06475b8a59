"""From the core's Verilog and the self-test's to a bitstream, with the tools that pip installs."""

import json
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
from gdbf_hw.synthesis.script import flat_commands, mapping_section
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
    utilisation: dict[str, tuple[int, int]]
    """For each kind of cell that is used, how many are, and how many the chip has."""


@dataclass(frozen=True)
class Builder:
    design: Design
    board: Board
    core: str
    selftest: str
    """The Verilog of those two."""
    seed: int
    deadline: float
    progress: Progress

    @property
    def _strategy(self) -> Strategy:
        target = self.board.family.target
        return choose_strategy(self.design, target or "", self.board.device, lean=True)

    def route(self, pll: Pll) -> Routed:
        """Place and route for that clock, whether or not it is met."""
        family, name = self.board.family, self.design.name
        yosys, router = find_program("yosys", False), find_program(family.router, False)
        top = Top(selftest_name(self.design), pll, self.board.leds)
        planned = self.board.open_platform().prepare(top, emit_src=False, debug_verilog=False).files
        files = {file: planned[file] for file in ("top.il", f"top.{family.constraints}")}
        files |= {"selftest.v": self.selftest, "stub.v": core_stub(self.design)}
        files[f"{name}.v"] = without_version(self.core)
        flags = f"{self.board.flags} --seed {self.seed} --freq {pll.mhz} {self._strategy.flags}"
        flags += " --timing-allow-fail --json top.json --report report.json"
        steps = mapping_commands(self.design, family.target, "top")
        key = (yosys.version, router.version, flags, *steps, *files.values())

        def watch(stage: str, routed: int, connections: int) -> None:
            self.progress(f"{stage} for {pll.mhz:.4g} MHz", routed, connections)

        with cached_folder("board", *key) as (folder, complete):
            if not complete:
                for file, text in files.items():
                    (folder / file).write_text(text)
                self.progress("joining the core and the self-test", 0, 0)
                self._join(folder, yosys)
                log = folder / "route.log"
                run_nextpnr(router, flags.split(), log, watch, deadline=self.deadline)
                (folder / "top.json").unlink()
        report = json.loads((folder / "report.json").read_bytes())
        cells = {it: (n["used"], n["available"]) for it, n in report["utilization"].items()}
        fmax = min(clock["achieved"] for clock in report["fmax"].values())
        return Routed(folder, round(fmax, 2), {it: n for it, n in cells.items() if n[0]})

    def _join(self, folder: Path, yosys: Program) -> None:
        """Write top.json. The core is mapped as `gdbf synth` maps it, where there is a script."""
        design, family = self.design, self.board.family
        steps = ["read_verilog selftest.v", "read_rtlil top.il"]
        steps += mapping_commands(design, family.target, "top")
        if family.target is None:
            script = "; ".join([f"read_verilog {design.name}.v", *steps, "write_json top.json"])
            yosys.run("Yosys", ["-p", script], folder / "join.log", deadline=self.deadline)
            return
        section = mapping_section(design, family.target, "lean")
        mapped = map_to_cells(self.core, design.name, section, yosys, self.deadline, self.progress)
        sections = {"board_harness": ["read_verilog stub.v", *steps, "design -stash harness"]}
        if self._strategy.pins_checks:
            chip = TARGETS[family.target].devices[self.board.device]
            sections["floorplan"] = floorplan_commands(design, chip)
        sections["join"] = ["design -copy-from harness top", *flat_commands("top")]
        write_chip(mapped, sections, folder / "top.json", yosys, self.deadline)

    def pack(self, routed: Routed) -> bytes:
        """The bitstream."""
        family = self.board.family
        given, made = f"top.{family.routed}", f"top.{family.bitstream}"
        if family.target is None:
            launcher = (sys.executable, "-m", f"apycula.{family.pack}")
            packer, arguments = Program(launcher, family.pack), ["-d", "GW1N-9C", "-o", made, given]
        else:
            packer, arguments = find_program(family.router, False, family.pack), [given, made]
        with cached_folder("bitstream", routed.folder.name) as (folder, complete):
            if not complete:
                self.progress("packing the bitstream", 0, 0)
                (folder / given).write_bytes((routed.folder / given).read_bytes())
                run_wasm(family.pack, [*packer.launcher, *arguments], folder / "pack.log")
                (folder / given).unlink()
        return (folder / made).read_bytes()
