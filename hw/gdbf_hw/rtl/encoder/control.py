"""The encoder's handshakes, and the order of its work."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.accumulator import during
from gdbf_hw.rtl.logic import counter, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import beat_layout, in_bit_order
from gdbf_model.cycle.encoder import EncoderStreams


def stream_ports(streams: EncoderStreams) -> dict[str, object]:
    """The members of a signature that has both AXI4-Streams."""
    names = [f"{side}_axis_t{end}" for side in "sm" for end in ("data", "valid", "ready", "last")]
    return {name: (In if name in streams.inputs else Out)(streams.widths[name]) for name in names}


class Control(Part):
    """Control: takes the information's `beats`, waits for the parity, and sends the tail.

    Each `beat` that is `taken` has its `position` in the frame. Those before the tail go straight
    on to the output. `wipe` and `clear` ready the accumulator and the solver for the next frame.
    With a randomiser, each beat is `given` to it, and what it has `made` goes out.
    """

    clocked = has_reset = True

    def __init__(self, streams: EncoderStreams) -> None:
        self._streams, lanes = streams, streams.design.lanes
        strobes = ("taken", "wipe", "reading", "last_read", "clear", "step", "correct")
        ports = {name: port for name, port in stream_ports(streams).items() if name[0] == "m"}
        ports |= {"beats": In(stream.Signature(beat_layout(lanes, streams.design.tlast)))}
        ports |= dict.fromkeys(strobes, Out(1))
        ports |= {"beat": Out(lanes), "position": Out(streams.beats.bit_length())}
        ports["index"] = Out((streams.frame_beats - streams.head_beats).bit_length())
        if streams.design.randomiser != "none":
            ports |= {"advance": Out(1), "last": Out(1), "given": Out(lanes), "made": In(lanes)}
        super().__init__({**ports, "word": In(lanes)})

    def elaborate(self, platform: object) -> Module:
        m, streams = Module(), self._streams
        waking, receiving, solving, sending, reading, full = (
            Signal(name=name)
            for name in ("waking", "receiving", "solving", "sending", "is_reading", "full")
        )
        position, _ = counter(m, "in_beat", streams.beats, self.taken)
        m.d.comb += [
            self.beats.ready.eq(receiving & ~full),
            self.taken.eq(self.beats.ready & self.beats.valid),
            self.beat.eq(self.beats.payload.data),
            self.position.eq(position),
        ]
        all_in = named(m, "all_in", self.taken & self.beats.payload.last)

        clock = Signal(range(streams.solve_cycles), reset_less=True)
        index = Signal.like(self.index, name="tail_beat", reset_less=True)
        solved = named(m, "solved", clock == streams.solve_cycles - 1)
        last = named(m, "ending", sending & (index == streams.frame_beats - streams.head_beats - 1))
        all_out = named(m, "all_out", last & ~full)
        with m.FSM(name="frame"):
            for state, running, ends, following in (
                ("WAKE", waking, 1, "RECEIVE"),
                ("RECEIVE", receiving, all_in, "SOLVE"),
                ("SOLVE", solving, solved, "SEND"),
                ("SEND", sending, all_out, "RECEIVE"),
            ):
                with m.State(state):
                    m.d.comb += running.eq(1)
                    with m.If(ends):
                        m.next = following
        m.d.sync += [
            reading.eq(solving & (clock < streams.steps)),
            clock.eq(Mux(solving, clock + 1, 0)),
            index.eq(Mux(sending, Mux(full, index, index + 1), 0)),
        ]
        m.d.comb += [
            self.wipe.eq(waking | sending),
            self.clear.eq(waking | receiving),
            self.reading.eq(reading),
            self.last_read.eq(clock == streams.steps),
            self.correct.eq(
                solving & (clock == streams.steps + 3) if len(streams.free_bits) else 0
            ),
            self.step.eq(reading | self.correct),
            self.index.eq(index),
        ]
        head = during(m, self, 0, streams.head_beats - 1) if streams.head_beats else Const(0, 1)
        queued = named(m, "queued", self.taken & head | sending & ~full)
        word = Mux(sending, self.word, self.beat)
        if streams.design.randomiser != "none":
            m.d.comb += [self.given.eq(word), self.advance.eq(queued), self.last.eq(last)]
            word = self.made
        if streams.design.tlast == "transfer":
            last &= register(m, "closes", self.beats.payload.closes, all_in)
        self._send(m, named(m, "offered", Cat(word, last)), queued, full)
        return m

    def _send(self, m: Module, offered: Value, queued: Value, full: Signal) -> None:
        """Queue beats in two registers, so that `s_axis_tready` need not wait on the sink."""
        valid, front = Signal(name="valid"), Signal(len(offered), name="front")
        behind = Signal(len(offered), reset_less=True)
        moving = named(m, "moving", ~valid | self.m_axis_tready)
        m.d.sync += [
            behind.eq(Mux(full, behind, offered)),
            front.eq(Mux(moving, Mux(full, behind, Mux(queued, offered, 0)), front)),
            valid.eq(~moving | full | queued),
            full.eq(~moving & (full | queued)),
        ]
        tdata = Cat(front[:-1], Const(0, len(self.m_axis_tdata) - len(self.beat)))
        m.d.comb += [
            self.m_axis_tvalid.eq(valid),
            self.m_axis_tdata.eq(in_bit_order(tdata, self._streams.design.bit_order)),
            self.m_axis_tlast.eq(front[-1]),
        ]
