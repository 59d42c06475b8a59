"""A self-test bitstream for a board. docs/how-to/board.md describes it."""

import os
import shlex
import time
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.boards.bitstream import Builder, Routed
from gdbf_hw.boards.catalogue import Board, find_board
from gdbf_hw.boards.fitting import Needs, advice, needs_of
from gdbf_hw.bundle import check_folder, write_bundle_with
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.rtl.core import check_size
from gdbf_hw.rtl.selftest.board import Pll
from gdbf_hw.synthesis.nextpnr import MisfitError
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.tools import Progress, silent
from gdbf_hw.verilog import generate_verilog, selftest_name, selftest_verilog
from gdbf_model import Design, GdbfError
from gdbf_model.selftest.plan import SelfTestPlan

_ATTEMPTS, _MARGIN = 3, 0.92
"""With no clock given, a miss is routed again at this share of the rate that it reached."""


@dataclass(frozen=True)
class Build:
    """How a build ended. There is a `bitstream` only if the clock is met."""

    board: Board
    needs: Needs
    clock_mhz: float
    routed: Routed
    bitstream: Path | None

    @property
    def load_command(self) -> str | None:
        return f"{self.board.load} {shlex.quote(str(self.bitstream))}" if self.bitstream else None


def build_for_board(
    design: Design,
    board: str,
    folder: str | os.PathLike[str],
    *,
    clock_mhz: float | None = None,
    seed: int = 1,
    minutes: float = 60,
    force: bool = False,
    progress: Progress = silent,
) -> Build:
    """Write the design's bundle, its self-test and the bitstream of both into `folder`."""
    chosen, deadline, folder = find_board(board), time.monotonic() + 60 * minutes, Path(folder)
    design = design.replace(fabric="lut4") if design.fabric == "auto" else design
    pll, plan = chosen.clock(clock_mhz or chosen.usual_mhz[design.fold > 1]), SelfTestPlan(design)
    check_folder(folder)
    check_size(design)
    chosen.open_platform()
    find_program(chosen.family.router, False)

    needs = needs_of(design, chosen, minutes, progress)
    try:
        if needs.problem:
            raise MisfitError(needs.problem)
        sources = generate_verilog(design), selftest_verilog(plan)
        builder = Builder(design, chosen, *sources, seed, deadline, progress)
        pll, routed = _route(builder, pll, 1 if clock_mhz else _ATTEMPTS)
    except MisfitError as problem:
        remedy = advice(design, chosen, minutes, progress)
        raise GdbfError(
            f"{design.name} on {chosen.name}, with its self-test, {problem}. {remedy}"
        ) from None
    if routed.fmax_mhz < pll.mhz:
        return Build(chosen, needs, pll.mhz, routed, None)

    name, family = selftest_name(design), chosen.family
    bitstream = f"{name}_{chosen.name}.{family.bitstream}"
    files: dict[str, str | bytes] = {f"{name}.v": builder.selftest, bitstream: builder.pack(routed)}
    write_bundle_with(design, folder, Flow(family.target, pll.mhz, False), files, force)
    return Build(chosen, needs, pll.mhz, routed, folder / bitstream)


def _route(builder: Builder, pll: Pll, attempts: int) -> tuple[Pll, Routed]:
    routed = builder.route(pll)
    if routed.fmax_mhz >= pll.mhz or attempts == 1:
        return pll, routed
    try:
        slower = builder.board.clock(_MARGIN * routed.fmax_mhz)
    except GdbfError:
        return pll, routed
    return _route(builder, slower, attempts - 1)
