"""Area from Yosys, and the clock rate from nextpnr.

docs/explanation/synthesis.md says what is counted, and why the tools are run as they are.
"""

import os
import shutil
import time
from pathlib import Path

from gdbf_hw.synthesis.mapping import area_by_block, logic_cells, map_to_cells, netlist_verilog
from gdbf_hw.synthesis.programs import Program, find_program
from gdbf_hw.synthesis.record import Synthesis, load_synthesis
from gdbf_hw.synthesis.routing import RoutingRequest, place_and_route
from gdbf_hw.synthesis.script import MAPPINGS, flat_section, mapping_section
from gdbf_hw.synthesis.targets import TARGETS, Area, find_target, total_area
from gdbf_hw.tools import Progress, silent
from gdbf_hw.verilog import generate_verilog, top_name
from gdbf_hw.verilog.header import header_comment, logic_digest
from gdbf_model import Design, GdbfError
from gdbf_model.design.comparison import stored_keys
from gdbf_model.files.storage import check_place, write_file

__all__ = ["Synthesis", "load_synthesis", "synthesise"]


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
    """Map a decoder, or its `encoder`, to the `target` family: `ecp5`, `ice40` or `xc7`.

    With `route`, the core is also placed and routed, on the family's largest device. Naming a
    `device`, or the `speed` grade of an ECP5, implies `route`. `mapping` chooses gdbf's `lean`
    Yosys script or the family's `stock` one. `netlist` names a file for the mapped design, ready to
    simulate. Results are cached by their content.
    """
    route = route or device is not None or speed is not None
    family = find_target(target)
    _check_choices(target, mapping, route, device, speed)
    check_place(netlist)
    design = design.replace(mode="")  # A core has all the modes, so each gets the same result.
    if design.fabric == "auto":
        design = design.replace(fabric=f"lut{family.lut_inputs}")
    deadline = time.monotonic() + 60 * minutes
    yosys = find_program("yosys", system=system_tools)

    progress("generating Verilog", 0, 0)
    verilog = generate_verilog(design, encoder=encoder)
    top = top_name(design, encoder)
    section = mapping_section(design, target, mapping, encoder)
    mapped = map_to_cells(verilog, top, section, yosys, deadline, progress)
    blocks = area_by_block(mapped, top, family)
    if encoder:
        blocks = {name: area for name, area in blocks.items() if area != Area()}
    total = total_area(blocks.values())

    if netlist is not None:
        _check_netlist_can_be_simulated(netlist, target, total)
        cells = netlist_verilog(mapped, top, family, yosys, deadline)
        write_file(Path(netlist), header_comment(design) + cells)

    packed_cells = None
    packer = _ice40_packer(system_tools, progress) if target == "ice40" else None
    if packer:
        packed_cells = logic_cells(mapped, flat_section(design, encoder), yosys, packer, deadline)

    routing = None
    if route:
        request = RoutingRequest(
            family=target,
            device=device or family.largest_device,
            speed=speed or family.fastest_speed,
            seed=seed,
            lean=mapping == "lean",
            encoder=encoder,
            system_tools=system_tools,
        )
        routing = place_and_route(
            design, request, mapped, total, packed_cells, yosys, deadline, progress
        )
    return Synthesis(
        target=target,
        fabric=design.fabric,
        mapping=mapping,
        yosys=yosys.version,
        blocks=blocks,
        routing=routing,
        logic_cells=packed_cells,
        verilog_digest=logic_digest(verilog, design.name),
        settings=stored_keys(design),
        encoder=encoder,
        seed=seed if route else None,
        system_tools=system_tools,
    )


def _check_choices(
    target: str, mapping: str, route: bool, device: str | None, speed: int | None
) -> None:
    if mapping not in MAPPINGS:
        raise GdbfError(f"mapping {mapping!r} is not lean or stock")
    family = TARGETS[target]
    if route and not family.devices:
        raise GdbfError(f"gdbf cannot route {target}; choose the target ecp5 or ice40")
    if device is not None and device not in family.devices:
        devices = ", ".join(family.devices)
        raise GdbfError(f"{target} has no device {device!r}; choose from {devices}")
    if speed is not None and speed not in family.speeds:
        grades = ", ".join(map(str, family.speeds))
        advice = f"choose from {grades}" if grades else "each of its devices comes in one grade"
        raise GdbfError(f"{target} has no speed grade {speed!r}; {advice}")


def _check_netlist_can_be_simulated(
    netlist: str | os.PathLike[str], target: str, area: Area
) -> None:
    if area.block_rams and not TARGETS[target].models_block_ram:
        raise GdbfError(
            f"{netlist}: the netlist could not be simulated, as Yosys has no model of the "
            f"block RAM of {target}. It has one for ice40"
        )


def _ice40_packer(system_tools: bool, progress: Progress) -> Program | None:
    """Return the nextpnr that counts logic cells, or None if the user's tools include none."""
    if system_tools and not shutil.which("nextpnr-ice40"):
        return None
    progress("packing logic cells", 0, 0)
    return find_program("nextpnr-ice40", system=system_tools)
