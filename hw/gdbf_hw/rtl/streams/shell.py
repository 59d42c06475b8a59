"""The stream layer of a decoder, the same around either core."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream

from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.streams.buffers import InputBuffer
from gdbf_hw.rtl.streams.control import Control, sample_layout
from gdbf_hw.rtl.streams.framer import Framer, Saturator
from gdbf_hw.rtl.streams.ports import (
    beat_layout,
    in_bit_order,
    side_fields,
    status_layout,
    stream_ports,
)
from gdbf_hw.rtl.streams.queue import Queue
from gdbf_hw.rtl.streams.randomiser import Randomiser
from gdbf_hw.rtl.streams.sender import Sender
from gdbf_model import Design, Streams
from gdbf_model.cycle.framer import queue_beats


class Shell:
    """Places the framer, the queue, the control and the sender, and has the nets left for a core.

    The core takes `beat` when it is `taken`, and offers the result as `words`. `Control` explains
    the rest. `target` is the syndrome of the frame that will `start` next, or has, if unbuffered.
    """

    def __init__(self, m: Module, top: Part, design: Design, library: Library) -> None:
        self._design, self._library, self._place = design, library, partial(library.place, m)
        streams = Streams(design)
        self.taken, self.unsatisfied = Signal(name="taken"), Signal(name="unsatisfied")
        self.start, self.step = Signal(name="start"), Signal(name="step")
        self.finished, self.sending = Signal(name="finished"), Signal(name="sending")
        self.room, self.loaded = Signal(name="room"), Signal(name="loaded")
        self.idle, self.busy = Signal(name="idle"), Signal(name="busy")
        self.iterations = Signal(range(design.max_iterations + 1), name="iterations")
        self.corrected = Signal(streams.status_fields.get("corrected", 1), name="corrected")
        self.words = stream.Signature(design.lanes).create(path=("words",))
        nets: dict[str, Any] = {name: getattr(top, name) for name in stream_ports(design)}
        nets |= {name: net for name, net in vars(self).items() if not name.startswith("_")}
        nets |= {name: Signal(name=name) for name in ("all_out", "syndrome_taken", "closes")}
        nets["status"] = Signal(status_layout(design), name="status")
        nets["id_out"] = Signal(design.id_bits or 1, name="id_out")

        held = design.arithmetic
        samples = in_bit_order(top.s_axis_tdata, "lsb" if held.soft else design.bit_order)
        samples = samples[: design.lanes * streams.lane_bits]
        if design.byte_samples:
            narrow = Signal(design.lanes * design.sample_bits, name="saturated")
            make: Callable[[], Part] = partial(Saturator, design.lanes, design.sample_bits)
            self._place("saturator", "io_saturator", make, wide=samples, narrow=narrow)
            samples = narrow
        side = {"id": "s_axis_tid", "limit": "s_axis_tuser"}
        ports = {key: nets[side[key]] for key in side_fields(design)} | {"tdata": samples}
        nets["beats"], nets["begins"] = self._inlet(
            top, "", sample_layout(design), streams.beats, ports
        )
        self.beat = nets["beats"].payload.data
        if design.randomiser != "none":
            given, self.beat = self.beat, Signal(len(self.beat), name="derandomised")
            make = partial(Randomiser, design.framing, design.lanes, held.sample_bits)
            links = {"advance": self.taken, "last": nets["beats"].payload.last, "made": self.beat}
            self._place("randomiser", "io_randomiser", make, given=given, **links)

        if design.syndrome_input:
            lanes, beats, checks = design.lanes, streams.syndrome_beats, design.code.m
            ports = {"tdata": in_bit_order(top.s_axis_syndrome_tdata, design.bit_order)[:lanes]}
            layout = beat_layout(lanes, design.tlast)
            nets["syndromes"], _ = self._inlet(top, "_syndrome", layout, beats, ports)
            self.target = Signal(checks, name="target")
            self._place(
                "syndrome_buffer",
                "io_syndrome",
                partial(InputBuffer, lanes, beats, checks),
                shift=nets["syndrome_taken"],
                beat=nets["syndromes"].payload.data,
                frame=self.target,
            )
        self._place("control", "io_control", partial(Control, design), **nets)
        self._place("sender", "io_sender", partial(Sender, design), **nets)

    def _inlet(
        self, top: Part, suffix: str, layout: data.StructLayout, length: int, ports: dict[str, Any]
    ) -> tuple[stream.Interface, Signal]:
        """The frames of the stream `s_axis` + `suffix`, and the strobe of each one's arrival."""
        beats = stream.Signature(layout).create(path=(f"beats{suffix}",))
        begins = Signal(name=f"begins{suffix}")
        ports = ports | {
            name: getattr(top, f"s_axis{suffix}_{name}") for name in ("tvalid", "tready", "tlast")
        }
        make = partial(Framer, layout, length, asleep=self._library.exports)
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
