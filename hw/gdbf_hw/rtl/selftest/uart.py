"""A serial port with eight data bits, no parity and one stop bit.

The line idles high. A byte is a low start bit, its data bits from the lowest up, and a high stop
bit. Each bit lasts `divisor` clocks.
"""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part

DIVISOR_BITS = 12
_LINE_BITS = 10
"""The bits on the line for each byte, with the start bit and the stop bit."""


class UartReceiver(Part):
    """Receiver: `heard` is high for a clock with each `command` that has come in on `rx`.

    The line passes two flip-flops, and is sampled in the middle of each bit. `heard` follows the
    middle of the stop bit by a clock.
    """

    clocked = True
    has_reset = True

    def __init__(self) -> None:
        super().__init__(
            {"divisor": In(DIVISOR_BITS), "rx": In(1), "command": Out(8), "heard": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        synchroniser = Signal(2, init=0b11)
        timer = Signal(DIVISOR_BITS)
        bits_left = Signal(range(_LINE_BITS + 1))
        received_bits = Signal(8)
        whole_byte = Signal()

        m.d.sync += synchroniser.eq(Cat(self.rx, synchroniser[0]))
        line = synchroniser[1]

        m.d.sync += timer.eq(timer - 1)
        m.d.sync += whole_byte.eq(0)
        with m.If(bits_left == 0):
            # Wait for a start bit, whose middle is half a bit away.
            m.d.sync += timer.eq(self.divisor >> 1)
            m.d.sync += bits_left.eq(Mux(line, 0, _LINE_BITS))
        with m.Elif(timer == 1):
            m.d.sync += timer.eq(self.divisor)
            m.d.sync += bits_left.eq(bits_left - 1)
            with m.If(bits_left == 1):
                m.d.sync += whole_byte.eq(line)  # A byte with no stop bit is dropped.
            with m.Else():
                # The start bit is shifted in too, and the last data bit pushes it out.
                m.d.sync += received_bits.eq(Cat(received_bits[1:], line))

        m.d.comb += self.command.eq(received_bits)
        m.d.comb += self.heard.eq(whole_byte)
        return m


class UartTransmitter(Part):
    """Transmitter: while `speaking` is high, it sends `byte` on `tx`.

    The start bit follows the rise of `speaking` by a clock. `byte` must stay until `spoken`, which
    is high for a clock at the end of the stop bit.
    """

    clocked = True
    has_reset = True

    def __init__(self) -> None:
        super().__init__(
            {
                "divisor": In(DIVISOR_BITS),
                "byte": In(8),
                "speaking": In(1),
                "spoken": Out(1),
                "tx": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(DIVISOR_BITS)
        bit_number = Signal(range(_LINE_BITS))
        line = Signal(init=1)

        bit_ends = named(m, "bit_ends", self.speaking & (timer == 1))
        m.d.comb += self.spoken.eq(bit_ends & (bit_number == _LINE_BITS - 1))
        m.d.comb += self.tx.eq(line)

        line_bits = Cat(0, self.byte, 1)
        m.d.sync += timer.eq(Mux(self.speaking & ~bit_ends, timer - 1, self.divisor))
        m.d.sync += line.eq(~self.speaking | line_bits.bit_select(bit_number, 1))
        with m.If(bit_ends):
            m.d.sync += bit_number.eq(Mux(self.spoken, 0, bit_number + 1))
        return m
