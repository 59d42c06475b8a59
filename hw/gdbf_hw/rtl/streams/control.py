"""When a frame starts, steps and ends, and the status that it leaves with."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import beat_layout, side_fields, status_layout
from gdbf_model import Design, Streams
from gdbf_model.cycle.framer import queue_beats
from gdbf_model.cycle.paths import loads_in_place


def sample_layout(design: Design) -> data.StructLayout:
    """A beat of samples."""
    width = design.lanes * design.arithmetic.sample_bits
    return beat_layout(width, design.tlast, side_fields(design))


class Control(Part):
    """Control: takes a frame's `beats`, steps the nodes until `unsatisfied` falls, and has it sent.

    `start` makes the nodes `busy` with a frame, `step` is an iteration, and `finished` takes the
    result; it is then `sending` until `all_out`. A folded core says when it has `room` for a beat,
    when a frame is `loaded`, and when it is `idle` between passes. Where it has `begins`, the frame
    in the nodes gives way once more frames have begun than may wait in the queue.
    """

    clocked = has_reset = True

    def __init__(self, design: Design) -> None:
        self._design = design
        ports = {"beats": In(stream.Signature(sample_layout(design))), "taken": Out(1)}
        ports |= dict.fromkeys(("unsatisfied", "all_out"), In(1))
        ports |= dict.fromkeys(("start", "step", "finished", "busy", "sending"), Out(1))
        ports["iterations"] = Out(range(design.max_iterations + 1))
        ports["status"] = Out(status_layout(design))
        if design.fold > 1:
            ports |= dict.fromkeys(("room", "loaded", "idle"), In(1))
        if design.syndrome_input:
            ports["syndromes"] = In(stream.Signature(beat_layout(design.lanes, design.tlast)))
            ports["syndrome_taken"] = Out(1)
        if design.count_corrected:
            ports["corrected"] = In(status_layout(design).members["corrected"])
        if design.id_bits:
            ports["id_out"] = Out(design.id_bits)
        if design.tlast == "transfer":
            ports["closes"] = Out(1)
        if design.gives_way:
            ports["begins"] = In(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, count = self._design, Signal.like(self.iterations, name="count", reset_less=True)
        room, loaded, idle = (getattr(self, name, Const(1)) for name in ("room", "loaded", "idle"))
        # Without a buffer, a frame keeps its place until it has been sent.
        vacated = self.start if design.buffered else self.all_out
        all_in, whole, misframed = _receive(m, "frame", self.beats, self.taken, vacated, room)
        if design.syndrome_input:
            _, known, wrong = _receive(
                m, "syndrome", self.syndromes, self.syndrome_taken, vacated, 1
            )
            whole, misframed = whole & known, misframed | wrong
        ticket = {"misframed": misframed, **self._side(m)}
        if design.tlast == "transfer":
            ticket["closes"] = register(m, "closes_in", self.beats.payload.closes, all_in)
        if design.buffered:
            ticket = {
                key: register(m, f"{key}_held", value, self.start) for key, value in ticket.items()
            }

        busy, sending = self.busy, self.sending
        allowed = (count != design.max_iterations) & (
            count != ticket["limit"] if design.limit_input else 1
        )
        wanted = named(m, "wanted", self.unsatisfied & allowed)
        free = (~busy | self.finished) if design.buffered else ~busy & ~sending
        m.d.comb += [
            self.step.eq(idle & busy & wanted & ~self._crowded(m)),
            self.finished.eq(idle & busy & ~self.step & ~sending),
            self.start.eq(all_in if loads_in_place(design) else idle & whole & loaded & free),
            self.iterations.eq(count),
        ]
        m.d.sync += [
            busy.eq(self.start | busy & ~self.finished),
            sending.eq(self.finished | sending & ~self.all_out),
            count.eq(Mux(self.start, 0, Mux(self.step, count + 1, count))),
        ]

        result = {"converged": ~self.unsatisfied, "gave_way": wanted}
        result = {
            key: register(m, key, value, self.finished)
            for key, value in result.items()
            if key in self.status.shape().members
        }
        steady = {"framing_error": ticket["misframed"], "iterations": count}
        steady |= {key: ticket[key] for key in ("id", "closes") if key in ticket}
        for key, value in steady.items():
            result[key] = (
                register(m, f"{key}_sent", value, self.finished) if design.buffered else value
            )
        if design.count_corrected:
            result["corrected"] = self.corrected
        if design.id_bits:
            m.d.comb += self.id_out.eq(result["id"])
        if "closes" in result:
            m.d.comb += self.closes.eq(result["closes"])
        m.d.comb += self.status.eq(Cat(result[key] for key in self.status.shape().members))
        return m

    def _side(self, m: Module) -> dict[str, Value]:
        """What the first beat of the latest frame brought."""
        if not (fields := side_fields(self._design)):
            return {}
        within = Signal(name="within_frame")
        m.d.sync += within.eq(Mux(self.taken, ~self.beats.payload.last, within))
        first = named(m, "first_beat", self.taken & ~within)
        return {key: register(m, f"{key}_in", self.beats.payload[key], first) for key in fields}

    def _crowded(self, m: Module) -> Value:
        design, beats = self._design, Streams(self._design).beats
        if not design.gives_way:
            return Const(0)
        # Too fast a source can fill the queue, the buffer and the nodes, and begin one more.
        undecoded = Signal(range(queue_beats(design.queue, beats) // beats + 5))
        more, fewer = self.begins & ~self.finished, self.finished & ~self.begins
        m.d.sync += undecoded.eq(
            Mux(more | fewer, undecoded + Cat(1, fewer.replicate(len(undecoded))), undecoded)
        )
        # Kept a clock ahead, so that no comparison lies on the path to `step`.
        crowded = Signal()
        rises, falls = (
            more & (undecoded == design.queue + 1),
            fewer & (undecoded == design.queue + 2),
        )
        m.d.sync += crowded.eq(rises | crowded & ~falls)
        return crowded


def _receive(
    m: Module, name: str, beats: stream.Interface, taken: Signal, vacated: Value, room: Value
) -> tuple[Value, Value, Value]:
    """Take one frame, and no more until `vacated`: its last beat, that it is in, and its flag."""
    whole = Signal(name=f"{name}_whole")
    m.d.comb += [beats.ready.eq(~whole & room), taken.eq(beats.valid & beats.ready)]
    all_in = named(m, f"{name}_all_in", taken & beats.payload.last)
    m.d.sync += whole.eq(all_in | whole & ~vacated)
    return all_in, whole, register(m, f"{name}_misframed", beats.payload.misframed, all_in)
