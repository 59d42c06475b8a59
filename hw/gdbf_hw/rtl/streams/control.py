"""When a frame starts, steps and ends, and the status that it leaves with."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import beat_layout, sample_layout, side_fields, status_layout
from gdbf_hw.rtl.streams.signature import handshake
from gdbf_model import Streams
from gdbf_model.cycle.framer import queue_beats
from gdbf_model.design.views import Interface


class Control(Part):
    """Control: takes a frame's `beats`, steps the nodes until `unsatisfied` falls, and has it sent.

    Three machines follow the frame that arrives, the frame in the nodes, and the result that leaves
    until `all_out`. Unbuffered, these are one frame in turn. Where there is `begins`, the frame in
    the nodes gives way once more frames have begun than may wait in the queue.
    """

    clocked = has_reset = True

    def __init__(self, design: Interface, in_place: bool) -> None:
        """A core that loads `in_place` has a frame in its nodes with the last beat."""
        self._design, self._in_place = design, in_place
        status = status_layout(design)
        ports = {"beats": In(stream.Signature(sample_layout(design))), **handshake(design)}
        ports |= {"all_out": In(1), "status": Out(status)}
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
        m, design = Module(), self._design
        arrived, sideband = self._arrival(m)
        count = Signal.like(self.iterations, name="count", reset_less=True)
        with m.If(self.start):
            m.d.sync += count.eq(0)
        with m.Elif(self.step):
            m.d.sync += count.eq(count + 1)
        allowed = count != self._limit(m, sideband)
        if design.limit_input:
            allowed &= count != sideband["limit"]
        wanted, crowded = named(m, "wanted", self.unsatisfied & allowed), self._crowded(m)

        with m.FSM(name="nodes") as nodes:
            with m.State("EMPTY"), m.If(arrived if design.buffered else arrived & ~self.sending):
                m.d.comb += self.start.eq(1)
                m.next = "DECODING"
            with m.State("DECODING"), m.If(self.idle):
                with m.If(wanted & ~crowded):
                    m.d.comb += self.step.eq(1)
                with m.Elif(~self.sending):
                    m.d.comb += self.finished.eq(1)
                    m.next = "EMPTY"
                    if design.buffered:
                        with m.If(arrived):
                            m.d.comb += self.start.eq(1)
                            m.next = "DECODING"
        with m.FSM(name="result") as result:
            with m.State("ABSENT"), m.If(self.finished):
                m.next = "SENDING"
            with m.State("SENDING"), m.If(self.all_out):
                m.next = "ABSENT"
        m.d.comb += [
            self.busy.eq(nodes.ongoing("DECODING")),
            self.sending.eq(result.ongoing("SENDING")),
            self.iterations.eq(count),
        ]
        self._report(m, {**sideband, "iterations": count}, wanted)
        return m

    def _limit(self, m: Module, sideband: dict[str, Value]) -> Value | int:
        """That of the frame's mode. In the `sideband`, the mode makes way for `unknown_mode`."""
        if not self._design.modes:
            return self._design.max_iterations
        mode, limits = sideband.pop("mode"), [it.max_iterations for it in self._design.algorithms]
        sideband["unknown_mode"] = named(m, "unknown_mode", mode >= len(limits))
        if len(limits) > 1:
            m.d.comb += self.mode.eq(mode)
        return named(m, "mode_limit", lookup(mode, limits, len(self.iterations)))

    def _arrival(self, m: Module) -> tuple[Value, dict[str, Value]]:
        """Whether the nodes can take a frame now, and what came with the frame that they hold."""
        design = self._design
        # Without a buffer, a frame keeps its place until it has been sent.
        vacated = self.start if design.buffered else self.all_out
        all_in, whole, misframed = _receive(m, "frame", self.beats, self.taken, vacated, self.room)
        if design.syndrome_input:
            _, known, wrong = _receive(m, "syndrome", self.syndromes, self.syndrome_taken, vacated)
            whole, misframed = whole & known, misframed | wrong
        sideband = {"framing_error": misframed}
        if fields := side_fields(design):
            within = Signal(name="within_frame")
            with m.If(self.taken):
                m.d.sync += within.eq(~self.beats.payload.last)
            first = named(m, "first_beat", self.taken & ~within)
            sideband |= {
                it: register(m, f"{it}_in", self.beats.payload[it], first) for it in fields
            }
        if design.tlast == "transfer":
            sideband["closes"] = register(m, "closes_in", self.beats.payload.closes, all_in)
        if design.buffered:
            sideband = {it: register(m, f"{it}_held", sideband[it], self.start) for it in sideband}
        arrived = all_in if self._in_place else whole & self.loaded & self.idle
        return named(m, "arrived", arrived), sideband

    def _report(self, m: Module, steady: dict[str, Value], wanted: Value) -> None:
        """Hold the status while the result leaves. Unbuffered, the `steady` values hold anyway."""
        design, fields = self._design, self.status.shape().members
        values = {"converged": register(m, "converged", ~self.unsatisfied, self.finished)}
        if design.gives_way:
            values["gave_way"] = register(m, "gave_way", wanted, self.finished)
        if design.count_corrected:
            values["corrected"] = self.corrected
        for name, value in steady.items():
            kept = design.buffered and name != "limit"
            values[name] = register(m, f"{name}_sent", value, self.finished) if kept else value
        m.d.comb += self.status.eq(Cat(values[name] for name in fields))
        if design.id_bits:
            m.d.comb += self.id_out.eq(values["id"])
        if design.tlast == "transfer":
            m.d.comb += self.closes.eq(values["closes"])

    def _crowded(self, m: Module) -> Value:
        design, beats = self._design, Streams(self._design).beats
        if not design.gives_way:
            return Const(0)
        # Too fast a source can fill the queue, the buffer and the nodes, and begin one more.
        undecoded = Signal(range(queue_beats(design.queue, beats) // beats + 5))
        crowded = Signal()  # Kept a clock ahead, so that no comparison lies on the path to `step`.
        with m.If(self.begins != self.finished):
            m.d.sync += [
                undecoded.eq(undecoded + Mux(self.begins, 1, -1)),
                crowded.eq(undecoded > Mux(self.begins, design.queue, design.queue + 2)),
            ]
        return crowded


def _receive(
    m: Module, name: str, beats: stream.Interface, taken: Signal, vacated: Value, room: Value = 1
) -> tuple[Value, Value, Value]:
    """Take one frame, and no more until `vacated`: its last beat, that it is in, and its flag."""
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
    return all_in, receiver.ongoing("WHOLE"), misframed
