"""The handshakes of both streams, and the count of iterations between them."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.logic import named
from gdbf_hw.parts import Part
from gdbf_model import Design
from gdbf_model.ports import Inputs, Outputs, Streams


def stream_ports(design: Design) -> dict[str, object]:
    """The members of a signature that has both AXI4-Streams."""
    widths = Streams(design).widths
    ports = {name: In(widths[name]) for name in Inputs._fields if name != "rst"}
    ports |= {name: Out(widths[name]) for name in Outputs._fields}
    signals = ("tdata", "tvalid", "tready", "tlast", "tuser")
    order = [f"{side}_axis_{signal}" for side in "sm" for signal in signals]
    return {name: ports[name] for name in order if name in ports}


class Control(Part):
    """Control: receives a frame, steps the nodes until `unsatisfied` falls, and sends the result.

    `shift_in` moves `beat_in` into the frame, `load` writes the nodes, and `step` is an iteration.
    Buffered, `unload` copies the result to the output buffer and `shift_out` advances that.
    Unbuffered, the nodes are themselves the shift register for both directions.
    """

    clocked = has_reset = True

    def __init__(self, design: Design) -> None:
        self._design = design
        ports = stream_ports(design) | {
            "beat_in": Out(design.lanes * design.arithmetic.sample_bits),
            "beat_out": In(design.lanes),
            "unsatisfied": In(1),
            "load": Out(1),
            "step": Out(1),
        }
        if design.arithmetic.randomised and design.random_after:
            ports["iterations"] = Out(range(design.max_iterations + 1))
        if design.buffered:
            ports |= {"shift_in": Out(1), "unload": Out(1), "shift_out": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        full, padding, sending = (Signal(name=name) for name in ("full", "padding", "sending"))
        m.d.comb += self.s_axis_tready.eq(~full & ~padding)
        accepted = named(m, "accepted", self.s_axis_tready & self.s_axis_tvalid)
        taken = named(m, "taken", accepted | padding)
        sent = named(m, "sent", sending & self.m_axis_tready)
        if design.buffered:
            last_in, last_out = self._last(m, "in", taken), self._last(m, "out", sent)
        else:
            last_in = last_out = self._last(m, "frame", taken | sent)
        all_in, all_out = named(m, "all_in", taken & last_in), named(m, "all_out", sent & last_out)

        # After an early tlast, zeros stand in for the missing beats.
        misframed = Signal(reset_less=True)
        m.d.sync += padding.eq((padding | accepted & self.s_axis_tlast) & ~last_in)
        m.d.sync += misframed.eq(Mux(all_in, padding | ~self.s_axis_tlast, misframed))
        m.d.comb += self.beat_in.eq(Mux(padding, 0, self.s_axis_tdata[: len(self.beat_in)]))

        count = Signal(range(design.max_iterations + 1), reset_less=True)
        busy = Signal()
        m.d.comb += self.step.eq(busy & self.unsatisfied & (count != design.max_iterations))
        finished = named(m, "finished", busy & ~self.step & ~sending)
        m.d.sync += sending.eq(finished | sending & ~all_out)
        if "iterations" in self.signature.members:
            m.d.comb += self.iterations.eq(count)

        if design.buffered:
            start = named(m, "start", full & (~busy | finished))
            flagged = Signal(reset_less=True)
            status = Signal(len(self.m_axis_tuser), reset_less=True)
            m.d.sync += [
                full.eq(all_in | full & ~start),
                busy.eq(start | busy & ~finished),
                flagged.eq(Mux(start, misframed, flagged)),
                status.eq(Mux(finished, Cat(~self.unsatisfied, flagged, count), status)),
            ]
            m.d.comb += [
                self.load.eq(start),
                self.shift_in.eq(taken),
                self.unload.eq(finished),
                self.shift_out.eq(sent),
            ]
        else:
            start = taken
            converged = Signal(reset_less=True)
            status = Cat(converged, misframed, count)
            m.d.sync += [
                full.eq(all_in | full & ~all_out),
                busy.eq(all_in | busy & ~finished),
                converged.eq(Mux(busy, ~self.unsatisfied, converged)),
            ]
            m.d.comb += self.load.eq(taken | sent)
        m.d.sync += count.eq(Mux(start, 0, Mux(self.step, count + 1, count)))

        # The last beat's spare lanes carry whatever has followed the frame down the register.
        used = (design.code.n - 1) % design.lanes + 1
        data = Cat(self.beat_out[:used], Mux(last_out, 0, self.beat_out[used:]))[: design.lanes]
        m.d.comb += [
            self.m_axis_tvalid.eq(sending),
            self.m_axis_tdata.eq(Mux(sending, data, 0)),
            self.m_axis_tlast.eq(sending & last_out),
            self.m_axis_tuser.eq(Mux(sending, status, 0)),
        ]
        return m

    def _last(self, m: Module, name: str, advance: Value) -> Value:
        """Whether the next beat to `advance` is a frame's last."""
        beats = Streams(self._design).beats
        last = Signal(name=f"{name}_last")
        if beats == 1:
            m.d.comb += last.eq(1)
            return last
        beat = Signal(range(beats), name=f"{name}_beat")
        m.d.comb += last.eq(beat == beats - 1)
        m.d.sync += beat.eq(Mux(advance & last, 0, Mux(advance, beat + 1, beat)))
        return last
