"""The frames that the self-test sends."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Fragment, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import fifo
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import in_bit_order
from gdbf_model.cycle.ports import pack
from gdbf_model.design.keys import StreamKeys
from gdbf_model.selftest.plan import SelfTestPlan


def in_turn(m: Module, name: str, words: Sequence[int], width: int, advance: Value) -> Value:
    """The words of a ROM, round and round. The first is there a clock after a reset."""
    m.submodules[name] = memory = Memory(shape=width, depth=len(words), init=words)
    address, port = Signal(range(len(words)), name=f"{name}_address"), memory.read_port()
    port.addr.name, port.data.name, port.en.name = (f"{name}_{it}" for it in ("next", "word", "on"))
    m.d.comb += port.addr.eq(Mux(advance, Mux(address == len(words) - 1, 0, address + 1), address))
    m.d.sync += address.eq(port.addr)
    return port.data


class Source(Part):
    """Source: adds the noise to a few codewords in turn, and offers them to the decoder.

    A beat takes several clocks' `samples` if the decoder needs no more. A FIFO holds a frame of
    beats, so that they still go in back to back.
    """

    clocked = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan, streams = plan, plan.streams
        ports = dict.fromkeys(("clear", "running", "drawn", "frame_out"), In(1))
        ports |= {"samples": In(plan.lanes * plan.design.arithmetic.sample_bits), "drawing": Out(1)}
        for name in (name for name in streams.widths if name.startswith("s_axis")):
            ports[name] = (Out if name in streams.inputs else In)(streams.widths[name])
        super().__init__(ports)

    def elaborate(self, platform: object) -> Fragment:
        m, plan, streams = Module(), self._plan, self._plan.streams
        design, bits = plan.design, plan.design.arithmetic.sample_bits
        depth = streams.port_beats + 3 if plan.steps > 1 else 4
        m.submodules.beats = beats = fifo.SyncFIFOBuffered(width=plan.items * bits + 1, depth=depth)
        awake = Signal()
        m.d.sync += awake.eq(self.running)
        m.d.comb += self.drawing.eq(awake & beats.w_rdy)
        advance = named(m, "advance", self.drawing & self.drawn)
        *sent, whole, last = in_turn(m, "codewords", self._codewords(), plan.lanes + 2, advance)
        noisy = zip(split(self.samples, bits), sent, strict=True)
        gathered = named(m, "noisy", Cat(sample ^ bit.replicate(bits) for sample, bit in noisy))
        for step in range(1, plan.steps):
            earlier = register(m, f"earlier_{step}", gathered[: len(self.samples)], self.drawing)
            gathered = Cat(earlier, gathered)
        m.d.comb += [
            beats.w_data.eq(Cat(gathered[: plan.items * bits], last)),
            beats.w_en.eq(advance & whole),
        ]
        *samples, ends = *split(beats.r_data[:-1], bits), beats.r_data[-1]
        spare = streams.lane_bits // streams.parts - bits
        data = Cat(Cat(sample, sample[-1].replicate(spare)) for sample in samples)
        if bits == 1:
            padded = Cat(data, Const(0, len(self.s_axis_tdata) - len(data)))
            data = in_bit_order(padded, design.bit_order)
        allowed = self._has_room(m, beats.r_en & beats.r_rdy & ends)
        m.d.comb += [
            self.s_axis_tdata.eq(data),
            self.s_axis_tlast.eq(ends),
            self.s_axis_tvalid.eq(beats.r_rdy & allowed),
            beats.r_en.eq(self.s_axis_tready & allowed),
        ]
        self._options(m)
        return ResetInserter(self.clear)(m)

    def _codewords(self) -> list[int]:
        """The bits of each clock's samples, below marks for the end of a beat and of a frame."""
        plan, words = self._plan, list[int]()
        for frame in plan.frames:
            for beat in pack(StreamKeys(lanes=plan.items), frame, len(frame)):
                words += [(beat >> plan.lanes * i) % (1 << plan.lanes) for i in range(plan.steps)]
                words[-1] |= 1 << plan.lanes
            words[-1] |= 2 << plan.lanes
        return words

    def _has_room(self, m: Module, frame_in: Value) -> Value:
        """Frames must not crowd a queue that would cut them short."""
        design = self._plan.design
        if not design.gives_way:
            return Const(1)
        inside = Signal(range(design.queue + 2), name="frames_inside")
        m.d.sync += inside.eq(inside + frame_in - self.frame_out)
        return named(m, "has_room", inside <= design.queue)

    def _options(self, m: Module) -> None:
        design, streams = self._plan.design, self._plan.streams
        if streams.request_fields:
            m.d.comb += self.s_axis_tuser.eq(streams.request())
        if design.id_bits:
            m.d.comb += self.s_axis_tid.eq(0)
        if design.syndrome_input:
            _, last = counter(
                m, "syndrome_beat", streams.syndrome_beats, self.s_axis_syndrome_tready
            )
            m.d.comb += [
                self.s_axis_syndrome_tdata.eq(0),
                self.s_axis_syndrome_tvalid.eq(1),
                self.s_axis_syndrome_tlast.eq(last),
            ]
