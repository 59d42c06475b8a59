"""The content of every file of a bundle."""

from gdbf_hw.bundle.datasheet import datasheet
from gdbf_hw.bundle.flow import Flow, flow_files
from gdbf_hw.bundle.rendering import render
from gdbf_hw.bundle.results import Results
from gdbf_hw.bundle.vectors import decoder_bench, encoder_bench
from gdbf_hw.verilog import generate_verilog, top_name
from gdbf_model import Design
from gdbf_model.files.designs import design_files


def bundle_files(design: Design, flow: Flow, results: Results | None) -> dict[str, str | bytes]:
    """Return the content of each file by its name, with the decoder's Verilog first."""
    results = results or Results(design)
    files: dict[str, str | bytes] = {**_core_files(design, flow, results, encoder=False)}
    if flow.encoder:
        files |= _core_files(design, flow, results, encoder=True)
    else:
        results.check_none_of_encoder()
    files |= results.plot_files
    files["Makefile"] = render("Makefile")
    return files | design_files(design, design.name, with_matrix=True)


def _core_files(design: Design, flow: Flow, results: Results, encoder: bool) -> dict[str, str]:
    """Return the Verilog, datasheet, bench and scripts of the decoder, or of the encoder."""
    name = top_name(design, encoder)
    verilog = generate_verilog(design, encoder=encoder)
    sheet = datasheet(design, flow, verilog, encoder, results)
    files = {f"{name}.v": verilog, f"{name}.md": sheet}
    files |= encoder_bench(design) if encoder else decoder_bench(design)
    return files | flow_files(design, flow, encoder)
