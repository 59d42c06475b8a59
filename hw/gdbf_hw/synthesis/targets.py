"""What gdbf knows about each FPGA family."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from fnmatch import fnmatchcase

from gdbf_model import GdbfError


@dataclass(frozen=True)
class Area:
    """Cell counts. `luts` includes the LUTs inside carry cells, shift registers and LUT RAM."""

    luts: int = 0
    flip_flops: int = 0
    carry_cells: int = 0
    memory_cells: int = 0
    """The cells that are shift registers or LUT RAM."""
    block_rams: int = 0
    """Each has 4 kbit on an iCE40, and 18 kbit on an ECP5 or a 7-series. A RAMB36 is two."""

    def plus(self, other: "Area", times: int = 1) -> "Area":
        """Return this area with `times` copies of `other` added."""
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Area(*(count + times * added for count, added in pairs))


def total_area(areas: Iterable[Area]) -> Area:
    total = Area()
    for area in areas:
        total = total.plus(area)
    return total


_LUT = Area(luts=1)
_FLIP_FLOP = Area(flip_flops=1)
_FREE = Area()


@dataclass(frozen=True)
class Device:
    """A chip that nextpnr can route. Each of its `cells` has one LUT and one flip-flop."""

    cells: int
    flags: str
    """The flags that name the chip to nextpnr."""
    columns: Sequence[int] = ()
    rows: Sequence[int] = ()
    """An ECP5 has a logic tile wherever one of its `columns` meets one of its `rows`."""
    block_rams: int = 0


@dataclass(frozen=True)
class Target:
    """An FPGA family, with its Yosys scripts, its cells and its devices."""

    lut_inputs: int
    stock: str
    """Yosys's own script, with nothing added."""
    synth: str
    """Yosys's script, with the options under which gdbf runs parts of it."""
    ram_step: str
    """The label in that script at which memories become the family's RAM."""
    finish: str
    """The commands that turn generic LUTs into the family's."""
    models: str
    """Yosys's file of simulation models for the cells."""
    cells: Mapping[str, Area]
    """The area of each type of cell, by a pattern for its name."""
    devices: Mapping[str, Device]
    """The chips that nextpnr can route, with the largest last."""
    speeds: Sequence[int] = ()
    """The speed grades to choose from, with the fastest last. An iCE40 has only one."""
    models_block_ram: bool = False
    """Whether `models` says what a block RAM does."""
    before_ram: Sequence[str] = ()
    """The commands that must run before `ram_step`."""

    @property
    def largest_device(self) -> str:
        return list(self.devices)[-1]

    @property
    def fastest_speed(self) -> int | None:
        return max(self.speeds, default=None)

    def area_of(self, cell: str) -> Area:
        """Return the area of one cell of this type."""
        if cell == "$scopeinfo":
            return _FREE  # It only records a module that was flattened.
        for pattern, area in self.cells.items():
            if fnmatchcase(cell, pattern):
                return area
        raise GdbfError(f"Yosys used a {cell} cell, whose area gdbf does not know")


def _ecp5(size: int, *, width: int, height: int, gaps: set[int], block_rams: int) -> Device:
    """Describe an ECP5 by its grid of tiles. `gaps` are the rows of block RAM and multipliers."""
    columns = range(_ECP5_BORDER, _ECP5_BORDER + width)
    rows = [row for row in range(_ECP5_BORDER, _ECP5_BORDER + height) if row not in gaps]
    return Device(
        cells=_ECP5_TILE_CELLS * len(columns) * len(rows),
        flags=f"--{size}k --package CABGA381",
        columns=columns,
        rows=rows,
        block_rams=block_rams,
    )


_ECP5_BORDER = 2
"""The number of columns, and of rows, before the first logic tile."""
_ECP5_TILE_CELLS = 8

_XC7 = "synth_xilinx -family xc7 -noiopad -noclkbuf -nodsp"
_ECP5 = "synth_ecp5 -noflatten -nodsp"
_ICE40 = "synth_ice40 -noflatten"

