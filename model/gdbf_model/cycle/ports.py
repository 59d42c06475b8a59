"""How frames and results travel on the AXI4-Streams."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Integers
from gdbf_model.cycle.packing import join_fields, pack, split_fields, unpack, whole_bytes
from gdbf_model.decoding.golden import Result
from gdbf_model.decoding.samples import sample_range
from gdbf_model.design.views import Interface
from gdbf_model.integers import ceil_div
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
    """The input ports that every core has, and those that some keys add."""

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
    """The output ports that every core has, and those that some keys add."""

    s_axis_tready: int
    m_axis_tvalid: int = 0
    m_axis_tdata: int = 0
    m_axis_tlast: int = 0
    m_axis_tuser: int = 0
    m_axis_tid: int = 0
    s_axis_syndrome_tready: int = 0


@dataclass(frozen=True)
class Streams:
    """The widths of a design's ports and the packing of its beats.

    The core takes beats of `lanes` samples. In a core that has both soft and hard modes, hard bits
    fill the room of the soft samples, so one beat at the port holds several of the core's beats.
    """

    design: Interface

    @cached_property
    def beats(self) -> int:
        """The beats of `lanes` samples in a frame."""
        return self.design.frame_beats

    @property
    def parts(self) -> int:
        """How many of the core's beats one beat at the port holds, in the present mode."""
        if self.design.arithmetic.soft:
            return 1
        return self.lane_bits

    @property
    def port_beats(self) -> int:
        """The beats at the port in a frame of the present mode."""
        return ceil_div(self.beats, self.parts)

    @cached_property
    def word_beats(self) -> int:
        """The beats of decoded bits in a frame."""
        return ceil_div(self.design.framing.out_length, self.design.lanes)

    @cached_property
    def core_beats(self) -> int:
        """The beats out that have a bit from the core. Later ones hold only trailing zeros."""
        return ceil_div(len(self.design.framing.kept), self.design.lanes)

    @property
    def trailer_beats(self) -> int:
        """The beats of status that follow the decoded bits."""
        if not self.design.status_trailer:
            return 0
        return ceil_div(self.widths["m_axis_tuser"], self.widths["m_axis_tdata"])

    @property
    def out_beats(self) -> int:
        """All the beats that come out for a frame."""
        return self.word_beats + self.trailer_beats

    @property
    def syndrome_beats(self) -> int:
        """The beats in a frame's syndrome."""
        return ceil_div(self.design.code.m, self.design.lanes)

    @property
    def lane_bits(self) -> int:
        """The room that one sample has in `s_axis_tdata`."""
        if self.design.byte_samples:
            return 8
        return self.design.widest_sample

    @cached_property
    def status_fields(self) -> dict[str, int]:
        """The width of each field of `m_axis_tuser`, from bit 0 up."""
        design = self.design
        fields = {
            "converged": 1,
            "framing_error": 1,
            "iterations": design.most_iterations.bit_length(),
        }
        if design.count_corrected:
            fields["corrected"] = len(design.framing.sent).bit_length()
        if design.gives_way:
            fields["gave_way"] = 1
        if design.modes:
            fields["unknown_mode"] = 1
        return fields

    @cached_property
    def request_fields(self) -> dict[str, int]:
        """The width of each field of `s_axis_tuser`, from bit 0 up."""
        design = self.design
        fields = {}
        if design.limit_input:
            fields["limit"] = design.most_iterations.bit_length()
        if design.modes:
            fields["mode"] = len(design.modes).bit_length()
        return fields

    @cached_property
    def widths(self) -> dict[str, int]:
        """The width of every port but `clk`."""
        design = self.design
        widths = dict.fromkeys(Inputs._fields + Outputs._fields, 1)
        widths["s_axis_tdata"] = whole_bytes(design.lanes * self.lane_bits)
        widths["m_axis_tdata"] = whole_bytes(design.lanes)
        widths["m_axis_tuser"] = sum(self.status_fields.values())
        if design.id_bits:
            widths["s_axis_tid"] = design.id_bits
            widths["m_axis_tid"] = design.id_bits
        if self.request_fields:
            widths["s_axis_tuser"] = sum(self.request_fields.values())
        if design.syndrome_input:
            widths["s_axis_syndrome_tdata"] = whole_bytes(design.lanes)
            widths["s_axis_syndrome_tvalid"] = 1
            widths["s_axis_syndrome_tready"] = 1
            widths["s_axis_syndrome_tlast"] = 1
        return widths

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the input ports but `clk`."""
        return tuple(name for name in AllInputs._fields if name in self.widths)

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The names of the output ports."""
        return tuple(name for name in AllOutputs._fields if name in self.widths)

    @cached_property
    def _sample_port(self) -> StreamKeys:
        """How `s_axis_tdata` is laid out in the present mode."""
        return StreamKeys(lanes=self.design.lanes * self.parts, bit_order=self.design.bit_order)

    @property
    def _sample_width(self) -> int:
        """The room that a sample of the present mode has in `s_axis_tdata`."""
        return self.lane_bits // self.parts

    def pack_samples(self, samples: ArrayLike) -> list[int]:
        """Return the `s_axis_tdata` beats of a frame of integer samples."""
        return pack(self._sample_port, samples, self.design.framing.length, self._sample_width)

    def unpack_samples(self, beats: list[int]) -> Integers:
        """Return the samples in `s_axis_tdata` beats, saturated. Missing beats count as 0."""
        width = self._sample_width
        samples = unpack(self._sample_port, beats, self.design.framing.length, width)
        if self.design.arithmetic.soft:  # Soft samples are in two's complement.
            signs = samples >> (width - 1)
            samples -= signs << width
        low, high = sample_range(self.design)
        return samples.clip(low, high)

    def pack_bits(self, bits: ArrayLike) -> list[int]:
        """Return the `m_axis_tdata` beats of a result's bits."""
        return pack(self.design, bits, self.design.framing.out_length)

    def unpack_bits(self, beats: list[int]) -> Integers:
        """Return the bits in `m_axis_tdata` beats."""
        return unpack(self.design, beats, self.design.framing.out_length)

    def pack_syndrome(self, bits: ArrayLike) -> list[int]:
        """Return the `s_axis_syndrome_tdata` beats of m bits."""
        return pack(self.design, bits, self.design.code.m)

    def request(self, limit: int | None = None, mode: int | None = None) -> int:
        """Return a frame's `s_axis_tuser`: by default in the present mode, with no lower limit."""
        if limit is None:
            limit = self.design.most_iterations
        if mode is None:
            mode = self.design.mode_number
        return join_fields(self.request_fields, {"limit": limit, "mode": mode})

    def unpack_request(self, user: int) -> dict[str, int]:
        """Return the fields of an `s_axis_tuser`."""
        return split_fields(self.request_fields, user)

    @staticmethod
    def tuser(result: Result, framing_error: bool = False) -> int:
        """Return the fields of `m_axis_tuser` that every core has. `status` gives them all."""
        return result.converged | (framing_error << 1) | (result.iterations << 2)

    def status(
        self,
        result: Result,
        framing_error: bool = False,
        gave_way: bool = False,
        unknown_mode: bool = False,
    ) -> int:
        """Return the `m_axis_tuser` that goes with a result."""
        values = {
            "converged": result.converged,
            "framing_error": framing_error,
            "iterations": result.iterations,
            "corrected": result.corrected,
            "gave_way": gave_way,
            "unknown_mode": unknown_mode,
        }
        return join_fields(self.status_fields, values)

    def unpack_status(self, user: int) -> dict[str, int]:
        """Return the fields of an `m_axis_tuser`."""
        return split_fields(self.status_fields, user)

    def trailer(self, user: int) -> list[int]:
        """Return the `m_axis_tdata` beats that repeat `m_axis_tuser` after the bits."""
        width = self.widths["m_axis_tdata"]
        return [(user >> (width * beat)) % (1 << width) for beat in range(self.trailer_beats)]
