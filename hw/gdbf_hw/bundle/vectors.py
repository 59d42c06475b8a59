"""The frames with which a core's bench checks it."""

import random
from itertools import product

from gdbf_hw.bundle.bench import Vector, bench_files
from gdbf_hw.bundle.noisy_frames import NOISES, NoisyFrames
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_hw.verilog import top_name
from gdbf_model import Design, EncoderStreams, Streams, decode_samples
from gdbf_model.cycle import timing_of

_NOISES = (*NOISES, "noise_moderate", "noise_moderate")
_RANDOM_FRAMES = 3


def decoder_bench(design: Design) -> dict[str, str]:
    """The bench and its vectors, by file name."""
    streams, timing = Streams(design), timing_of(design)
    modes = [(Streams(mode), NoisyFrames(mode, seed=0)) for mode in design.each_mode()]
    cases = enumerate(product(_NOISES, modes))
    vectors = [_vector(*mode, index, noise) for index, (noise, mode) in cases]
    moving = timing.load + timing.send + streams.syndrome_beats * design.syndrome_input
    cycles = design.most_iterations * timing.step + 2 * (moving + timing.exchange) + 32
    widths = {port: streams.widths[port] for port in ("rst", *stream_ports(design))}
    # A frame that gave way would not match its vector.
    most_inside = design.gives_way * (design.queue + 1)
    return bench_files(design.name, widths, vectors, cycles, design.tlast, most_inside)


def _vector(streams: Streams, source: NoisyFrames, index: int, noise: str) -> Vector:
    design, given = streams.design, {}
    if design.syndrome_input:
        _, samples, syndrome = source.draw_with_syndrome(noise)
        beats = streams.pack_syndrome(syndrome)
        given["s_axis_syndrome"] = [{"s_axis_syndrome_tdata": beat} for beat in beats]
    else:
        samples, syndrome = source.draw(noise)[1], None
    tag = (index + 1) * 0x9E3779B97F4A7C15 % 2**64 >> 64 - design.id_bits
    limit = design.max_iterations >> (index if design.limit_input else 0)
    result = decode_samples(design, samples, syndrome=syndrome, limit=limit)
    user = streams.status(result)

    def present(**ports: int) -> dict[str, int]:
        return {port: value for port, value in ports.items() if port in streams.widths}

    going = [
        present(s_axis_tid=tag, s_axis_tuser=streams.request(limit), s_axis_tdata=beat)
        for beat in streams.pack_samples(samples)
    ]
    coming = [*streams.pack_bits(result.bits), *streams.trailer(user)]
    return Vector(
        noise.replace("_", " ") + f", mode {design.mode}" * bool(design.modes),
        {"s_axis": going, **given},
        f"{result.iterations} iterations",
        [present(m_axis_tid=tag, m_axis_tuser=user, m_axis_tdata=beat) for beat in coming],
    )


def encoder_bench(design: Design) -> dict[str, str]:
    """The encoder's bench and its vectors, by file name."""
    streams, rng, k = EncoderStreams(design), random.Random(0), design.framing.k
    frames = [
        ("random bits", [rng.getrandbits(1) for _ in range(k)]) for _ in range(_RANDOM_FRAMES)
    ]
    vectors = []
    for title, information in [("all ones", [1] * k), *frames]:
        beats = streams.pack_information(information)
        given = {"s_axis": [{"s_axis_tdata": beat} for beat in beats]}
        expected = [{"m_axis_tdata": beat} for beat in streams.encoded(beats)]
        vectors.append(Vector(title, given, title, expected))
    name, cycles = top_name(design, encoder=True), 2 * streams.frame_cycles + 32
    return bench_files(name, streams.widths, vectors, cycles, design.tlast)
