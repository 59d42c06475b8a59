"""The way in: an AXI4-Stream becomes frames of one length.

The framer counts the beats of a frame, and trusts that count over `tlast`. A frame that ends early
is padded with zeros, and a frame that runs on is ended at its full length. Either is marked as
misframed, so the blocks behind the framer only ever see whole frames.
"""

from amaranth.hdl import Cat, Module, Mux, ResetSignal, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.streams.ports import BYTE

_FRAMER_FIELDS = ("data", "last", "misframed", "closes")
"""The fields of a beat that the framer works out. Any others pass through it."""


class Framer(Part):
    """Framer: passes an AXI4-Stream on as `beats`, ending a frame at `tlast` or at its full length.

    After an early `tlast`, zeros stand in for the missing beats. Where beats have `closes`, a frame
    may end without `tlast`. `tready` is low from the first clock edge of a reset until one cycle
    after it. `begins` marks a frame's first beat.
    """

    clocked = True
    has_reset = True

    def __init__(
        self,
        layout: data.StructLayout,
        beats: int,
        *,
        asleep: bool = True,
        shows_first: bool = False,
    ) -> None:
        """Make a framer for frames of `beats` beats, each of which has this `layout`.

        Without `asleep` it powers up ready, for Amaranth simulations, which apply no reset.

        Ports:
            tdata, tvalid, tready, tlast: the AXI4-Stream.
            An input for each field of `layout` that passes through.
            first: with `shows_first`, high if the next beat will be a frame's first.
            beats: the stream of whole frames.
            begins: high as a frame's first beat passes.

        Latency: none.
        """
        self._length = beats
        self._asleep = asleep
        self._shows_first = shows_first
        self._has_transfers = "closes" in layout.members
        self._side_fields = [name for name in layout.members if name not in _FRAMER_FIELDS]

        ports = {
            "tdata": In(layout.members["data"]),
            "tvalid": In(1),
            "tready": Out(1),
            "tlast": In(1),
        }
        for name in self._side_fields:
            ports[name] = In(layout.members[name])
        if shows_first:
            ports["first"] = Out(1)
        ports["beats"] = Out(stream.Signature(layout))
        ports["begins"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats = self.beats
        padding = Signal()
        asleep = Signal(init=self._asleep, reset_less=True)
        m.d.sync += asleep.eq(ResetSignal(allow_reset_less=True))
        m.d.comb += [
            self.tready.eq(beats.ready & ~padding & ~asleep),
            beats.valid.eq(padding | (self.tvalid & ~asleep)),
        ]

        passed = named(m, "passed", beats.valid & beats.ready)
        beat, last = counter(m, "beat", self._length, passed)
        m.d.sync += padding.eq(Mux(passed, (padding | self.tlast) & ~last, padding))

        # Where `tlast` ends a transfer of several frames, a frame need not have it.
        misframed = padding if self._has_transfers else padding | ~self.tlast
        m.d.comb += [
            beats.payload.data.eq(Mux(padding, 0, self.tdata)),
            beats.payload.last.eq(last),
            beats.payload.misframed.eq(misframed),
        ]
        for name in self._side_fields:
            m.d.comb += beats.payload[name].eq(getattr(self, name))
        m.d.comb += self.begins.eq(passed & (beat == 0))
        if self._shows_first:
            m.d.comb += self.first.eq(beat == 0)
        if self._has_transfers:
            m.d.comb += beats.payload.closes.eq(padding | self.tlast)
        return m


class Saturator(Part):
    """Saturator: each signed byte of `wide` becomes the nearest sample that `narrow` can hold."""

    def __init__(self, lanes: int, sample_bits: int) -> None:
        """Ports:
            wide: a signed byte for each lane.
            narrow: a signed sample of `sample_bits` for each lane.

        Latency: none.
        """
        self._sample_bits = sample_bits
        super().__init__({"wide": In(BYTE * lanes), "narrow": Out(sample_bits * lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low_bits = self._sample_bits - 1
        samples = []
        for byte in split(self.wide, BYTE):
            sign = byte[-1]
            # A byte fits if all the bits that would be dropped equal its sign.
            fits = byte[low_bits:].all() | ~byte[low_bits:].any()
            extreme = ~sign.replicate(low_bits)
            samples.append(Cat(Mux(fits, byte[:low_bits], extreme), sign))
        m.d.comb += self.narrow.eq(Cat(samples))
        return m
