"""What it takes to put a core behind a plain DMA, which moves bytes and has no other signal."""

from typing import NamedTuple

from gdbf_model import EncoderStreams, Streams
from gdbf_model.design.views import Interface, Link
from gdbf_model.integers import ceil_div

_WIDEST_DMA_BYTES = 128
_AMD_DEFAULT_BYTES = 2**14 - 1
"""The longest buffer of AMD's AXI DMA, with the default width of its length register."""


class Packet(NamedTuple):
    """The sizes of one frame on one stream, in bytes."""

    data: int
    beat: int
    size: int
    """The whole packet, with the padding that fills its last beat and any status trailer."""
    status_at: int | None = None
    """The place of the status trailer, if there is one."""


class Dma(NamedTuple):
    """The packet that goes into a core, the one that comes out, and what a DMA cannot handle."""

    given: Packet
    made: Packet
    problems: list[str]
    """If there are none, the streams suit a DMA as they are."""

    @property
    def largest_packet(self) -> int:
        return max(self.given.size, self.made.size)

    @property
    def frames_in_amd_buffer(self) -> int:
        """The frames that fit one buffer of AMD's AXI DMA, as it is by default."""
        return _AMD_DEFAULT_BYTES // self.largest_packet


def decoder_dma(design: Interface) -> Dma:
    streams = Streams(design)
    framing = design.framing

    beat_in = streams.widths["s_axis_tdata"] // 8
    bits_in = framing.length * streams.lane_bits // streams.parts
    given = Packet(data=_bytes(bits_in), beat=beat_in, size=streams.port_beats * beat_in)

    beat_out = streams.widths["m_axis_tdata"] // 8
    made = Packet(
        data=_bytes(framing.out_length),
        beat=beat_out,
        size=streams.out_beats * beat_out,
        status_at=streams.word_beats * beat_out if design.status_trailer else None,
    )
    problems = _stream_problems(design, given, made) + _decoder_problems(design, streams)
    return Dma(given, made, problems)


def encoder_dma(design: Link) -> Dma:
    streams = EncoderStreams(design)
    beat = streams.widths["s_axis_tdata"] // 8
    given = Packet(data=_bytes(design.framing.k), beat=beat, size=streams.beats * beat)
    made = Packet(data=_bytes(design.framing.length), beat=beat, size=streams.frame_beats * beat)
    return Dma(given, made, _stream_problems(design, given, made))


def _stream_problems(design: Link, given: Packet, made: Packet) -> list[str]:
    """Return the problems with the width and the padding of beats, which any core may have."""
    problems = []
    for port, beat in (("s_axis_tdata", given.beat), ("m_axis_tdata", made.beat)):
        is_power_of_two = beat.bit_count() == 1
        if not is_power_of_two or beat > _WIDEST_DMA_BYTES:
            problems.append(
                f"`{port}` has {8 * beat} bits, and most DMAs take only a power of two up to "
                "1,024. Change `lanes`, or add a width converter."
            )
    if design.lanes % 8 != 0:
        problems.append("Padding in each beat leaves gaps in memory. Make `lanes` a multiple of 8.")
    elif design.tlast == "transfer" and given.data < given.size:
        problems.append(
            f"Each frame starts on a beat, so within a transfer the frames must lie {given.size:,} "
            f"bytes apart in memory, not {given.data:,}. Pad them, or change `lanes`."
        )
    return problems


def _decoder_problems(design: Interface, streams: Streams) -> list[str]:
    problems = []
    if streams.lane_bits not in (1, 8):
        problems.append(
            f"Samples are packed in {streams.lane_bits} bits. With `byte_samples`, an int8 buffer "
            "streams as it is."
        )
    if not design.status_trailer:
        problems.append("Most DMAs drop `m_axis_tuser`. `status_trailer` repeats it in the data.")
    if design.gives_way:
        problems.append(
            "A DMA sends frames back to back, which fills the queue, so that frames are cut short "
            "and come out wrong. With `give_way = false` the DMA waits instead."
        )
    if design.limit_input:
        problems.append(
            "A DMA leaves `s_axis_tuser` low, which is a limit of 0, so nothing would be decoded. "
            "Tie it high, or leave out `limit_input`."
        )
    if len(design.modes) > 1:
        problems.append(
            "A DMA leaves `s_axis_tuser` low, which selects the first mode. For another, drive it "
            "from a register that is set before the transfer."
        )
    if design.syndrome_input:
        problems.append(
            f"Each frame waits for its syndrome, a packet of {_bytes(design.code.m):,} bytes that "
            "needs a second DMA channel on `s_axis_syndrome`."
        )
    return problems


def _bytes(bits: int) -> int:
    """Return the number of bytes that hold this many bits."""
    return ceil_div(bits, 8)
