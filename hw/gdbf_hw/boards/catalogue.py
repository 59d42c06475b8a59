"""The boards, and how their family's tools are called."""

import importlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gdbf_hw.boards import clocks
from gdbf_hw.rtl.selftest.board import Pll
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_model import GdbfError

EXTRA = "install gdbf with its extra for boards: pip install '.[board]'"


@dataclass(frozen=True)
class Family:
    target: str | None
    """Its name in `TARGETS`. Gowin's has none, so Yosys's own script maps the core."""
    router: str
    constraints: str
    routed: str
    bitstream: str
    """These three are the extensions of the files."""
    pack: str
    plls: Callable[[float], Iterator[Pll]]


@dataclass(frozen=True)
class Board:
    name: str
    platform: str
    """The module and the class in amaranth-boards."""
    family: Family
    device: str
    """The device of the family's target whose floorplan suits it."""
    flags: str
    """For nextpnr, with the place of the constraints and of the routed design."""
    room: Area
    oscillator_mhz: float
    usual_mhz: tuple[float, float]
    """The clocks that are tried first, for a parallel core and for a folded one."""
    leds: Mapping[str, tuple[str, int]]
    lights: str
    load: str

    def open_platform(self) -> Any:
        module, name = self.platform.split(".")
        try:
            return getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()
        except ImportError:
            raise GdbfError(f"amaranth-boards is missing; {EXTRA}") from None

    def clock(self, mhz: float) -> Pll:
        """The fastest that is no faster than `mhz`."""
        clocks = [Pll(self.oscillator_mhz), *self.family.plls(self.oscillator_mhz)]
        if not (slower := [clock for clock in clocks if clock.mhz <= mhz * 1.0001]):
            least = min(clock.mhz for clock in clocks)
            raise GdbfError(
                f"{self.name} has no clock as slow as {mhz:.1f} MHz; {least:g} is the least"
            )
        return max(slower, key=lambda clock: clock.mhz)


_ICE40 = Family("ice40", "nextpnr-ice40", "pcf", "asc", "bin", "icepack", clocks.ice40_plls)
_ECP5 = Family("ecp5", "nextpnr-ecp5", "lpf", "config", "bit", "ecppack", clocks.ecp5_plls)
_GOWIN = Family(
    *(None, "nextpnr-himbaechel-gowin", "cst", "pnr.json", "fs"),
    *("gowin_pack", clocks.gowin_plls),
)
_IN_A_ROW = {"passed": ("led", 0), "failed": ("led", 1), "running": ("led", 2)}
_LIGHTS = "LED 0 shows a pass, LED 1 a failure, and LED 2 that frames are running"


def _ulx3s(size: int) -> Board:
    """Its ECP5 is of speed grade 6."""
    chip = TARGETS["ecp5"].devices[device := f"{max(size, 25)}f"]
    room = Area(chip.cells, chip.cells, block_rams=chip.block_rams)
    return Board(
        f"ulx3s-{size}f",
        f"ulx3s.ULX3S_{size}F_Platform",
        _ECP5,
        device,
        f"--{size}k --package CABGA381 --speed 6 --lpf top.lpf --textcfg top.config",
        replace(room, luts=12_144, flip_flops=12_144, block_rams=32) if size == 12 else room,
        25,
        (30, 90),
        _IN_A_ROW,
        _LIGHTS,
        "openFPGALoader -b ulx3s",
    )


BOARDS = {
    board.name: board
    for board in (
        Board(
            "icebreaker",
            "icebreaker.ICEBreakerPlatform",
            _ICE40,
            "up5k",
            "--up5k --package sg48 --pcf top.pcf --asc top.asc",
            Area(5280, 5280, block_rams=30),
            12,
            (12, 24),
            {"passed": ("led_g", 0), "failed": ("led_r", 0)},
            "The green LED shows a pass, and the red one a failure",
            "iceprog",
        ),
        *map(_ulx3s, (12, 25, 45, 85)),
        Board(
            "tang-nano-9k",
            "tang_nano_9k.TangNano9kPlatform",
            _GOWIN,
            "",
            "--device GW1NR-LV9QN88PC6/I5 --vopt family=GW1N-9C --vopt cst=top.cst "
            "--write top.pnr.json",
            Area(8640, 6480, block_rams=26),
            27,
            (18, 45),
            _IN_A_ROW,
            _LIGHTS,
            "openFPGALoader -b tangnano9k",
        ),
    )
}


def find_board(name: str) -> Board:
    """By its name in any case, with or without dashes. `ulx3s` is the largest of those."""

    def plain(text: str) -> str:
        return re.sub(r"[-_ ]", "", text.lower())

    known = {plain(it): board for it, board in BOARDS.items()} | {"ulx3s": BOARDS["ulx3s-85f"]}
    if plain(name) not in known:
        raise GdbfError(f"unknown board {name!r}; choose from {', '.join(BOARDS)}")
    return known[plain(name)]
