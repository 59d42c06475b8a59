"""The text of every file of a bundle."""

from importlib.metadata import version

import jinja2

from gdbf_hw.export.bundle.vectors import VECTOR_NOISES, vector_files
from gdbf_hw.export.verilog import generate_verilog
from gdbf_hw.streams.control import stream_ports
from gdbf_model import Design
from gdbf_model.cycle import worst_latency
from gdbf_model.files.designs import design_files
from gdbf_model.files.text import ranges
from gdbf_model.ports import Streams
from gdbf_model.samples import sample_range


def bundle_files(design: Design, clock_mhz: float) -> dict[str, str]:
    """Each file's text by name."""
    name, streams = design.name, Streams(design)
    files = {f"{name}.v": generate_verilog(design), **design_files(design, name, with_matrix=True)}
    files |= vector_files(streams)
    widths, frames = streams.widths, len(VECTOR_NOISES)
    links = ",\n".join(f"  .{port}({port})" for port in ("clk", "rst", *stream_ports(design)))
    low, high = sample_range(design)
    values = {
        "name": name,
        "version": version("gdbf"),
        "design": design,
        "code": design.code,
        "held": design.arithmetic,
        "settings": design.settings(),
        "rounded": design.rounded(),
        "widths": widths,
        "beats": streams.beats,
        "frames": frames,
        "expected_bits": widths["m_axis_tuser"] + widths["m_axis_tdata"],
        "time_out": frames * (design.max_iterations + 4 * streams.beats + 32),
        "instance": f"{name} decoder (\n{links}\n);",
        "low": low,
        "high": high,
        "information": ranges(design.code.information_bits.tolist()),
        "worst_latency": worst_latency(design),
        "clock_mhz": clock_mhz,
    }
    # Nothing needs escaping: the only text of the user's is the name, a checked identifier.
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gdbf_hw.export.bundle"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    for file, template in {
        f"{name}_tb.v": "bench.v",
        f"{name}.gdbf.mk": "rules.mk",
        "Makefile": "Makefile",
        f"{name}.core": "fusesoc.core",
        f"{name}.sdc": "clock.sdc",
        f"{name}.md": "datasheet.md",
    }.items():
        files[file] = templates.get_template(f"{template}.j2").render(values)
    return files
