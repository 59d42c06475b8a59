"""What gdbf knows about each FPGA family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from gdbf_model import GdbfError


@dataclass(frozen=True)
class Area:
    """Cell counts. `luts` includes the LUTs inside carry cells, shift registers and LUT RAM."""

    luts: int = 0
    flip_flops: int = 0
    carry_cells: int = 0
    memory_cells: int = 0
    """Shift registers and LUT RAM."""
    block_rams: int = 0
    """Of 18 kbit on ECP5, of 4 kbit on iCE40, and of 18 kbit on 7-series, where a RAMB36 is two."""

    def plus(self, other: "Area", times: int = 1) -> "Area":
        return Area(
            *(a + times * b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Device:
    """A chip that nextpnr can route. Each of its `cells` has one LUT and one flip-flop."""

    cells: int
    flags: str
    columns: Sequence[int] = ()
    rows: Sequence[int] = ()
    """With `columns`, where an ECP5's logic tiles are."""
    block_rams: int = 0


@dataclass(frozen=True)
class Target:
    """A family: its Yosys script, its cells by name pattern, and its devices, the default last."""

    lut_inputs: int
    stock: str
    """Yosys's own script, with nothing added."""
    synth: str
    """The same with the options under which gdbf runs parts of it."""
    ram_step: str
    """The label in that script at which memories become the family's RAM."""
    finish: str
    """The commands that turn generic LUTs into the family's."""
    models: str
    cells: Mapping[str, Area]
    devices: Mapping[str, Device]
    speeds: Sequence[int] = ()
    """The speed grades, the default last. An iCE40 device has but one."""
    models_block_ram: bool = False
    """Whether `models` says what a block RAM does."""
    before_ram: Sequence[str] = ()
    """The commands that must run before `ram_step`."""

    def area_of(self, cell: str) -> Area:
        for pattern, area in {**self.cells, "$scopeinfo": _FREE}.items():
            if fnmatchcase(cell, pattern):
                return area
        raise GdbfError(f"Yosys used a {cell} cell, whose area gdbf does not know")


def _ecp5(size: int, width: int, height: int, gaps: set[int], block_rams: int) -> Device:
    """`gaps` are the rows of block RAM and multipliers."""
    columns, rows = range(2, 2 + width), [y for y in range(2, 2 + height) if y not in gaps]
    flags = f"--{size}k --package CABGA381"
    return Device(8 * len(columns) * len(rows), flags, columns, rows, block_rams)


_LUT, _FLIP_FLOP, _FREE = Area(luts=1), Area(flip_flops=1), Area()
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
            "25f": _ecp5(25, 69, 47, gaps={13, 25, 37}, block_rams=56),
            "45f": _ecp5(45, 87, 68, gaps={10, 22, 34, 46, 58}, block_rams=108),
            "85f": _ecp5(85, 123, 92, gaps={10, 22, 34, 46, 58, 70, 82}, block_rams=208),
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