TARGETS = {
    "ecp5": Target(
        lut_inputs=4,
        stock="synth_ecp5",
        synth=_ECP5,
        ram_step="map_ram",
        finish=f"{_ECP5} -run map_cells:check",
        models="+/ecp5/cells_sim.v",
        cells={
            "LUT4": _LUT,
            "TRELLIS_FF": _FLIP_FLOP,
            "CCU2C": Area(luts=2, carry_cells=1),
            "TRELLIS_DPR16X4": Area(luts=6, memory_cells=1),
            "*DP*16KD": Area(block_rams=1),
            "PFUMX": _FREE,
            "L6MUX21": _FREE,
        },
        devices={
            "25f": _ecp5(25, width=69, height=47, gaps={13, 25, 37}, block_rams=56),
            "45f": _ecp5(45, width=87, height=68, gaps={10, 22, 34, 46, 58}, block_rams=108),
            "85f": _ecp5(
                85, width=123, height=92, gaps={10, 22, 34, 46, 58, 70, 82}, block_rams=208
            ),
        },
        speeds=(6, 7, 8),
    ),
    "ice40": Target(
        lut_inputs=4,
        stock="synth_ice40",
        synth=_ICE40,
        ram_step="map_ram",
        finish=f"{_ICE40} -run map_cells:check",
        models="+/ice40/cells_sim.v",
        cells={
            "SB_LUT4": _LUT,
            "SB_DFF*": _FLIP_FLOP,
            "SB_CARRY": Area(carry_cells=1),
            "SB_RAM40_4K*": Area(block_rams=1),
        },
        devices={
            "hx1k": Device(1280, "--hx1k --package tq144", block_rams=16),
            "up5k": Device(5280, "--up5k --package sg48", block_rams=30),
            "lp8k": Device(7680, "--lp8k --package cm225", block_rams=32),
            "hx8k": Device(7680, "--hx8k --package ct256", block_rams=32),
        },
        models_block_ram=True,
        # Yosys 0.71 reorders a block RAM's contents with XORs, so an unused bit, which is
        # undefined, wipes out a used one. The unused bits are therefore made 0 first.
        before_ram=(
            "memory_libmap -lib +/ice40/brams.txt",
            "setundef -zero -params t:$__ICE40_RAM4K_",
        ),
    ),
    "xc7": Target(
        lut_inputs=6,
        stock="synth_xilinx",
        synth=_XC7,
        ram_step="map_memory",
        # Older releases of Yosys leave the flip-flops until this step.
        finish="techmap -map +/xilinx/ff_map.v; "
        "techmap -map +/xilinx/lut_map.v -map +/xilinx/cells_map.v -D LUT_WIDTH=6",
        models="+/xilinx/cells_sim.v",
        cells={
            "LUT[1-6]": _LUT,
            "INV": _LUT,
            "FD[RSCP]E": _FLIP_FLOP,
            "CARRY4": Area(carry_cells=1),
            "SRL*": Area(luts=1, memory_cells=1),
            "RAM??M": Area(luts=4, memory_cells=1),
            "RAM[36][24]X1S": Area(luts=1, memory_cells=1),
            "RAM[36][24]X1D": Area(luts=2, memory_cells=1),
            "RAM128X1S": Area(luts=2, memory_cells=1),
            "RAM128X1D": Area(luts=4, memory_cells=1),
            "RAM256X1S": Area(luts=4, memory_cells=1),
            "RAMB18E1": Area(block_rams=1),
            "RAMB36E1": Area(block_rams=2),
            "MUXF[78]": _FREE,
            "[IO]BUF": _FREE,
            "BUFG": _FREE,
        },
        devices={},
    ),
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise GdbfError(f"target {name!r} is not one of {', '.join(TARGETS)}")
    return TARGETS[name]
