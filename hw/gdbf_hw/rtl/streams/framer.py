"""The way in: an AXI4-Stream becomes frames of one length."""

from amaranth.hdl import Cat, Module, Mux, ResetSignal, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, split
from gdbf_hw.rtl.parts import Part

_OWN_FIELDS = ("data", "last", "misframed", "closes")


class Framer(Part):
    """Framer: passes an AXI4-Stream on as `beats`, ending a frame at `tlast` or at its full length.

    After an early `tlast`, zeros stand in for the missing beats. Where beats have `closes`, a frame
    may end without `tlast`. `tready` is low from the first clock edge of a reset until one cycle
    after it. `begins` marks a frame's first beat.
    """

    clocked = has_reset = True

    def __init__(
        self, layout: data.StructLayout, beats: int, *, asleep: bool = True, placed: bool = False
    ) -> None:
        """Fields of `layout` beyond those of `beat_layout` get a port each, and pass through.

        Without `asleep` it powers up ready, for Amaranth simulations, which apply no reset.
        With `placed`, `first` says that the next beat will be a frame's first.
        """
        self._length, self._asleep = beats, asleep
        self._transfers = "closes" in layout.members
        self._side = [name for name in layout.members if name not in _OWN_FIELDS]
        ports = {"tdata": In(layout.members["data"]), "tvalid": In(1), "tready": Out(1)}
        ports |= {"tlast": In(1)} | {name: In(layout.members[name]) for name in self._side}
        ports |= {"first": Out(1)} if placed else {}
        super().__init__(ports | {"beats": Out(stream.Signature(layout)), "begins": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats = self.beats
        padding = Signal()
        asleep = Signal(init=self._asleep, reset_less=True)
        m.d.sync += asleep.eq(ResetSignal(allow_reset_less=True))
        m.d.comb += [
            self.tready.eq(beats.ready & ~padding & ~asleep),
            beats.valid.eq(padding | self.tvalid & ~asleep),
        ]
        passed = named(m, "passed", beats.valid & beats.ready)
        beat, last = counter(m, "beat", self._length, passed)
        m.d.sync += padding.eq(Mux(passed, (padding | self.tlast) & ~last, padding))
        m.d.comb += [
            beats.payload.data.eq(Mux(padding, 0, self.tdata)),
            beats.payload.last.eq(last),
            beats.payload.misframed.eq(padding if self._transfers else padding | ~self.tlast),
            *(beats.payload[name].eq(getattr(self, name)) for name in self._side),
            self.begins.eq(passed & (beat == 0)),
        ]
        if hasattr(self, "first"):
            m.d.comb += self.first.eq(beat == 0)
        if self._transfers:
            m.d.comb += beats.payload.closes.eq(padding | self.tlast)
        return m


class Saturator(Part):
    """Saturator: each signed byte of `wide` becomes the nearest sample that `narrow` can hold."""

    def __init__(self, lanes: int, sample_bits: int) -> None:
        self._bits = sample_bits
        super().__init__({"wide": In(8 * lanes), "narrow": Out(sample_bits * lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low, samples = self._bits - 1, []
        for byte in split(self.wide, 8):
            fits = byte[low:].all() | ~byte[low:].any()
            samples.append(Cat(Mux(fits, byte[:low], ~byte[7].replicate(low)), byte[7]))
        m.d.comb += self.narrow.eq(Cat(samples))
        return m
