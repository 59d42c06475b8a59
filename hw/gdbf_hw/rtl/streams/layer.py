"""The stream layer of a decoder, which is the same around every core.

Samples pass through these parts on their way to the core. Those in brackets are there only if the
design asks for them:

    s_axis -> (saturator) -> (unpacker) -> framer -> (queue) -> (randomiser) -> core

A target syndrome has a framer, a queue and a buffer of its own. The control takes the beats and
orders the core's work, and the sender passes the result on to `m_axis`.
"""

from functools import partial
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, stream, wiring

from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.streams.buffers import InputBuffer
from gdbf_hw.rtl.streams.control import Control
from gdbf_hw.rtl.streams.framer import Framer, Saturator
from gdbf_hw.rtl.streams.ports import (
    beat_layout,
    in_bit_order,
    sample_layout,
    side_lines,
    status_layout,
    stream_ports,
)
from gdbf_hw.rtl.streams.queue import Queue
from gdbf_hw.rtl.streams.randomiser import StreamRandomiser
from gdbf_hw.rtl.streams.sender import Sender
from gdbf_hw.rtl.streams.signature import core_signature
from gdbf_hw.rtl.streams.unpacker import Unpacker
from gdbf_model import Streams
from gdbf_model.cycle.framer import queue_beats
from gdbf_model.design.views import Interface


