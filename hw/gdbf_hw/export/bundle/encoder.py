"""The encoder's files in a bundle."""

import random

from gdbf_hw.export.bundle.bench import Vector, bench_files
from gdbf_hw.export.bundle.rendering import instantiation, render
from gdbf_hw.export.verilog import generate_verilog, top_name
from gdbf_model import Design
from gdbf_model.encoder import EncoderStreams
from gdbf_model.files.text import ranges
from gdbf_model.version import RELEASE, version

_RANDOM_FRAMES = 3


def encoder_files(design: Design) -> dict[str, str]:
    """Each file's text by name. The bundle's Makefile finds the rules by their ending."""
    name, streams, framing = top_name(design, encoder=True), EncoderStreams(design), design.framing
    files = {f"{name}.v": generate_verilog(design, encoder=True)}
    rng, vectors = random.Random(0), [_vector(streams, "all ones", [1] * framing.k)]
    for _ in range(_RANDOM_FRAMES):
        bits = [rng.getrandbits(1) for _ in range(framing.k)]
        vectors.append(_vector(streams, "random bits", bits))
    files |= bench_files(name, streams.widths, vectors, 2 * streams.frame_cycles + 32, design.tlast)
    values = {
        "name": name,
        "release": RELEASE,
        "version": version(),
        "design": design,
        "framing": framing,
        "streams": streams,
        "width": streams.widths["m_axis_tdata"],
        "instance": instantiation(name, "encoder", ["clk", *streams.widths]),
        "information": ranges(framing.sent.searchsorted(framing.information).tolist()),
    }
    for ending in (".gdbf.mk", ".core", ".md"):
        files[name + ending] = render(f"encoder{ending}", **values)
    return files


def _vector(streams: EncoderStreams, title: str, information: list[int]) -> Vector:
    beats = streams.pack_information(information)
    given = {"s_axis": [{"s_axis_tdata": beat} for beat in beats]}
    return Vector(title, given, title, [{"m_axis_tdata": beat} for beat in streams.encoded(beats)])
