"""The way out: a result becomes an AXI4-Stream.

The sender counts the beats of a frame. The first of them are the core's words. Any that follow are
made here: zeros up to the length of the output, and then the status trailer.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Value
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

    clocked = True
    has_reset = True

    def __init__(self, design: Interface) -> None:
        """Ports:
            m_axis_*: the decoder's output stream.
            words: the stream of decoded bits from the core.
            status, sending: from the control, the result's status and that it is to go out.
            all_out: high as the result's last beat leaves.
            closes, id_out: where the design has them, from the control.

        Latency: none.
        """
        self._design = design
        self._streams = Streams(design)
        self._final_word, self._final_lane = divmod(len(design.framing.kept) - 1, design.lanes)
        self._has_beats_beyond = self._final_word + 1 < self._streams.out_beats

        ports = {
            name: port for name, port in stream_ports(design).items() if name.startswith("m_axis")
        }
        ports["words"] = In(stream.Signature(design.lanes))
        ports["status"] = In(status_layout(design))
        ports["sending"] = In(1)
        ports["all_out"] = Out(1)
        if design.tlast == "transfer":
            ports["closes"] = In(1)
        if design.id_bits:
            ports["id_out"] = In(design.id_bits)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid = self.m_axis_tvalid
        sent = named(m, "sent", valid & self.m_axis_tready)
        beat, last = counter(m, "beat", self._streams.out_beats, sent)
        beyond = Const(0)  # Whether the core's words have all gone.
        if self._has_beats_beyond:
            beyond = named(m, "beyond", beat > self._final_word)

        tlast = valid & last
        if self._design.tlast == "transfer":
            tlast &= self.closes
        m.d.comb += [
            valid.eq(self.sending & (self.words.valid | beyond)),
            self.words.ready.eq(self.sending & self.m_axis_tready),
            self.all_out.eq(sent & last),
            self.m_axis_tdata.eq(Mux(valid, self._tdata(beat, beyond), 0)),
            self.m_axis_tlast.eq(tlast),
            self.m_axis_tuser.eq(Mux(valid, self.status.as_value(), 0)),
        ]
        if self._design.id_bits:
            m.d.comb += self.m_axis_tid.eq(Mux(valid, self.id_out, 0))
        return m

    def _tdata(self, beat: Value, beyond: Value) -> Value:
        """Return the data of this beat: a word of the core, zeros, or a piece of the trailer."""
        lanes = self._design.lanes
        width = len(self.m_axis_tdata)

        # The spare lanes of the core's last word carry whatever has followed the frame.
        word = self.words.payload
        used_lanes = self._final_lane + 1
        spare = Mux(beat == self._final_word, 0, word[used_lanes:])
        bits = Cat(word[:used_lanes], spare)[:lanes]
        if self._has_beats_beyond:
            bits = Mux(beyond, 0, bits)
        tdata = in_bit_order(Cat(bits, Const(0, width - lanes)), self._design.bit_order)

        trailer = split(self.status.as_value(), width)[: self._streams.trailer_beats]
        for position, piece in enumerate(trailer, start=self._streams.word_beats):
            tdata |= Mux(beat == position, piece, 0)
        return tdata
