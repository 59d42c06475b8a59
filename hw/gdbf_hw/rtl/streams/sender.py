"""The way out: a result becomes an AXI4-Stream."""

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import in_bit_order, status_layout, stream_ports
from gdbf_model import Streams
from gdbf_model.design.views import Interface


class Sender(Part):
    """Sender: while `sending`, passes on the core's `words`, then any zeros and any status trailer.

    Every output is zero while `m_axis_tvalid` is low. `all_out` marks the last beat's handshake.
    Where there is `closes`, a frame has `m_axis_tlast` only if that is high.
    """

    clocked = has_reset = True

    def __init__(self, design: Interface) -> None:
        self._design = design
        ports = {name: port for name, port in stream_ports(design).items() if name[0] == "m"}
        ports |= {"words": In(stream.Signature(design.lanes)), "status": In(status_layout(design))}
        ports |= {"sending": In(1), "all_out": Out(1)}
        ports |= {"closes": In(1)} if design.tlast == "transfer" else {}
        super().__init__(ports | ({"id_out": In(design.id_bits)} if design.id_bits else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, streams, valid = self._design, Streams(self._design), self.m_axis_tvalid
        sent = named(m, "sent", valid & self.m_axis_tready)
        total = streams.out_beats
        beat, last = counter(m, "beat", total, sent)
        final, used = divmod(len(design.framing.kept) - 1, design.lanes)
        beyond = named(m, "beyond", beat > final) if final + 1 < total else Const(0)

        # The spare lanes of the core's last word carry whatever has followed the frame.
        word = self.words.payload
        data = Cat(word[: used + 1], Mux(beat == final, 0, word[used + 1 :]))[: design.lanes]
        if final + 1 < total:
            data = Mux(beyond, 0, data)
        padding = Const(0, len(self.m_axis_tdata) - design.lanes)
        data, status = in_bit_order(Cat(data, padding), design.bit_order), self.status.as_value()
        for index, part in enumerate(
            split(status, len(self.m_axis_tdata))[: streams.trailer_beats]
        ):
            data |= Mux(beat == streams.word_beats + index, part, 0)
        transfers = design.tlast == "transfer"
        m.d.comb += [
            valid.eq(self.sending & (self.words.valid | beyond)),
            self.words.ready.eq(self.sending & self.m_axis_tready),
            self.all_out.eq(sent & last),
            self.m_axis_tdata.eq(Mux(valid, data, 0)),
            self.m_axis_tlast.eq(valid & last & self.closes if transfers else valid & last),
            self.m_axis_tuser.eq(Mux(valid, status, 0)),
        ]
        if design.id_bits:
            m.d.comb += self.m_axis_tid.eq(Mux(valid, self.id_out, 0))
        return m
