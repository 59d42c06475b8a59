"""The shift registers between the streams and the nodes."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Part


class InputBuffer(Part):
    """Input buffer: each `shift` moves `frame` down by a beat and takes `beat` at the top."""

    clocked = True

    def __init__(self, beat_bits: int, beats: int, frame_bits: int) -> None:
        self._size = beat_bits * beats
        super().__init__({"shift": In(1), "beat": In(beat_bits), "frame": Out(frame_bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = Signal(self._size, reset_less=True)
        m.d.sync += held.eq(Mux(self.shift, Cat(held[len(self.beat) :], self.beat), held))
        m.d.comb += self.frame.eq(held[: len(self.frame)])
        return m


class OutputBuffer(Part):
    """Output buffer: `load` takes `frame`, and each `shift` brings its next `beat` down."""

    clocked = True

    def __init__(self, lanes: int, n: int) -> None:
        super().__init__({"load": In(1), "shift": In(1), "frame": In(n), "beat": Out(lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = len(self.beat)
        held = Signal(len(self.frame), reset_less=True)
        # The top beat need not be cleared, so it only loads.
        shifted = Cat(held[lanes:], held[-lanes:])
        m.d.sync += held.eq(Mux(self.load, self.frame, Mux(self.shift, shifted, held)))
        m.d.comb += self.beat.eq(held[:lanes])
        return m
