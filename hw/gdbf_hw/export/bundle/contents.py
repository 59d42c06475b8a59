"""The text of every file of a bundle."""

from importlib.metadata import version

from gdbf_hw.export.bundle.datasheet import datasheet
from gdbf_hw.export.bundle.rendering import render
from gdbf_hw.export.bundle.vectors import decoder_bench
from gdbf_hw.export.verilog import generate_verilog
from gdbf_model import Design
from gdbf_model.files.designs import design_files


def bundle_files(design: Design, clock_mhz: float) -> dict[str, str]:
    """Each file's text by name."""
    name = design.name
    files = {f"{name}.v": generate_verilog(design), **design_files(design, name, with_matrix=True)}
    files |= {**decoder_bench(design), f"{name}.md": datasheet(design)}
    values = {"name": name, "version": version("gdbf"), "code": design.code, "clock_mhz": clock_mhz}
    for file, template in {
        f"{name}.gdbf.mk": "rules.mk",
        "Makefile": "Makefile",
        f"{name}.core": "fusesoc.core",
        f"{name}.sdc": "clock.sdc",
    }.items():
        files[file] = render(template, **values)
    return files
