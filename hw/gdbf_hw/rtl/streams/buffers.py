"""The shift registers between the streams and the nodes.

Each holds a whole frame. The stream reaches it a beat at a time, and the nodes all at once.
"""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Part


class InputBuffer(Part):
    """Input buffer: each `shift` moves `frame` down by a beat and takes `beat` at the top."""

    clocked = True

    def __init__(self, beat_bits: int, beats: int, frame_bits: int) -> None:
        """Ports:
            shift, beat: take this beat.
            frame: the low `frame_bits` of the last `beats` beats, the earliest at the bottom.

        Latency: one clock.
        """
        self._size = beat_bits * beats
        super().__init__({"shift": In(1), "beat": In(beat_bits), "frame": Out(frame_bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer = Signal(self._size, name="held", reset_less=True)
        shifted = Cat(buffer[len(self.beat) :], self.beat)
        m.d.sync += buffer.eq(Mux(self.shift, shifted, buffer))
        m.d.comb += self.frame.eq(buffer[: len(self.frame)])
        return m


class OutputBuffer(Part):
    """Output buffer: `load` takes `frame`, and each `shift` brings its next `beat` down."""

    clocked = True

    def __init__(self, lanes: int, frame_bits: int) -> None:
        """Ports:
            load, frame: take this frame.
            shift: move on to the next beat.
            beat: the lowest bits that have not been shifted out.

        Latency: one clock.
        """
        super().__init__(
            {"load": In(1), "shift": In(1), "frame": In(frame_bits), "beat": Out(lanes)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = len(self.beat)
        buffer = Signal(len(self.frame), name="held", reset_less=True)
        # The top beat need not be cleared, so it only loads.
        shifted = Cat(buffer[lanes:], buffer[-lanes:])
        m.d.sync += buffer.eq(Mux(self.load, self.frame, Mux(self.shift, shifted, buffer)))
        m.d.comb += self.beat.eq(buffer[:lanes])
        return m
