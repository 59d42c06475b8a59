"""The text of every file of a bundle."""

from importlib.metadata import version

import jinja2

from gdbf_hw.control import stream_ports
from gdbf_hw.verilog import generate_verilog
from gdbf_model import Design, decode_samples
from gdbf_model.cycle import worst_latency
from gdbf_model.design_file import design_files
from gdbf_model.noisy_frames import NOISES, NoisyFrames
from gdbf_model.ports import Streams
from gdbf_model.samples import sample_range
from gdbf_model.text import ranges

_VECTOR_NOISES = (*NOISES, "noise_moderate", "noise_moderate")


def bundle_files(design: Design, clock_mhz: float) -> dict[str, str]:
    """Each file's text by name."""
    name, streams = design.name, Streams(design)
    files = {f"{name}.v": generate_verilog(design), **design_files(design, name, with_matrix=True)}
    files |= _vectors(streams)
    widths, frames = streams.widths, len(_VECTOR_NOISES)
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
        loader=jinja2.PackageLoader("gdbf_hw.bundle"),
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


def _vectors(streams: Streams) -> dict[str, str]:
    design, widths = streams.design, streams.widths
    source = NoisyFrames(design, seed=0)
    data_bits = widths["m_axis_tdata"]
    digits_in, digits_out = (
        widths["s_axis_tdata"] // 4,
        (data_bits + widths["m_axis_tuser"] + 3) // 4,
    )
    lines_in = ["// gdbf vectors, format 1: one s_axis_tdata a line"]
    lines_out = ["// gdbf vectors, format 1: one {m_axis_tuser, m_axis_tdata} a line"]
    for index, noise in enumerate(_VECTOR_NOISES):
        _, samples = source.draw(noise)
        result = decode_samples(design, samples)
        user = streams.tuser(result) << data_bits
        lines_in.append(f"// frame {index}: {noise.replace('_', ' ')}")
        lines_in += [f"{beat:0{digits_in}x}" for beat in streams.pack_samples(samples)]
        lines_out.append(f"// frame {index}: {result.iterations} iterations")
        lines_out += [f"{user | beat:0{digits_out}x}" for beat in streams.pack_bits(result.bits)]
    return {
        f"{design.name}_in.hex": "\n".join(lines_in) + "\n",
        f"{design.name}_out.hex": "\n".join(lines_out) + "\n",
    }
