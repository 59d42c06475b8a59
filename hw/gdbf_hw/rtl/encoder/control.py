"""The encoder's handshakes, and the order of its work.

One state machine takes a frame through its phases:

    WAKE      For one clock after a reset, the accumulator and the solver are cleared.
    RECEIVE   Beats are taken. The head, which is the beats before any parity, goes straight out.
    SOLVE     For a fixed number of clocks, the solver reads the syndrome and steps.
    SEND      The tail goes out, and RECEIVE follows.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.accumulator import during
from gdbf_hw.rtl.encoder.plan import EncoderPlan
from gdbf_hw.rtl.logic import counter, named, register, running_state
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import beat_layout, in_bit_order
from gdbf_model.cycle.encoder import EncoderStreams

_SOLVER_LATENCY = 3
"""The clocks from a `step` until the solver's rings show its result."""


def stream_ports(streams: EncoderStreams) -> dict[str, object]:
    """Return the members of a signature that has both of the encoder's AXI4-Streams."""
    ports: dict[str, object] = {}
    for bus in ("s_axis", "m_axis"):
        for line in ("tdata", "tvalid", "tready", "tlast"):
            name = f"{bus}_{line}"
            flow = In if name in streams.inputs else Out
            ports[name] = flow(streams.widths[name])
    return ports


class _Phases(NamedTuple):
    """A signal for each state of the machine, which is high in that state."""

    waking: Signal
    receiving: Signal
    solving: Signal
    sending: Signal


class EncoderControl(Part):
    """Control: takes the information's `beats`, waits for the parity, and sends the tail.

    Each `beat` that is `taken` has its `position` in the frame. Those before the tail go straight
    on to the output. `wipe` and `clear` ready the accumulator and the solver for the next frame.
    With a randomiser, each beat is `given` to it, and what it has `made` goes out.
    """

    clocked = True
    has_reset = True

    def __init__(self, plan: EncoderPlan) -> None:
        """Ports:
            m_axis_*: the encoder's output stream.
            beats: the stream of information from the framer.
            taken, beat, position: each beat of information, and its number in the frame.
            wipe, reading, last_read: the orders for the accumulator.
            clear, step, correct: the orders for the solver.
            index, word: the number of the tail's next beat, and that beat.
            advance, last, given, made: the ports of the randomiser, if there is one.

        Latency: a beat of the head is offered a clock after it was taken.
        """
        self._design = plan.design
        self._streams = plan.streams
        self._tail_beats = plan.tail_beats
        lanes = plan.design.lanes

        both_streams = stream_ports(plan.streams)
        ports = {name: port for name, port in both_streams.items() if name.startswith("m_axis")}
        ports["beats"] = In(stream.Signature(beat_layout(lanes, plan.design.tlast)))
        for strobe in ("taken", "wipe", "reading", "last_read", "clear", "step", "correct"):
            ports[strobe] = Out(1)
        ports["beat"] = Out(lanes)
        ports["position"] = Out(plan.streams.beats.bit_length())
        ports["index"] = Out(plan.tail_beats.bit_length())
        if plan.design.randomiser != "none":
            ports |= {"advance": Out(1), "last": Out(1), "given": Out(lanes), "made": In(lanes)}
        ports["word"] = In(lanes)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = _Phases(*(Signal(name=name) for name in _Phases._fields))
        full = Signal()  # Both output registers hold a beat.
        all_in = self._receive(m, phase.receiving & ~full)

        clock = Signal(range(self._streams.solve_cycles), reset_less=True)
        tail_beat = Signal.like(self.index, name="tail_beat", reset_less=True)
        solved = named(m, "solved", clock == self._streams.solve_cycles - 1)
        ending = named(m, "ending", phase.sending & (tail_beat == self._tail_beats - 1))
        all_out = named(m, "all_out", ending & ~full)
        with m.FSM(name="frame"):
            running_state(m, "WAKE", phase.waking, until=1, then="RECEIVE")
            running_state(m, "RECEIVE", phase.receiving, until=all_in, then="SOLVE")
            running_state(m, "SOLVE", phase.solving, until=solved, then="SEND")
            running_state(m, "SEND", phase.sending, until=all_out, then="RECEIVE")

        self._order_solving(m, phase, clock)
        m.d.sync += tail_beat.eq(Mux(phase.sending, Mux(full, tail_beat, tail_beat + 1), 0))
        m.d.comb += self.index.eq(tail_beat)

        in_head = self._in_head(m)
        queued = named(m, "queued", (self.taken & in_head) | (phase.sending & ~full))
        word = Mux(phase.sending, self.word, self.beat)
        if self._design.randomiser != "none":
            m.d.comb += [self.given.eq(word), self.advance.eq(queued), self.last.eq(ending)]
            word = self.made
        tlast = ending
        if self._design.tlast == "transfer":
            tlast &= register(m, "closes", self.beats.payload.closes, all_in)
        self._send(m, named(m, "offered", Cat(word, tlast)), queued, full)
        return m

    def _receive(self, m: Module, ready: Value) -> Value:
        """Take beats while `ready`. Return the strobe of a frame's last one."""
        position, _ = counter(m, "in_beat", self._streams.beats, self.taken)
        m.d.comb += [
            self.beats.ready.eq(ready),
            self.taken.eq(self.beats.ready & self.beats.valid),
            self.beat.eq(self.beats.payload.data),
            self.position.eq(position),
        ]
        return named(m, "all_in", self.taken & self.beats.payload.last)

    def _order_solving(self, m: Module, phase: _Phases, clock: Signal) -> None:
        """Count the clocks of SOLVE, and give the accumulator and the solver their orders."""
        steps = self._streams.steps
        is_reading = Signal()
        m.d.sync += [
            is_reading.eq(phase.solving & (clock < steps)),
            clock.eq(Mux(phase.solving, clock + 1, 0)),
        ]
        correct = 0
        if len(self._streams.free_bits):
            correct = phase.solving & (clock == steps + _SOLVER_LATENCY)
        m.d.comb += [
            self.wipe.eq(phase.waking | phase.sending),
            self.clear.eq(phase.waking | phase.receiving),
            self.reading.eq(is_reading),
            self.last_read.eq(clock == steps),
            self.correct.eq(correct),
            self.step.eq(is_reading | self.correct),
        ]

    def _in_head(self, m: Module) -> Value:
        """Return whether the next beat to be taken belongs to the head."""
        if self._streams.head_beats == 0:
            return Const(0, 1)
        return during(m, self, 0, self._streams.head_beats - 1)

    def _send(self, m: Module, offered: Value, queued: Value, full: Signal) -> None:
        """Queue beats in two registers, so that `s_axis_tready` need not wait on the sink.

        `offered` is a beat below its `tlast`, and `queued` is high as it enters the registers.
        """
        valid = Signal()
        front = Signal(len(offered))
        behind = Signal(len(offered), reset_less=True)
        moving = named(m, "moving", ~valid | self.m_axis_tready)
        next_front = Mux(full, behind, Mux(queued, offered, 0))
        m.d.sync += [
            behind.eq(Mux(full, behind, offered)),
            front.eq(Mux(moving, next_front, front)),
            valid.eq(~moving | full | queued),
            full.eq(~moving & (full | queued)),
        ]

        padding = Const(0, len(self.m_axis_tdata) - len(self.beat))
        m.d.comb += [
            self.m_axis_tvalid.eq(valid),
            self.m_axis_tdata.eq(in_bit_order(Cat(front[:-1], padding), self._design.bit_order)),
            self.m_axis_tlast.eq(front[-1]),
        ]
