"""The text of every file of a bundle."""

from gdbf_hw.bundle.datasheet import datasheet
from gdbf_hw.bundle.flow import Flow, flow_files
from gdbf_hw.bundle.rendering import render
from gdbf_hw.bundle.vectors import decoder_bench, encoder_bench
from gdbf_hw.verilog import generate_verilog, top_name
from gdbf_model import Design
from gdbf_model.files.designs import design_files


def bundle_files(design: Design, flow: Flow) -> dict[str, str]:
    """Each file's text by name, the decoder's Verilog first."""
    files: dict[str, str] = {}
    for encoder in (False, True)[: 1 + flow.encoder]:
        name, verilog = top_name(design, encoder), generate_verilog(design, encoder=encoder)
        files |= {f"{name}.v": verilog, f"{name}.md": datasheet(design, flow, verilog, encoder)}
        files |= (encoder_bench if encoder else decoder_bench)(design)
        files |= flow_files(design, flow, encoder)
    files["Makefile"] = render("Makefile")
    return files | design_files(design, design.name, with_matrix=True)
