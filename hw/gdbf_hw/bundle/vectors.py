"""The frames with which a core's bench checks it."""

import random

from gdbf_hw.bundle.bench import Beats, Vector, bench_files
from gdbf_hw.bundle.noisy_frames import NOISES, NoisyFrames
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_hw.verilog import top_name
from gdbf_model import Design, EncoderStreams, Streams, decode_samples
from gdbf_model.cycle import timing_of

_NOISES = (*NOISES, "noise_moderate", "noise_moderate")
_RANDOM_FRAMES = 3
_SPARE_CYCLES = 32
_GOLDEN_RATIO = 0x9E3779B97F4A7C15
"""This is 2^64 over the golden ratio. The top bits of its multiples are well spread."""


def decoder_bench(design: Design) -> dict[str, str]:
    """Return the decoder's bench and its vectors, by file name. Each mode meets each noise."""
    modes = design.each_mode()
    sources = [(mode, NoisyFrames(mode, seed=0)) for mode in modes]
    vectors: list[Vector] = []
    for noise in _NOISES:
        for mode, source in sources:
            vectors.append(_decoder_vector(mode, source, noise, index=len(vectors)))

    streams = Streams(design)
    widths = {port: streams.widths[port] for port in ("rst", *stream_ports(design))}
    # A frame that gave way would not match its vector.
    most_inside = design.queue + 1 if design.gives_way else 0
    return bench_files(
        design.name,
        widths,
        vectors,
        frame_cycles=_most_frame_cycles(design),
        tlast=design.tlast,
        most_inside=most_inside,
    )


def _most_frame_cycles(design: Design) -> int:
    """Return more cycles than a frame can take, with the stalls that the bench adds."""
    timing = timing_of(design)
    moving = timing.load + timing.send + timing.exchange
    if design.syndrome_input:
        moving += Streams(design).syndrome_beats
    return design.most_iterations * timing.step + 2 * moving + _SPARE_CYCLES


def _decoder_vector(design: Design, source: NoisyFrames, noise: str, index: int) -> Vector:
    """Draw the bench's frame number `index`, and decode it with the golden model."""
    if design.syndrome_input:
        _, samples, syndrome = source.draw_with_syndrome(noise)
    else:
        _, samples = source.draw(noise)
        syndrome = None
    limit = design.max_iterations
    if design.limit_input:
        limit >>= index  # Each frame gets half the limit of the one before.
    result = decode_samples(design, samples, syndrome=syndrome, limit=limit)

    streams = Streams(design)

    def beat(**values: int) -> dict[str, int]:
        """Keep the values of the ports that this design has."""
        return {port: value for port, value in values.items() if port in streams.widths}

    tag = _frame_tag(index, design.id_bits)
    request = streams.request(limit)
    given: dict[str, Beats] = {
        "s_axis": [
            beat(s_axis_tid=tag, s_axis_tuser=request, s_axis_tdata=data)
            for data in streams.pack_samples(samples)
        ]
    }
    if syndrome is not None:
        given["s_axis_syndrome"] = [
            beat(s_axis_syndrome_tdata=data) for data in streams.pack_syndrome(syndrome)
        ]

    status = streams.status(result)
    expected = [
        beat(m_axis_tid=tag, m_axis_tuser=status, m_axis_tdata=data)
        for data in [*streams.pack_bits(result.bits), *streams.trailer(status)]
    ]

    title = noise.replace("_", " ")
    if design.modes:
        title += f", mode {design.mode}"
    return Vector(title, given, f"{result.iterations} iterations", expected)


def _frame_tag(index: int, bits: int) -> int:
    """Return an ID for a frame, such that a few frames exercise all its bits."""
    scrambled = ((index + 1) * _GOLDEN_RATIO) % 2**64
    return scrambled >> (64 - bits)


def encoder_bench(design: Design) -> dict[str, str]:
    """Return the encoder's bench and its vectors, by file name."""
    streams = EncoderStreams(design)
    k = design.framing.k
    vectors = [_encoder_vector(streams, "all ones", [1] * k)]
    rng = random.Random(0)
    for _ in range(_RANDOM_FRAMES):
        information = [rng.getrandbits(1) for _ in range(k)]
        vectors.append(_encoder_vector(streams, "random bits", information))

    return bench_files(
        top_name(design, encoder=True),
        streams.widths,
        vectors,
        frame_cycles=2 * streams.frame_cycles + _SPARE_CYCLES,
        tlast=design.tlast,
    )


def _encoder_vector(streams: EncoderStreams, title: str, information: list[int]) -> Vector:
    beats = streams.pack_information(information)
    given = {"s_axis": [{"s_axis_tdata": data} for data in beats]}
    expected = [{"m_axis_tdata": data} for data in streams.encoded(beats)]
    return Vector(title, given, title, expected)
