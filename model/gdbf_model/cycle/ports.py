"""How frames and results travel on the AXI4-Streams."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Integers
from gdbf_model.decoding.golden import Result
from gdbf_model.decoding.samples import sample_range
from gdbf_model.design.views import Interface
from gdbf_model.keys.groups import StreamKeys


class Inputs(NamedTuple):
    """The input ports that every core has, during one clock cycle."""

    rst: int = 0
    s_axis_tdata: int = 0
    s_axis_tvalid: int = 0
    s_axis_tlast: int = 0
    m_axis_tready: int = 0


class Outputs(NamedTuple):
    """The output ports that every core has, during one clock cycle."""

    s_axis_tready: int
    m_axis_tvalid: int = 0
    m_axis_tdata: int = 0
    m_axis_tlast: int = 0
    m_axis_tuser: int = 0


# Programs unpack the two tuples above, so they cannot grow.
class AllInputs(NamedTuple):
    """`Inputs`, and the ports that some keys add."""

    rst: int = 0
    s_axis_tdata: int = 0
    s_axis_tvalid: int = 0
    s_axis_tlast: int = 0
    m_axis_tready: int = 0
    s_axis_tid: int = 0
    s_axis_tuser: int = 0
    s_axis_syndrome_tdata: int = 0
    s_axis_syndrome_tvalid: int = 0
    s_axis_syndrome_tlast: int = 0


class AllOutputs(NamedTuple):
    """`Outputs`, and the ports that some keys add."""

    s_axis_tready: int
    m_axis_tvalid: int = 0
    m_axis_tdata: int = 0
    m_axis_tlast: int = 0
    m_axis_tuser: int = 0
    m_axis_tid: int = 0
    s_axis_syndrome_tready: int = 0


@dataclass(frozen=True)
class Streams:
    """The widths of a design's ports and the packing of its beats."""

    design: Interface

    @cached_property
    def beats(self) -> int:
        """Beats of `lanes` samples in a frame."""
        return -(-self.design.framing.length // self.design.lanes)

    @property
    def parts(self) -> int:
        """How many of those a beat at the port holds: hard bits fill the room of soft samples."""
        return 1 if self.design.arithmetic.soft else self.lane_bits

    @property
    def port_beats(self) -> int:
        """Beats at the port in a frame of the design's present mode."""
        return -(-self.beats // self.parts)

    @cached_property
    def word_beats(self) -> int:
        """Beats of decoded bits in a frame."""
        return -(-self.design.framing.out_length // self.design.lanes)

    @property
    def core_beats(self) -> int:
        """Those of them with a bit from the core. Any others hold only trailing zeros."""
        return -(-len(self.design.framing.kept) // self.design.lanes)

    @property
    def trailer_beats(self) -> int:
        """Beats of status after them."""
        bits = self.widths["m_axis_tuser"] * self.design.status_trailer
        return -(-bits // self.widths["m_axis_tdata"])

    @property
    def out_beats(self) -> int:
        """All beats that come out for a frame."""
        return self.word_beats + self.trailer_beats

    @property
    def syndrome_beats(self) -> int:
        return -(-self.design.code.m // self.design.lanes)

    @property
    def lane_bits(self) -> int:
        """The room that one sample has in `s_axis_tdata`."""
        return 8 if self.design.byte_samples else self.design.widest_sample

    @cached_property
    def status_fields(self) -> dict[str, int]:
        """The width of each field of `m_axis_tuser`, from bit 0 up."""
        design = self.design
        fields = {
            "converged": 1,
            "framing_error": 1,
            "iterations": design.most_iterations.bit_length(),
            "corrected": len(design.framing.sent).bit_length() * design.count_corrected,
            "gave_way": int(design.gives_way),
            "unknown_mode": int(bool(design.modes)),
        }
        return {name: width for name, width in fields.items() if width}

    @cached_property
    def request_fields(self) -> dict[str, int]:
        """The width of each field of `s_axis_tuser`, from bit 0 up."""
        fields = {
            "limit": self.design.most_iterations.bit_length() * self.design.limit_input,
            "mode": len(self.design.modes).bit_length(),
        }
        return {name: width for name, width in fields.items() if width}

    @cached_property
    def widths(self) -> dict[str, int]:
        """The width of every port but `clk`."""
        design, syndrome = self.design, int(self.design.syndrome_input)
        widths = dict.fromkeys(Inputs._fields + Outputs._fields, 1) | {
            "s_axis_tdata": whole_bytes(design.lanes * self.lane_bits),
            "m_axis_tdata": whole_bytes(design.lanes),
            "m_axis_tuser": sum(self.status_fields.values()),
            "s_axis_tid": design.id_bits,
            "m_axis_tid": design.id_bits,
            "s_axis_tuser": sum(self.request_fields.values()),
            "s_axis_syndrome_tdata": whole_bytes(design.lanes) * syndrome,
            "s_axis_syndrome_tvalid": syndrome,
            "s_axis_syndrome_tready": syndrome,
            "s_axis_syndrome_tlast": syndrome,
        }
        return {name: width for name, width in widths.items() if width}

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the input ports but `clk`."""
        return tuple(name for name in AllInputs._fields if name in self.widths)

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for name in AllOutputs._fields if name in self.widths)

    def pack_samples(self, samples: ArrayLike) -> list[int]:
        """The `s_axis_tdata` beats of a frame of integer samples."""
        return pack(self._port, samples, self.design.framing.length, self.lane_bits // self.parts)

    @cached_property
    def _port(self) -> StreamKeys:
        return StreamKeys(lanes=self.design.lanes * self.parts, bit_order=self.design.bit_order)

    def request(self, limit: int | None = None, mode: int | None = None) -> int:
        """The `s_axis_tuser` for a frame: by default in the present mode, with no lower limit."""
        values = {
            "limit": self.design.most_iterations if limit is None else limit,
            "mode": self.design.mode_number if mode is None else mode,
        }
        return _joined(self.request_fields, values)

    def unpack_request(self, user: int) -> dict[str, int]:
        """The fields of an `s_axis_tuser`."""
        return split_fields(self.request_fields, user)

    def pack_bits(self, bits: ArrayLike) -> list[int]:
        """The `m_axis_tdata` beats of a result's bits."""
        return pack(self.design, bits, self.design.framing.out_length)

    def pack_syndrome(self, bits: ArrayLike) -> list[int]:
        """The `s_axis_syndrome_tdata` beats of m bits."""
        return pack(self.design, bits, self.design.code.m)

    def unpack_samples(self, beats: list[int]) -> Integers:
        """The samples in `s_axis_tdata` beats, saturated. Those of missing beats are 0."""
        design, width = self.design, self.lane_bits // self.parts
        samples = unpack(self._port, beats, design.framing.length, width)
        if design.arithmetic.soft:
            samples -= samples >> width - 1 << width
        return samples.clip(*sample_range(design))

    def unpack_bits(self, beats: list[int]) -> Integers:
        """The bits in `m_axis_tdata` beats."""
        return unpack(self.design, beats, self.design.framing.out_length)

    @staticmethod
    def tuser(result: Result, framing_error: bool = False) -> int:
        """The fields of `m_axis_tuser` that every core has. `status` gives them all."""
        return result.converged | framing_error << 1 | result.iterations << 2

    def status(
        self,
        result: Result,
        framing_error: bool = False,
        gave_way: bool = False,
        unknown_mode: bool = False,
    ) -> int:
        """The `m_axis_tuser` that goes with a result."""
        flags = {"framing_error": framing_error, "gave_way": gave_way, "unknown_mode": unknown_mode}
        return _joined(self.status_fields, vars(result) | flags)

    def unpack_status(self, user: int) -> dict[str, int]:
        """The fields of an `m_axis_tuser`."""
        return split_fields(self.status_fields, user)

    def trailer(self, user: int) -> list[int]:
        """The `m_axis_tdata` beats that repeat `m_axis_tuser` after the bits."""
        width = self.widths["m_axis_tdata"]
        return [(user >> width * beat) % (1 << width) for beat in range(self.trailer_beats)]


def _joined(widths: Mapping[str, int], values: Mapping[str, int]) -> int:
    word = 0
    for name, width in reversed(list(widths.items())):
        word = word << width | int(values[name])
    return word


def split_fields(widths: Mapping[str, int], word: int) -> dict[str, int]:
    """The fields of a word, which have these widths from bit 0 up."""
    fields = {}
    for name, width in widths.items():
        word, fields[name] = divmod(word, 1 << width)
    return fields


def pack(design: StreamKeys, values: ArrayLike, length: int, width: int = 1) -> list[int]:
    """The beats of `length` values of `width` bits, with lane 0 in the low byte."""
    beats = -(-length // design.lanes)
    padded = np.zeros(beats * design.lanes, dtype=np.int64)
    padded[:length] = values
    bits = (padded[:, None] >> np.arange(width) & 1).reshape(beats, -1)
    rows = np.packbits(bits, axis=1, bitorder=_bit_order(design, width))
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def unpack(design: StreamKeys, beats: list[int], length: int, width: int = 1) -> Integers:
    """The inverse of `pack`, unsigned. Missing beats count as 0."""
    lanes, used = design.lanes, design.lanes * width
    size = whole_bytes(used) // 8
    raw = b"".join((beat % (1 << 8 * size)).to_bytes(size, "little") for beat in beats)
    rows = np.frombuffer(raw.ljust(size * -(-length // lanes), b"\0"), np.uint8).reshape(-1, size)
    bits = np.unpackbits(rows, axis=1, count=used, bitorder=_bit_order(design, width))
    values: Integers = bits.reshape(-1, width)[:length] @ (1 << np.arange(width, dtype=np.int64))
    return values


def _bit_order(design: StreamKeys, width: int) -> Literal["big", "little"]:
    return "big" if design.bit_order == "msb" and width == 1 else "little"


def whole_bytes(bits: int) -> int:
    """`bits` rounded up to a multiple of 8."""
    return -(-bits // 8) * 8
