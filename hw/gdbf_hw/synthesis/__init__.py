"""Area from Yosys, and the clock rate from nextpnr."""

import os
import shutil
import time
from dataclasses import asdict, dataclass
from functools import reduce
from pathlib import Path
from typing import Any

from gdbf_hw.synthesis.mapping import area_by_block, logic_cells, map_to_cells, netlist_verilog
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.routing import Routing, place_and_route
from gdbf_hw.synthesis.script import MAPPINGS, flat_section, mapping_section
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import Progress, silent
from gdbf_hw.verilog import generate_verilog, top_name
from gdbf_hw.verilog.header import header_comment, logic_digest
from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import check_place, write_file

FORMAT = 1


@dataclass(frozen=True)
class Synthesis:
    """The area of a core by block, and its `routing` if that was asked for."""

    target: str
    fabric: str
    mapping: str
    yosys: str
    blocks: dict[str, Area]
    routing: Routing | None
    logic_cells: int | None = None
    """What the core fills of an iCE40, where a flip-flop or a carry may take a cell alone."""
    verilog_digest: str = ""
    """Names the logic that was mapped. Comments and the design's name do not change it."""

    @property
    def total(self) -> Area:
        return reduce(Area.plus, self.blocks.values())

    @property
    def luts(self) -> int:
        return self.total.luts

    @property
    def flip_flops(self) -> int:
        return self.total.flip_flops

    @property
    def block_rams(self) -> int:
        return self.total.block_rams

    @property
    def fmax_mhz(self) -> float | None:
        return self.routing.fmax_mhz if self.routing else None

    def as_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON values."""
        return {"format": FORMAT, **asdict(self.total), "fmax_mhz": self.fmax_mhz, **asdict(self)}


def synthesise(
    design: Design,
    target: str = "ecp5",
    *,
    route: bool = False,
    device: str | None = None,
    speed: int | None = None,
    seed: int = 1,
    mapping: str = "lean",
    system_tools: bool = False,
    netlist: str | os.PathLike[str] | None = None,
    minutes: float = 30,
    encoder: bool = False,
    progress: Progress = silent,
) -> Synthesis:
    """Map a decoder or an `encoder` to `ecp5`, `ice40` or `xc7`; with `route`, onto `device`.

    `mapping` is gdbf's `lean` Yosys script or the family's `stock` one. `netlist` names a file for
    the mapped design, ready to simulate. `speed` is an ECP5's grade. Results are cached by content.
    """
    route = route or device is not None or speed is not None
    _check_choices(target, mapping, route, device, speed)
    family = TARGETS[target]
    check_place(netlist)
    if design.fabric == "auto":
        design = design.replace(fabric=f"lut{family.lut_inputs}")
    deadline = time.monotonic() + 60 * minutes
    yosys = find_program("yosys", system_tools)

    progress("generating Verilog", 0, 0)
    verilog, top = generate_verilog(design, encoder=encoder), top_name(design, encoder)
    section = mapping_section(design, target, mapping, encoder)
    mapped = map_to_cells(verilog, top, section, yosys, deadline, progress)
    blocks = area_by_block(mapped, top, family)
    if encoder:
        blocks = {name: area for name, area in blocks.items() if area != Area()}
    total = reduce(Area.plus, blocks.values())
    if netlist is not None:
        if total.block_rams and not family.models_block_ram:
            raise GdbfError(
                f"{netlist}: the netlist could not be simulated, as Yosys has no model of the "
                f"block RAM of {target}. It has one for ice40"
            )
        cells = netlist_verilog(mapped, top, family, yosys, deadline)
        write_file(Path(netlist), header_comment(design) + cells)
    packed = None
    if target == "ice40" and (not system_tools or shutil.which("nextpnr-ice40")):
        progress("packing logic cells", 0, 0)
        nextpnr = find_program("nextpnr-ice40", system_tools)
        packed = logic_cells(mapped, flat_section(design, encoder), yosys, nextpnr, deadline)
    routing = None
    if route:
        routing = place_and_route(
            design,
            mapped,
            total,
            packed,
            family=target,
            device=device or list(family.devices)[-1],
            speed=speed or max(family.speeds, default=None),
            seed=seed,
            lean=mapping == "lean",
            yosys=yosys,
            system_tools=system_tools,
            deadline=deadline,
            progress=progress,
            encoder=encoder,
        )
    digest = logic_digest(verilog, design.name)
    return Synthesis(target, design.fabric, mapping, yosys.version, blocks, routing, packed, digest)


def _check_choices(
    target: str, mapping: str, route: bool, device: str | None, speed: int | None
) -> None:
    if target not in TARGETS:
        raise GdbfError(f"target {target!r} is not one of {', '.join(TARGETS)}")
    if mapping not in MAPPINGS:
        raise GdbfError(f"mapping {mapping!r} is not lean or stock")
    family = TARGETS[target]
    if route and not family.devices:
        raise GdbfError(f"gdbf cannot route {target}; choose the target ecp5 or ice40")
    if device is not None and device not in family.devices:
        raise GdbfError(
            f"{target} has no device {device!r}; choose from {', '.join(family.devices)}"
        )
    if speed is not None and speed not in family.speeds:
        grades = ", ".join(map(str, family.speeds))
        advice = f"choose from {grades}" if grades else "each of its devices comes in one grade"
        raise GdbfError(f"{target} has no speed grade {speed!r}; {advice}")
