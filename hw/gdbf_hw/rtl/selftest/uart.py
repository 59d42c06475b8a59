"""A serial port with eight data bits, no parity and one stop bit."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part

DIVISOR_BITS = 12


class Receiver(Part):
    """Receiver: `heard` is high for a clock with each `command` that has come in on `rx`."""

    clocked = has_reset = True

    def __init__(self) -> None:
        ports = {"divisor": In(DIVISOR_BITS), "rx": In(1)}
        super().__init__(ports | {"command": Out(8), "heard": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(2, name="synchroniser", init=0b11)
        timer = Signal(DIVISOR_BITS)
        left = Signal(range(11), name="bits_left")
        bits, whole = Signal(8, name="received_bits"), Signal(name="whole_byte")
        m.d.sync += [line.eq(Cat(self.rx, line[0])), timer.eq(timer - 1), whole.eq(0)]
        with m.If(left == 0):
            m.d.sync += [timer.eq(self.divisor >> 1), left.eq(Mux(line[1], 0, 10))]
        with m.Elif(timer == 1):
            m.d.sync += [timer.eq(self.divisor), left.eq(left - 1)]
            with m.If(left == 1):
                m.d.sync += whole.eq(line[1])  # With no stop bit it is dropped.
            with m.Else():
                m.d.sync += bits.eq(Cat(bits[1:], line[1]))
        m.d.comb += [self.command.eq(bits), self.heard.eq(whole)]
        return m


class Transmitter(Part):
    """Transmitter: while `speaking`, sends `byte` on `tx`. It must stay until `spoken`."""

    clocked = has_reset = True

    def __init__(self) -> None:
        ports = {"divisor": In(DIVISOR_BITS), "byte": In(8), "speaking": In(1)}
        super().__init__(ports | {"spoken": Out(1), "tx": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(DIVISOR_BITS)
        place = Signal(range(10), name="bit_number")
        line = Signal(init=1)
        ticks = named(m, "bit_ends", self.speaking & (timer == 1))
        m.d.comb += [self.spoken.eq(ticks & (place == 9)), self.tx.eq(line)]
        m.d.sync += [
            timer.eq(Mux(self.speaking & ~ticks, timer - 1, self.divisor)),
            line.eq(~self.speaking | Cat(0, self.byte, 1).bit_select(place, 1)),
        ]
        with m.If(ticks):
            m.d.sync += place.eq(Mux(self.spoken, 0, place + 1))
        return m
