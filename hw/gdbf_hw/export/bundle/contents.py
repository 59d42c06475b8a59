"""The text of every file of a bundle."""

from gdbf_hw.export.bundle.datasheet import datasheet
from gdbf_hw.export.bundle.flow import flow_files
from gdbf_hw.export.bundle.rendering import render
from gdbf_hw.export.bundle.vectors import decoder_bench
from gdbf_hw.export.verilog import generate_verilog
from gdbf_model import Design
from gdbf_model.files.designs import design_files
from gdbf_model.version import RELEASE


def bundle_files(design: Design, clock_mhz: float) -> dict[str, str]:
    """Each file's text by name."""
    name = design.name
    files = {f"{name}.v": generate_verilog(design), **design_files(design, name, with_matrix=True)}
    files |= {**decoder_bench(design), f"{name}.md": datasheet(design, files[f"{name}.v"])}
    values = {"name": name, "version": RELEASE, "code": design.code, "clock_mhz": clock_mhz}
    for file, template in {
        "Makefile": "Makefile",
        f"{name}.core": "fusesoc.core",
        f"{name}.sdc": "clock.sdc",
        f"{name}.xdc": "clock.xdc",
        f"{name}_vivado.tcl": "vivado.tcl",
        f"{name}_quartus.tcl": "quartus.tcl",
    }.items():
        files[file] = render(template, **values)
    return files | flow_files(design)