class StreamLayer:
    """Places all that lies between the ports of `top` and `core`, which has `core_signature`."""

    def __init__(
        self, m: Module, top: Part, design: Interface, library: Library, in_place: bool, lead: int
    ) -> None:
        """`in_place` and `lead` say how the core loads and steps, as `Control` describes."""
        self._m = m
        self._top = top
        self._design = design
        self._streams = Streams(design)
        self._place = partial(library.place, m)
        self._powers_up_asleep = library.exports
        self.core: wiring.PureInterface = core_signature(design, lead).create(path=())

        nets = self._shared_nets()
        nets["beats"], nets["begins"] = self._sample_frames()
        self._derandomise(nets["beats"])
        if design.syndrome_input:
            nets["syndromes"] = self._syndrome_frames(nets["syndrome_taken"])
        self._place("control", "io_control", partial(Control, design, in_place, lead), **nets)
        self._place("sender", "io_sender", partial(Sender, design), **nets)

    def _shared_nets(self) -> dict[str, Any]:
        """Return the nets to which the control and the sender are joined, by their ports' names."""
        design = self._design
        nets = {
            "all_out": Signal(name="all_out"),
            "syndrome_taken": Signal(name="syndrome_taken"),
            "closes": Signal(name="closes"),
            "status": Signal(status_layout(design), name="status"),
            "id_out": Signal(max(design.id_bits, 1), name="id_out"),
        }
        for name in stream_ports(design):
            nets[name] = getattr(self._top, name)
        for name in self.core.signature.members:
            nets[name] = getattr(self.core, name)
        return nets

    def _sample_frames(self) -> tuple[stream.Interface, Signal]:
        """Place the samples' way in. Return their frames, and the strobe of each one's arrival."""
        lines = side_lines(self._design, self._top)
        lines["tdata"] = self._samples()
        return self._frames("", sample_layout(self._design), self._streams.beats, lines)

    def _samples(self) -> Value:
        """Return the samples of `s_axis_tdata`, in lane order and at their own width."""
        design = self._design
        tdata = self._top.s_axis_tdata
        sample_bits = design.widest_sample
        if sample_bits == 1:
            return in_bit_order(tdata, design.bit_order)[: design.lanes]
        if not design.byte_samples:
            return tdata[: design.lanes * sample_bits]
        saturated = Signal(design.lanes * sample_bits)
        make = partial(Saturator, design.lanes, sample_bits)
        self._place("saturator", "io_saturator", make, wide=tdata, narrow=saturated)
        return saturated

    def _derandomise(self, beats: stream.Interface) -> None:
        """Give the core its beats, with any pseudo-random sequence removed."""
        design = self._design
        if design.randomiser == "none":
            self._m.d.comb += self.core.beat.eq(beats.payload.data)
            return
        self._place(
            "randomiser",
            "io_randomiser",
            partial(StreamRandomiser, design.framing, design.lanes, design.widest_sample),
            advance=self.core.taken,
            last=beats.payload.last,
            given=beats.payload.data,
            made=self.core.beat,
        )

    def _syndrome_frames(self, taken: Signal) -> stream.Interface:
        """Place the way in of the target syndromes, up to `core.target`. Return their frames."""
        design = self._design
        length = self._streams.syndrome_beats
        tdata = in_bit_order(self._top.s_axis_syndrome_tdata, design.bit_order)[: design.lanes]
        layout = beat_layout(design.lanes, design.tlast)
        beats, _ = self._frames("_syndrome", layout, length, {"tdata": tdata})
        self._place(
            "syndrome_buffer",
            "io_syndrome",
            partial(InputBuffer, design.lanes, length, design.code.m),
            shift=taken,
            beat=beats.payload.data,
            frame=self.core.target,
        )
        return beats

    def _frames(
        self, suffix: str, layout: data.StructLayout, length: int, payload: dict[str, Value]
    ) -> tuple[stream.Interface, Signal]:
        """Place the framer and any queue of the AXI4-Stream `s_axis` + `suffix`.

        `payload` has its `tdata`, and the fields that come beside that. Return the stream of its
        frames, which have `length` beats, and the strobe of each one's arrival.
        """
        beats = stream.Signature(layout).create(path=(f"beats{suffix}",))
        begins = Signal(name=f"begins{suffix}")
        lines = dict(payload)
        for name in ("tvalid", "tready", "tlast"):
            lines[name] = getattr(self._top, f"s_axis{suffix}_{name}")

        unpacks = "mode" in lines and self._mixes_hard_and_soft()
        if unpacks:
            lines |= self._unpack(lines, beats.payload.last)
        self._place(
            f"framer{suffix}",
            f"io_framer{suffix}",
            partial(Framer, layout, length, asleep=self._powers_up_asleep, shows_first=unpacks),
            beats=beats,
            begins=begins,
            **lines,
        )
        if not self._design.queue:
            return beats, begins

        queued = stream.Signature(layout).create(path=(f"queued{suffix}",))
        make = partial(Queue, layout, queue_beats(self._design.queue, length))
        self._place(f"queue{suffix}", f"io_queue{suffix}", make, arriving=beats, leaving=queued)
        return queued, begins

    def _hard_modes(self) -> list[bool]:
        """Return for each mode whether its input is hard."""
        return [not algorithm.arithmetic.soft for algorithm in self._design.algorithms]

    def _mixes_hard_and_soft(self) -> bool:
        return len(set(self._hard_modes())) > 1

    def _unpack(self, lines: dict[str, Value], last: Value) -> dict[str, Signal]:
        """Place an unpacker on the AXI4-Stream's `lines`. Return the nets for the framer."""
        design = self._design
        parts = self._streams.lane_bits
        hard = self._hard_modes()
        unknown_modes = (1 << len(lines["mode"])) - len(hard)
        hard += [hard[0]] * unknown_modes  # They are decoded in the first mode.

        unpacked = {
            "tdata": Signal(len(lines["tdata"]), name="unpacked_data"),
            "tvalid": Signal(name="unpacked_valid"),
            "tready": Signal(name="unpacked_ready"),
            "tlast": Signal(name="unpacked_ends"),
            "first": Signal(name="unpacked_first"),
        }
        self._place(
            "unpacker",
            "io_unpacker",
            partial(Unpacker, design.lanes, parts, design.widest_sample, hard),
            bits=in_bit_order(self._top.s_axis_tdata, design.bit_order)[: design.lanes * parts],
            samples=lines["tdata"],
            mode=lines["mode"],
            tvalid=lines["tvalid"],
            tready=lines["tready"],
            tlast=lines["tlast"],
            data=unpacked["tdata"],
            valid=unpacked["tvalid"],
            ready=unpacked["tready"],
            ends=unpacked["tlast"],
            first=unpacked["first"],
            last=last,
        )
        return unpacked
