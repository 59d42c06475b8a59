"""Area from Yosys, and the clock rate from nextpnr."""

import os
import time
from dataclasses import asdict, dataclass
from functools import reduce
from pathlib import Path
from typing import Any

from gdbf_hw.export.verilog import generate_verilog, top_name
from gdbf_hw.synthesis.mapping import area_by_block, map_to_cells, netlist_verilog
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.routing import Routing, place_and_route
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import Progress, silent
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
    the mapped design, ready to simulate. Results are cached by content.
    """
    if target not in TARGETS:
        raise GdbfError(f"target {target!r} is not one of {', '.join(TARGETS)}")
    if mapping not in ("lean", "stock"):
        raise GdbfError(f"mapping {mapping!r} is not lean or stock")
    family = TARGETS[target]
    if (route or device) and not family.devices:
        raise GdbfError(f"gdbf cannot route {target}; choose the target ecp5 or ice40")
    if device is not None and device not in family.devices:
        raise GdbfError(
            f"{target} has no device {device!r}; choose from {', '.join(family.devices)}"
        )
    check_place(netlist)
    if design.fabric == "auto":
        design = design.replace(fabric=f"lut{family.lut_inputs}")
    deadline = time.monotonic() + 60 * minutes
    yosys = find_program("yosys", system_tools)

    progress("generating Verilog", 0, 0)
    verilog, top = generate_verilog(design, encoder=encoder), top_name(design, encoder)
    mapped = map_to_cells(verilog, top, family, yosys, mapping == "stock", deadline, progress)
    blocks = area_by_block(mapped, top, family)
    if encoder:
        blocks = {name: area for name, area in blocks.items() if area != Area()}
    if netlist is not None:
        write_file(Path(netlist), netlist_verilog(mapped, top, family, yosys, deadline))
    routing = None
    if route or device:
        routing = place_and_route(
            design,
            mapped,
            reduce(Area.plus, blocks.values()),
            family=target,
            device=device or list(family.devices)[-1],
            seed=seed,
            lean=mapping == "lean",
            yosys=yosys,
            system_tools=system_tools,
            deadline=deadline,
            progress=progress,
            encoder=encoder,
        )
    return Synthesis(target, design.fabric, mapping, yosys.version, blocks, routing)
