"""When a frame starts, steps and ends, and the status that it leaves with.

A frame passes through three places, and a state machine follows each:

    frame:   ARRIVING -> WHOLE     Beats are taken until the frame is whole.
    nodes:   EMPTY -> DECODING     The nodes step until all checks hold, or the frame must stop.
    result:  ABSENT -> SENDING     The sender passes the result on.

A buffered core can have a different frame in each place. What a frame brings beside its samples,
such as its id, its limit and its mode, is its sideband. The sideband moves from one register to the
next as its frame moves on, and ends in the status.
"""

from functools import reduce
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import Staged, lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import beat_layout, sample_layout, side_fields, status_layout
from gdbf_hw.rtl.streams.signature import handshake
from gdbf_model import Streams
from gdbf_model.cycle.framer import queue_beats
from gdbf_model.design.views import Interface

_FRAMES_BEYOND_QUEUE = 4
"""A source that is too fast can fill the buffer and the nodes as well as the queue, have a frame
that is only partly in the queue, and begin one more."""


class Control(Part):
    """Control: takes a frame's `beats`, steps the nodes until `unsatisfied` falls, and has it sent.

    Three machines follow the frame that arrives, the frame in the nodes, and the result that leaves
    until `all_out`. Unbuffered, these are one frame in turn. Where there is `begins`, the frame in
    the nodes gives way once more frames have begun than may wait in the queue.
    """

    clocked = True
    has_reset = True

    def __init__(self, design: Interface, in_place: bool, lead: int) -> None:
        """A core that loads `in_place` has a frame in its nodes with the frame's last beat.

        The nodes of a core with a `lead` run that many clocks ahead of `step`.

        Ports, of which those after `status` are there only if the design needs them:
            beats: the stream of samples. The control handles its handshake and its sideband.
            The core's signals, which `signature.handshake` describes.
            all_out: high as the last beat of the result leaves.
            status: the result's status, which holds still while the result leaves.
            syndromes, syndrome_taken: the stream of target syndromes, and each beat's handshake.
            corrected: the core's count of the bits that it changed.
            id_out, closes: the result's id, and whether it ends a transfer.
            begins: high as a frame's first beat enters the queue.

        Latency: `start`, `step` and `finished` answer the core in the same clock. `sending` rises
        a clock after `finished`.
        """
        self._design = design
        self._in_place = in_place
        self._lead = lead
        status = status_layout(design)
        ports = {
            "beats": In(stream.Signature(sample_layout(design))),
            **handshake(design, lead),
            "all_out": In(1),
            "status": Out(status),
        }
        if design.syndrome_input:
            ports["syndromes"] = In(stream.Signature(beat_layout(design.lanes, design.tlast)))
            ports["syndrome_taken"] = Out(1)
        if design.count_corrected:
            ports["corrected"] = In(status.members["corrected"])
        if design.id_bits:
            ports["id_out"] = Out(design.id_bits)
        if design.tlast == "transfer":
            ports["closes"] = Out(1)
        if design.gives_way:
            ports["begins"] = In(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arrived, sideband = self._arrival(m)

        count = Signal.like(self.iterations, name="count", reset_less=True)
        with m.If(self.start):
            m.d.sync += count.eq(0)
        with m.Elif(self.step):
            m.d.sync += count.eq(count + 1)

        if self._design.modes:
            limit, sideband["unknown_mode"] = self._apply_mode(m, sideband.pop("mode"))
        else:
            limit = self._design.max_iterations
        limits = [limit]
        if self._design.limit_input:
            limits.append(sideband.pop("limit"))
        wants_step = named(m, "wanted", self.unsatisfied & _is_below(count, limits))

        crowded = self._crowded(m)
        if self._lead:
            crowded = self._run_ahead(m, limits, crowded)
        decoding = self._follow_nodes(m, arrived, wants_step, crowded)
        sending = self._follow_result(m)
        m.d.comb += [
            self.busy.eq(decoding),
            self.sending.eq(sending),
            self.iterations.eq(count),
        ]
        self._report(m, {**sideband, "iterations": count}, wants_step)
        return m

    def _arrival(self, m: Module) -> tuple[Value, dict[str, Value]]:
        """Take the next frame in.

        Return whether the nodes can start on it now, and the sideband of the frame that they hold.
        """
        design = self._design
        # Without a buffer, a frame keeps its place until it has been sent.
        vacated = self.start if design.buffered else self.all_out
        frame = _receive(m, "frame", self.beats, self.taken, vacated, self.room)
        whole = frame.whole
        misframed = frame.misframed
        if design.syndrome_input:
            syndrome = _receive(m, "syndrome", self.syndromes, self.syndrome_taken, vacated)
            whole &= syndrome.whole
            misframed |= syndrome.misframed

        sideband = {"framing_error": misframed, **self._first_beat_fields(m)}
        if design.tlast == "transfer":
            sideband["closes"] = register(m, "closes_in", self.beats.payload.closes, frame.all_in)
        if design.buffered:
            sideband = {
                name: register(m, f"{name}_held", value, self.start)
                for name, value in sideband.items()
            }

        arrived = frame.all_in if self._in_place else whole & self.loaded & self.idle
        return named(m, "arrived", arrived), sideband

    def _first_beat_fields(self, m: Module) -> dict[str, Value]:
        """Return the fields that came with the first beat of the latest frame."""
        fields = side_fields(self._design)
        if not fields:
            return {}
        within_frame = Signal()
        with m.If(self.taken):
            m.d.sync += within_frame.eq(~self.beats.payload.last)
        first_beat = named(m, "first_beat", self.taken & ~within_frame)
        return {
            name: register(m, f"{name}_in", self.beats.payload[name], first_beat) for name in fields
        }

    def _apply_mode(self, m: Module, mode: Value) -> tuple[Value, Value]:
        """Tell the core the frame's mode. Return its iteration limit, and whether it is unknown.

        An unknown mode has a limit of 0.
        """
        limits = [algorithm.max_iterations for algorithm in self._design.algorithms]
        unknown = named(m, "unknown_mode", mode >= len(limits))
        if len(limits) > 1:
            m.d.comb += self.mode.eq(mode)
        limit = named(m, "mode_limit", lookup(mode, limits, len(self.iterations)))
        return limit, unknown

    def _crowded(self, m: Module) -> Value:
        """Return whether more frames have begun behind the one in the nodes than may wait."""
        design = self._design
        if not design.gives_way:
            return Const(0)
        beats = Streams(design).beats
        most_frames = queue_beats(design.queue, beats) // beats + _FRAMES_BEYOND_QUEUE
        undecoded = Signal(range(most_frames + 1))

        # `crowded` is `undecoded > queue + 1`. It is worked out from the count before each change,
        # so that no comparison lies on the path to `step`.
        crowded = Signal()
        with m.If(self.begins != self.finished):
            m.d.sync += [
                undecoded.eq(undecoded + Mux(self.begins, 1, -1)),
                crowded.eq(undecoded > Mux(self.begins, design.queue, design.queue + 2)),
            ]
        return crowded

    def _run_ahead(self, m: Module, limits: list[Value | int], crowded: Value) -> Value:
        """Drive `ahead`, which stops at the limits as `step` will. Return `crowded` for `step`.

        The nodes cannot take an iteration back, so `step` must count all that began before the
        core was crowded.
        """
        begun = Signal.like(self.iterations, name="begun", reset_less=True)
        with m.If(self.start):
            m.d.sync += begun.eq(0)
        with m.Elif(self.ahead):
            m.d.sync += begun.eq(begun + 1)
        m.d.comb += self.ahead.eq(self.busy & _is_below(begun, limits) & ~crowded)
        if not self._design.gives_way:
            return crowded
        return Staged(m, "crowded", crowded)[self._lead]

    def _follow_nodes(self, m: Module, arrived: Value, wants_step: Value, crowded: Value) -> Value:
        """Drive `start`, `step` and `finished`. Return whether the nodes hold a frame."""
        buffered = self._design.buffered
        can_start = arrived if buffered else arrived & ~self.sending
        with m.FSM(name="nodes") as nodes:
            with m.State("EMPTY"), m.If(can_start):
                m.d.comb += self.start.eq(1)
                m.next = "DECODING"
            with m.State("DECODING"), m.If(self.idle):
                with m.If(wants_step & ~crowded):
                    m.d.comb += self.step.eq(1)
                with m.Elif(~self.sending):
                    m.d.comb += self.finished.eq(1)
                    m.next = "EMPTY"
                    if buffered:
                        # The next frame enters the nodes in the clock in which this one leaves.
                        with m.If(arrived):
                            m.d.comb += self.start.eq(1)
                            m.next = "DECODING"
        return nodes.ongoing("DECODING")

    def _follow_result(self, m: Module) -> Value:
        """Return whether a result is going out."""
        with m.FSM(name="result") as result:
            with m.State("ABSENT"), m.If(self.finished):
                m.next = "SENDING"
            with m.State("SENDING"), m.If(self.all_out):
                m.next = "ABSENT"
        return result.ongoing("SENDING")

    def _report(self, m: Module, of_frame: dict[str, Value], wants_step: Value) -> None:
        """Hold the status while the result leaves.

        `of_frame` has the values that belong to the frame in the nodes. In an unbuffered core that
        is still the frame that leaves, so they need no further register.
        """
        design = self._design
        values = {"converged": register(m, "converged", ~self.unsatisfied, self.finished)}
        if design.gives_way:
            values["gave_way"] = register(m, "gave_way", wants_step, self.finished)
        if design.count_corrected:
            values["corrected"] = self.corrected
        for name, value in of_frame.items():
            if design.buffered:
                values[name] = register(m, f"{name}_sent", value, self.finished)
            else:
                values[name] = value

        m.d.comb += self.status.eq(Cat(values[name] for name in self.status.shape().members))
        if design.id_bits:
            m.d.comb += self.id_out.eq(values["id"])
        if design.tlast == "transfer":
            m.d.comb += self.closes.eq(values["closes"])


def _is_below(count: Value, limits: list[Value | int]) -> Value:
    """Return whether a count, which stops at the first limit that it meets, has met none."""
    return reduce(Value.__and__, [count != limit for limit in limits])


class _Arrival(NamedTuple):
    all_in: Value
    """High as the frame's last beat is taken."""
    whole: Value
    """High from the next clock until the frame's place is vacated."""
    misframed: Value


def _receive(
    m: Module, name: str, beats: stream.Interface, taken: Signal, vacated: Value, room: Value = 1
) -> _Arrival:
    """Take one frame of `beats` while there is `room`, and then no more until `vacated`."""
    m.d.comb += taken.eq(beats.valid & beats.ready)
    all_in = named(m, f"{name}_all_in", taken & beats.payload.last)
    with m.FSM(name=name) as receiver:
        with m.State("ARRIVING"):
            m.d.comb += beats.ready.eq(room)
            with m.If(all_in):
                m.next = "WHOLE"
        with m.State("WHOLE"), m.If(vacated):
            m.next = "ARRIVING"
    misframed = register(m, f"{name}_misframed", beats.payload.misframed, all_in)
    return _Arrival(all_in, receiver.ongoing("WHOLE"), misframed)
