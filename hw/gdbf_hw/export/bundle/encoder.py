"""The encoder's files in a bundle."""

import random
from importlib.metadata import version

import jinja2

from gdbf_hw.encoder.control import stream_ports
from gdbf_hw.export.verilog import generate_verilog, top_name
from gdbf_model import Design
from gdbf_model.encoder import EncoderStreams
from gdbf_model.files.text import ranges

_FRAMES = 4


def encoder_files(design: Design) -> dict[str, str]:
    """Each file's text by name. The bundle's Makefile finds the rules by their ending."""
    name, streams = top_name(design, encoder=True), EncoderStreams(design)
    files = {f"{name}.v": generate_verilog(design, encoder=True), **_vector_files(name, streams)}
    links = ",\n".join(f"  .{port}({port})" for port in ("clk", "rst", *stream_ports(streams)))
    framing = design.framing
    values = {
        "name": name,
        "version": version("gdbf"),
        "design": design,
        "framing": framing,
        "streams": streams,
        "width": streams.widths["m_axis_tdata"],
        "frames": _FRAMES,
        "instance": f"{name} encoder (\n{links}\n);",
        "information": ranges(framing.sent.searchsorted(framing.information).tolist()),
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gdbf_hw.export.bundle"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    for ending in ("_tb.v", ".gdbf.mk", ".core", ".md"):
        files[name + ending] = templates.get_template(f"encoder{ending}.j2").render(values)
    return files


def _vector_files(name: str, streams: EncoderStreams) -> dict[str, str]:
    """The beats that go in and those that must come out: all ones, and then random bits."""
    rng, k = random.Random(0), streams.design.framing.k
    rows = [[1] * k] + [[rng.getrandbits(1) for _ in range(k)] for _ in range(_FRAMES - 1)]
    given = [streams.pack_information(row) for row in rows]
    files, digits = {}, streams.widths["m_axis_tdata"] // 4
    for side, port, frames in (("in", "s", given), ("out", "m", map(streams.encoded, given))):
        lines = [f"// gdbf vectors, format 1: one {port}_axis_tdata a line"]
        for index, beats in enumerate(frames):
            lines += [f"// frame {index}", *(f"{beat:0{digits}x}" for beat in beats)]
        files[f"{name}_{side}.hex"] = "\n".join(lines) + "\n"
    return files
