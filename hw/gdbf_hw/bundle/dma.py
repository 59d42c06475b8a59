"""What it takes to put a core behind a plain DMA, which moves bytes and has no other signal."""

from typing import NamedTuple

from gdbf_model import EncoderStreams, Streams
from gdbf_model.cycle.packing import whole_bytes
from gdbf_model.design.views import Interface, Link


class Packet(NamedTuple):
    """One frame on one stream, in bytes."""

    data: int
    beat: int
    size: int
    """With the padding that fills its last beat, and any status trailer."""
    status_at: int | None = None


class Dma(NamedTuple):
    given: Packet
    made: Packet
    problems: list[str]
    """Where there are none, the streams suit a DMA as they are."""


def decoder_dma(design: Interface) -> Dma:
    streams, framing = Streams(design), design.framing
    size_in, size_out = streams.widths["s_axis_tdata"] // 8, streams.widths["m_axis_tdata"] // 8
    bits = framing.length * streams.lane_bits // streams.parts
    given = Packet(_bytes(bits), size_in, streams.port_beats * size_in)
    status_at = streams.word_beats * size_out if design.status_trailer else None
    made = Packet(_bytes(framing.out_length), size_out, streams.out_beats * size_out, status_at)
    findings = (
        (
            streams.lane_bits not in (1, 8),
            f"Samples are packed in {streams.lane_bits} bits. With `byte_samples`, an int8 buffer "
            "streams as it is.",
        ),
        (
            not design.status_trailer,
            "Most DMAs drop `m_axis_tuser`. `status_trailer` repeats it in the data.",
        ),
        (
            design.gives_way,
            "A DMA sends frames back to back, which fills the queue, so that frames are cut short "
            "and come out wrong. With `give_way = false` the DMA waits instead.",
        ),
        (
            design.limit_input,
            "A DMA leaves `s_axis_tuser` low, which is a limit of 0, so nothing would be decoded. "
            "Tie it high, or leave out `limit_input`.",
        ),
        (
            len(design.modes) > 1,
            "A DMA leaves `s_axis_tuser` low, which selects the first mode. For another, drive it "
            "from a register that is set before the transfer.",
        ),
        (
            design.syndrome_input,
            f"Each frame waits for its syndrome, a packet of {_bytes(design.code.m):,} bytes that "
            "needs a second DMA channel on `s_axis_syndrome`.",
        ),
    )
    own = [words for found, words in findings if found]
    return Dma(given, made, _stream_problems(design, given, made) + own)


def encoder_dma(design: Link) -> Dma:
    streams, framing = EncoderStreams(design), design.framing
    beat = streams.widths["s_axis_tdata"] // 8
    given = Packet(_bytes(framing.k), beat, streams.beats * beat)
    made = Packet(_bytes(framing.length), beat, streams.frame_beats * beat)
    return Dma(given, made, _stream_problems(design, given, made))


def _stream_problems(design: Link, given: Packet, made: Packet) -> list[str]:
    problems = [
        f"`{port}` has {8 * size} bits, and most DMAs take only a power of two up to 1,024. "
        "Change `lanes`, or add a width converter."
        for port, size in (("s_axis_tdata", given.beat), ("m_axis_tdata", made.beat))
        if size & size - 1 or size > 128
    ]
    if design.lanes % 8:
        problems.append("Padding in each beat leaves gaps in memory. Make `lanes` a multiple of 8.")
    elif design.tlast == "transfer" and given.data < given.size:
        problems.append(
            f"Each frame starts on a beat, so within a transfer the frames must lie {given.size:,} "
            f"bytes apart in memory, not {given.data:,}. Pad them, or change `lanes`."
        )
    return problems


def _bytes(bits: int) -> int:
    return whole_bytes(bits) // 8
