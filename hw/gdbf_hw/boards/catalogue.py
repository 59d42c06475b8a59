"""The boards, and how their family's tools are called."""

import importlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from amaranth.build import Attrs, Pins, Resource

from gdbf_hw.boards import clocks
from gdbf_hw.rtl.selftest.board import Pll
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_model import Design, GdbfError

EXTRA = "install gdbf with its extra for boards: pip install '.[board]'"

_CLOCK_TOLERANCE = 1.0001
"""A clock may be this much faster than the one asked for, which may have been rounded."""


@dataclass(frozen=True)
class Family:
    """The tools and the files of an FPGA family's open flow."""

    target: str | None
    """The family's name in `TARGETS`. Gowin's has none, so Yosys's own script maps the core."""
    router: str
    packer: str
    constraints_suffix: str
    routed_suffix: str
    bitstream_suffix: str
    plls: Callable[[float], Iterator[Pll]]
    """A function that gives every setting of the PLL for an oscillator of so many MHz."""


@dataclass(frozen=True)
class Board:
    name: str
    platform: str
    """The module and the class in amaranth-boards."""
    family: Family
    device: str
    """The device of the family's target whose floorplan suits the board's chip."""
    flags: str
    """nextpnr's flags, which name the chip, the constraints and the routed design."""
    room: Area
    oscillator_mhz: float
    parallel_mhz: float
    """The clock that is tried first for a core with a node for each bit."""
    folded_mhz: float
    """The clock that is tried first for a core whose nodes take turns."""
    leds: Mapping[str, tuple[str, int]]
    """The platform's resource for each output of the self-test that is shown."""
    lights: str
    """A sentence that says what the LEDs show."""
    load: str
    """The command that writes a bitstream into the board's flash, without the file's name."""
    held_high: Mapping[str, str] = field(default_factory=dict)
    """The pins that the board needs to be driven high, each under a name for its resource."""

    def open_platform(self) -> Any:
        """Return a new Amaranth platform for this board."""
        module_name, class_name = self.platform.split(".")
        try:
            module = importlib.import_module(f"amaranth_boards.{module_name}")
        except ImportError:
            raise GdbfError(f"amaranth-boards is missing; {EXTRA}") from None
        platform = getattr(module, class_name)()
        for name, pin in self.held_high.items():
            weak_output = Attrs(IO_TYPE="LVCMOS33", DRIVE="4")
            platform.add_resources([Resource(name, 0, Pins(pin, dir="o"), weak_output)])
        return platform

    def usual_mhz(self, design: Design) -> float:
        """Return the clock to try first for a design."""
        return self.folded_mhz if design.core.takes_turns else self.parallel_mhz

    def clock(self, mhz: float) -> Pll:
        """Return the board's fastest clock that is no faster than `mhz`."""
        choices = [Pll(self.oscillator_mhz), *self.family.plls(self.oscillator_mhz)]
        slow_enough = [clock for clock in choices if clock.mhz <= mhz * _CLOCK_TOLERANCE]
        if not slow_enough:
            least = min(clock.mhz for clock in choices)
            raise GdbfError(
                f"{self.name} has no clock as slow as {mhz:.1f} MHz; {least:g} is the least"
            )
        return max(slow_enough, key=lambda clock: clock.mhz)


_ICE40 = Family(
    target="ice40",
    router="nextpnr-ice40",
    packer="icepack",
    constraints_suffix="pcf",
    routed_suffix="asc",
    bitstream_suffix="bin",
    plls=clocks.ice40_plls,
)
_ECP5 = Family(
    target="ecp5",
    router="nextpnr-ecp5",
    packer="ecppack",
    constraints_suffix="lpf",
    routed_suffix="config",
    bitstream_suffix="bit",
    plls=clocks.ecp5_plls,
)
_GOWIN = Family(
    target=None,
    router="nextpnr-himbaechel-gowin",
    packer="gowin_pack",
    constraints_suffix="cst",
    routed_suffix="pnr.json",
    bitstream_suffix="fs",
    plls=clocks.gowin_plls,
)

_LEDS_IN_A_ROW = {"passed": ("led", 0), "failed": ("led", 1), "running": ("led", 2)}
_LIGHTS_IN_A_ROW = "LED 0 shows a pass, LED 1 a failure, and LED 2 that frames are running"

_ICEBREAKER = Board(
    name="icebreaker",
    platform="icebreaker.ICEBreakerPlatform",
    family=_ICE40,
    device="up5k",
    flags="--up5k --package sg48 --pcf top.pcf --asc top.asc",
    room=Area(luts=5280, flip_flops=5280, block_rams=30),
    oscillator_mhz=12,
    parallel_mhz=12,
    folded_mhz=24,
    leds={"passed": ("led_g", 0), "failed": ("led_r", 0)},
    lights="The green LED shows a pass, and the red one a failure",
    load="iceprog",
)
_TANG_NANO_9K = Board(
    name="tang-nano-9k",
    platform="tang_nano_9k.TangNano9kPlatform",
    family=_GOWIN,
    device="",
    flags="--device GW1NR-LV9QN88PC6/I5 --vopt family=GW1N-9C --vopt cst=top.cst "
    "--write top.pnr.json",
    room=Area(luts=8640, flip_flops=6480, block_rams=26),
    oscillator_mhz=27,
    parallel_mhz=18,
    folded_mhz=45,
    leds=_LEDS_IN_A_ROW,
    lights=_LIGHTS_IN_A_ROW,
    load="openFPGALoader -b tangnano9k -f",
)


def _ulx3s(size: int) -> Board:
    """Describe the ULX3S with an ECP5 of this size. Each has speed grade 6."""
    if size == 12:
        # nextpnr gives the 12F the tiles of the 25F, but the data sheet allows it fewer cells.
        device = "25f"
        room = Area(luts=12_144, flip_flops=12_144, block_rams=32)
    else:
        device = f"{size}f"
        chip = TARGETS["ecp5"].devices[device]
        room = Area(luts=chip.cells, flip_flops=chip.cells, block_rams=chip.block_rams)
    return Board(
        name=f"ulx3s-{size}f",
        platform=f"ulx3s.ULX3S_{size}F_Platform",
        family=_ECP5,
        device=device,
        flags=f"--{size}k --package CABGA381 --speed 6 --lpf top.lpf --textcfg top.config",
        room=room,
        oscillator_mhz=25,
        parallel_mhz=30,
        folded_mhz=90,
        leds=_LEDS_IN_A_ROW,
        lights=_LIGHTS_IN_A_ROW,
        load="openFPGALoader -b ulx3s -f",
        # While its GPIO0 is low, the ESP32 may take the FPGA over. That line moved with v3.1.6. On
        # either board the other pin goes to the ESP32 too, as its enable or as GPIO22.
        held_high={"wifi_gpio0_before_v316": "L2", "wifi_gpio0": "F1"},
    )


BOARDS = {
    board.name: board
    for board in (_ICEBREAKER, _ulx3s(12), _ulx3s(25), _ulx3s(45), _ulx3s(85), _TANG_NANO_9K)
}


def find_board(name: str) -> Board:
    """Find a board by its name, in any case and with or without dashes. `ulx3s` means the 85F."""
    known = {_plain(board.name): board for board in BOARDS.values()}
    known["ulx3s"] = BOARDS["ulx3s-85f"]
    if _plain(name) not in known:
        raise GdbfError(f"unknown board {name!r}; choose from {', '.join(BOARDS)}")
    return known[_plain(name)]


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())
