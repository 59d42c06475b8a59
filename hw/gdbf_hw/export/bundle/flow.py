"""The bundle's own synthesis flow, made from what `gdbf synth` runs."""

from gdbf_hw.export.bundle.rendering import render
from gdbf_hw.synthesis.mapping import PACK
from gdbf_hw.synthesis.script import MAPPINGS, script_text, whole_script
from gdbf_hw.synthesis.strategy import TIMING, choose_strategy
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design


def flow_files(design: Design) -> dict[str, str]:
    """The Yosys script and the rules for make, by file name."""
    name = design.name
    routes = {
        f"{device}_{mapping}": choose_strategy(design, "ecp5", device, lean=mapping == "lean")
        for device in TARGETS["ecp5"].devices
        for mapping in MAPPINGS
    }
    rules = render(
        "rules.mk",
        name=name,
        target="ecp5" if design.fabric == "lut4" or design.fold > 1 else "xc7",
        targets=TARGETS,
        routes=routes,
        older=choose_strategy(design, "ecp5", "85f", lean=False, has_static_placer=False).flags,
        timing=TIMING,
        pack=PACK,
        cells=[
            (pattern.replace("?", ".").replace("*", ".*"), area)
            for target in TARGETS.values()
            for pattern, area in target.cells.items()
            if area.luts or area.flip_flops or area.block_rams
        ],
    )
    script = render("script.ys", name=name, sections=script_text(whole_script(design)))
    return {f"{name}.gdbf.mk": rules, f"{name}.ys": script}
