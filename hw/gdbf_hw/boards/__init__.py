"""A self-test bitstream for a board. docs/how-to/board.md describes it."""

import os
import shlex
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gdbf_hw.boards.bitstream import BitstreamBuilder, Routed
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

FORMAT = 1
_RETRIES = 2
"""If no clock was asked for, a design that misses its clock is routed again up to this often."""
_MARGIN = 0.92
"""Each retry asks for this share of the clock rate that the last attempt reached."""


@dataclass(frozen=True)
class BoardBuild:
    """How a build for a board ended."""

    design: Design
    board: Board
    needs: Needs
    routed: Routed
    clock_mhz: float
    """The clock on which the self-test runs."""
    bitstream: Path | None
    """The file to load, or None if timing was missed and nothing was written."""

    @property
    def fmax_mhz(self) -> float:
        """The fastest clock that the routed design could take."""
        return self.routed.fmax_mhz

    @property
    def slack_ns(self) -> float:
        """The time that the slowest path has to spare, which is negative if timing was missed."""
        return 1000 / self.clock_mhz - 1000 / self.fmax_mhz

    @property
    def load_command(self) -> str | None:
        """The shell command that writes the bitstream into the board's flash, if there is one."""
        if self.bitstream is None:
            return None
        return f"{self.board.load} {shlex.quote(str(self.bitstream))}"

    def as_dict(self) -> dict[str, Any]:
        """Return the outcome as plain JSON values."""
        return {
            "format": FORMAT,
            "design": self.design.name,
            "board": self.board.name,
            "clock_mhz": self.clock_mhz,
            "fmax_mhz": self.fmax_mhz,
            "meets_timing": self.bitstream is not None,
            "core": asdict(self.needs.core),
            "selftest": asdict(self.needs.selftest),
            "utilisation": self.routed.utilisation,
            "bitstream": str(self.bitstream) if self.bitstream else None,
            "load": self.load_command,
        }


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
) -> BoardBuild:
    """Write the design's bundle, its self-test and the bitstream of both into `folder`.

    `board` is a name such as "icebreaker". The clock is the board's nearest at or below
    `clock_mhz`, and by default one that the design meets. If timing is missed, nothing is written
    and the result has no `bitstream`. A design that does not fit raises `GdbfError`, with advice.
    `seed` is the placer's, and `force` replaces generated files that were edited since.
    """
    chosen = find_board(board)
    deadline = time.monotonic() + 60 * minutes
    folder = Path(folder)
    if design.fabric == "auto":
        design = design.replace(fabric="lut4")
    pll = chosen.clock(clock_mhz or chosen.usual_mhz(design))
    plan = SelfTestPlan(design)

    # Refuse all that can be refused before the tools have run for minutes.
    check_folder(folder)
    check_size(design)
    chosen.open_platform()
    find_program(chosen.family.router)

    needs = needs_of(design, chosen, minutes, progress)
    try:
        if needs.problem:
            raise MisfitError(needs.problem)
        builder = BitstreamBuilder(
            design=design,
            board=chosen,
            core_verilog=generate_verilog(design),
            selftest_verilog=selftest_verilog(plan),
            seed=seed,
            deadline=deadline,
            progress=progress,
        )
        pll, routed = _route(builder, pll, retries=0 if clock_mhz else _RETRIES)
    except MisfitError as problem:
        remedy = advice(design, chosen, minutes, progress)
        raise GdbfError(
            f"{design.name} on {chosen.name}, with its self-test, {problem}. {remedy}"
        ) from None

    bitstream = None
    if routed.fmax_mhz >= pll.mhz:
        bitstream = _write_files(builder, routed, pll.mhz, folder, force)
    return BoardBuild(design, chosen, needs, routed, pll.mhz, bitstream)


def _route(builder: BitstreamBuilder, pll: Pll, retries: int) -> tuple[Pll, Routed]:
    """Route for `pll`, and then for slower clocks until one is met. Return the last attempt."""
    routed = builder.route(pll)
    for _ in range(retries):
        if routed.fmax_mhz >= pll.mhz:
            break
        try:
            pll = builder.board.clock(_MARGIN * routed.fmax_mhz)
        except GdbfError:
            break  # The board has no clock as slow as that.
        routed = builder.route(pll)
    return pll, routed


def _write_files(
    builder: BitstreamBuilder, routed: Routed, clock_mhz: float, folder: Path, force: bool
) -> Path:
    """Write the bundle with the self-test and the bitstream in it, and return the bitstream."""
    board = builder.board
    name = selftest_name(builder.design)
    bitstream = f"{name}_{board.name}.{board.family.bitstream_suffix}"
    files: dict[str, str | bytes] = {
        f"{name}.v": builder.selftest_verilog,
        bitstream: builder.pack(routed),
    }
    write_bundle_with(builder.design, folder, Flow(board.family.target, clock_mhz), files, force)
    return folder / bitstream
