"""The frames that the self-test sends."""

from amaranth.hdl import Cat, Const, Fragment, Module, ResetInserter, Signal, Value
from amaranth.lib import fifo
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.selftest.shared import cyclic_rom, ports_facing
from gdbf_hw.rtl.streams.ports import in_bit_order
from gdbf_model.cycle.packing import pack
from gdbf_model.keys.groups import StreamKeys
from gdbf_model.selftest.plan import SelfTestPlan

_SPARE_BEATS = 3
"""The room in the FIFO beyond the beats that it must hold, which covers its own latency."""


class FrameSource(Part):
    """Source: adds the noise to a few codewords in turn, and offers them to the decoder.

    From a clock after `running` rises, it asks for noise with `drawing`, and takes the `samples`
    when they are `drawn`. A beat is gathered from several clocks' samples, if the decoder needs no
    more than that. A FIFO then holds a frame of beats, so that they still go in back to back on
    `s_axis`. `frame_out` says that a frame has left the decoder, and `clear` starts again.
    """

    clocked = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        self._sample_bits = plan.design.arithmetic.sample_bits
        super().__init__(
            {
                "clear": In(1),
                "running": In(1),
                "drawn": In(1),
                "frame_out": In(1),
                "samples": In(plan.lanes * self._sample_bits),
                "drawing": Out(1),
                **ports_facing(plan.streams, "s_axis"),
            }
        )

    def elaborate(self, platform: object) -> Fragment:
        m = Module()
        plan = self._plan
        # Each word of the FIFO is a beat's samples, below a bit that marks the end of a frame.
        beats_held = plan.streams.port_beats if plan.steps > 1 else 1
        beats = fifo.SyncFIFOBuffered(
            width=plan.items * self._sample_bits + 1, depth=beats_held + _SPARE_BEATS
        )
        m.submodules.beats = beats
        self._gather_beats(m, beats)
        self._send_beats(m, beats)
        self._drive_optional_ports(m)
        return ResetInserter(self.clear)(m)

    def _gather_beats(self, m: Module, beats: fifo.SyncFIFOBuffered) -> None:
        plan = self._plan
        bits = self._sample_bits
        awake = Signal()
        m.d.sync += awake.eq(self.running)
        m.d.comb += self.drawing.eq(awake & beats.w_rdy)

        advance = named(m, "advance", self.drawing & self.drawn)
        word = cyclic_rom(m, "codewords", self._codeword_rom(), plan.lanes + 2, advance)
        *sent_bits, ends_beat, ends_frame = word

        # The noise is drawn for a 0. Inverting every bit of a sample gives the sample for a 1.
        pairs = zip(split(self.samples, bits), sent_bits, strict=True)
        noisy = named(m, "noisy", Cat(sample ^ sent.replicate(bits) for sample, sent in pairs))

        gathered = noisy
        for step in range(1, plan.steps):
            earliest = gathered[: len(noisy)]
            earlier = register(m, f"earlier_{step}", earliest, self.drawing)
            gathered = Cat(earlier, gathered)
        m.d.comb += beats.w_data.eq(Cat(gathered[: plan.items * bits], ends_frame))
        m.d.comb += beats.w_en.eq(advance & ends_beat)

    def _codeword_rom(self) -> list[int]:
        """Return the bits for each clock's samples, below marks for a beat's and a frame's end."""
        plan = self._plan
        ends_beat = 1 << plan.lanes
        ends_frame = 2 << plan.lanes
        words = []
        for frame in plan.frames:
            for beat in pack(StreamKeys(lanes=plan.items), frame, len(frame)):
                for step in range(plan.steps):
                    words.append((beat >> (plan.lanes * step)) % (1 << plan.lanes))
                words[-1] |= ends_beat
            words[-1] |= ends_frame
        return words

    def _send_beats(self, m: Module, beats: fifo.SyncFIFOBuffered) -> None:
        data = self._as_tdata(beats.r_data[:-1])
        ends_frame = beats.r_data[-1]
        has_room = self._has_room(m, frame_in=beats.r_en & beats.r_rdy & ends_frame)
        m.d.comb += [
            self.s_axis_tdata.eq(data),
            self.s_axis_tlast.eq(ends_frame),
            self.s_axis_tvalid.eq(beats.r_rdy & has_room),
            beats.r_en.eq(self.s_axis_tready & has_room),
        ]

    def _as_tdata(self, beat: Value) -> Value:
        """Return a beat's samples as the port wants them: sign-extended, and in its bit order."""
        streams = self._plan.streams
        sign_bits = streams.lane_bits // streams.parts - self._sample_bits
        samples = split(beat, self._sample_bits)
        data = Cat(Cat(sample, sample[-1].replicate(sign_bits)) for sample in samples)
        if self._sample_bits > 1:
            return data
        padding = Const(0, len(self.s_axis_tdata) - len(data))
        return in_bit_order(Cat(data, padding), self._plan.design.bit_order)

    def _has_room(self, m: Module, frame_in: Value) -> Value:
        """Return whether a frame may go in. Frames must not crowd a queue that cuts them short."""
        design = self._plan.design
        if not design.gives_way:
            return Const(1)
        frames_inside = Signal(range(design.queue + 2))
        m.d.sync += frames_inside.eq(frames_inside + frame_in - self.frame_out)
        return named(m, "has_room", frames_inside <= design.queue)

    def _drive_optional_ports(self, m: Module) -> None:
        """Ask for the design's mode and its whole limit, with an ID of 0 and a zero syndrome."""
        design = self._plan.design
        streams = self._plan.streams
        if streams.request_fields:
            m.d.comb += self.s_axis_tuser.eq(streams.request())
        if design.id_bits:
            m.d.comb += self.s_axis_tid.eq(0)
        if design.syndrome_input:
            taken = self.s_axis_syndrome_tready
            _, is_last = counter(m, "syndrome_beat", streams.syndrome_beats, taken)
            m.d.comb += [
                self.s_axis_syndrome_tdata.eq(0),
                self.s_axis_syndrome_tvalid.eq(1),
                self.s_axis_syndrome_tlast.eq(is_last),
            ]
