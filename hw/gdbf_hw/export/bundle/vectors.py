"""The test vectors of a bundle's bench."""

from gdbf_hw.export.noisy_frames import NOISES, NoisyFrames
from gdbf_model import decode_samples
from gdbf_model.ports import Streams

VECTOR_NOISES = (*NOISES, "noise_moderate", "noise_moderate")


def vector_files(streams: Streams) -> dict[str, str]:
    """The beats that go in and those that must come out, by file name."""
    design, widths = streams.design, streams.widths
    source = NoisyFrames(design, seed=0)
    data_bits = widths["m_axis_tdata"]
    digits_in, digits_out = (
        widths["s_axis_tdata"] // 4,
        (data_bits + widths["m_axis_tuser"] + 3) // 4,
    )
    lines_in = ["// gdbf vectors, format 1: one s_axis_tdata a line"]
    lines_out = ["// gdbf vectors, format 1: one {m_axis_tuser, m_axis_tdata} a line"]
    for index, noise in enumerate(VECTOR_NOISES):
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
