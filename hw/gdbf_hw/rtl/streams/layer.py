"""The stream layer of a decoder, the same around every core."""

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
from gdbf_hw.rtl.streams.randomiser import Randomiser
from gdbf_hw.rtl.streams.sender import Sender
from gdbf_hw.rtl.streams.signature import core_signature
from gdbf_hw.rtl.streams.unpacker import Unpacker
from gdbf_model import Streams
from gdbf_model.cycle.framer import queue_beats
from gdbf_model.design.views import Interface


class StreamLayer:
    """Places all that lies between the ports of `top` and `core`, which has `core_signature`."""

    def __init__(
        self, m: Module, top: Part, design: Interface, library: Library, in_place: bool
    ) -> None:
        self._top, self._design, self._place = top, design, partial(library.place, m)
        self._asleep = library.exports
        self.core: wiring.PureInterface = core_signature(design).create(path=())
        nets: dict[str, Any] = {name: getattr(top, name) for name in stream_ports(design)}
        nets |= {name: getattr(self.core, name) for name in self.core.signature.members}
        nets |= {name: Signal(name=name) for name in ("all_out", "syndrome_taken", "closes")}
        nets["status"] = Signal(status_layout(design), name="status")
        nets["id_out"] = Signal(design.id_bits or 1, name="id_out")

        ports = side_lines(design, top) | {"tdata": self._samples()}
        beats, nets["begins"] = self._frames(
            "", sample_layout(design), Streams(design).beats, ports
        )
        if design.randomiser == "none":
            m.d.comb += self.core.beat.eq(beats.payload.data)
        else:
            make = partial(Randomiser, design.framing, design.lanes, design.widest_sample)
            links = {"advance": self.core.taken, "last": beats.payload.last, "made": self.core.beat}
            self._place("randomiser", "io_randomiser", make, given=beats.payload.data, **links)
        if design.syndrome_input:
            nets["syndromes"] = self._syndromes(nets["syndrome_taken"])
        self._place(
            "control", "io_control", partial(Control, design, in_place), beats=beats, **nets
        )
        self._place("sender", "io_sender", partial(Sender, design), **nets)

    def _samples(self) -> Value:
        """The samples of `s_axis_tdata`, in lane order and at their own width."""
        design, tdata, bits = self._design, self._top.s_axis_tdata, self._design.widest_sample
        if bits == 1:
            return in_bit_order(tdata, design.bit_order)[: design.lanes]
        if not design.byte_samples:
            return tdata[: design.lanes * bits]
        narrow = Signal(design.lanes * bits, name="saturated")
        make = partial(Saturator, design.lanes, bits)
        self._place("saturator", "io_saturator", make, wide=tdata, narrow=narrow)
        return narrow

    def _unpacked(self, ports: dict[str, Any], last: Value) -> dict[str, Signal]:
        """Where some modes are hard and some soft, the framer's nets after an `Unpacker`."""
        design, parts = self._design, Streams(self._design).lane_bits
        hard = [not algorithm.arithmetic.soft for algorithm in design.algorithms]
        if len(set(hard)) == 1:
            return {}
        hard += hard[:1] * ((1 << len(ports["mode"])) - len(hard))
        names = {"tvalid": "valid", "tready": "ready", "tlast": "ends", "first": "first"}
        inner = {name: Signal(name=f"unpacked_{name}") for name in names.values()}
        inner["data"] = Signal(len(ports["tdata"]), name="unpacked_data")
        bits = in_bit_order(self._top.s_axis_tdata, design.bit_order)[: design.lanes * parts]
        make = partial(Unpacker, design.lanes, parts, design.widest_sample, hard)
        links = {"bits": bits, "samples": ports["tdata"], "last": last}
        self._place("unpacker", "io_unpacker", make, **ports, **inner, **links)
        return {port: inner[name] for port, name in (names | {"tdata": "data"}).items()}

    def _syndromes(self, taken: Signal) -> stream.Interface:
        design, length = self._design, Streams(self._design).syndrome_beats
        tdata = in_bit_order(self._top.s_axis_syndrome_tdata, design.bit_order)[: design.lanes]
        layout = beat_layout(design.lanes, design.tlast)
        beats, _ = self._frames("_syndrome", layout, length, {"tdata": tdata})
        make = partial(InputBuffer, design.lanes, length, design.code.m)
        links = {"shift": taken, "beat": beats.payload.data, "frame": self.core.target}
        self._place("syndrome_buffer", "io_syndrome", make, **links)
        return beats

    def _frames(
        self, suffix: str, layout: data.StructLayout, length: int, ports: dict[str, Any]
    ) -> tuple[stream.Interface, Signal]:
        """The frames of the stream `s_axis` + `suffix`, and the strobe of each one's arrival."""
        beats = stream.Signature(layout).create(path=(f"beats{suffix}",))
        begins = Signal(name=f"begins{suffix}")
        for name in ("tvalid", "tready", "tlast"):
            ports = ports | {name: getattr(self._top, f"s_axis{suffix}_{name}")}
        if "mode" in ports:
            ports |= self._unpacked(ports, beats.payload.last)
        make = partial(Framer, layout, length, asleep=self._asleep, placed="first" in ports)
        self._place(
            f"framer{suffix}", f"io_framer{suffix}", make, beats=beats, begins=begins, **ports
        )
        if not self._design.queue:
            return beats, begins
        queued = stream.Signature(layout).create(path=(f"queued{suffix}",))
        make_queue = partial(Queue, layout, queue_beats(self._design.queue, length))
        self._place(
            f"queue{suffix}", f"io_queue{suffix}", make_queue, arriving=beats, leaving=queued
        )
        return queued, begins
