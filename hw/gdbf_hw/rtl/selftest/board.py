"""The self-test on a board's pins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import ClockDomain, Const, Elaboratable, Instance, Module, Signal
from amaranth.lib import cdc, io

from gdbf_hw.rtl.selftest.uart import DIVISOR_BITS
from gdbf_model.selftest.protocol import BAUD

_WAIT_BITS = 10
"""The reset lasts 2^10 clocks, as an iCE40's block RAM is not ready straight after loading."""


@dataclass(frozen=True)
class Pll:
    """A PLL that gives `mhz`. With no `cell`, that is the board's oscillator itself."""

    mhz: float
    cell: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The keywords of its `Instance`. A port's net is "in", "out", "feedback" or "locked"."""
    from_pad: bool = False
    """Whether it takes the oscillator's pin with no buffer."""


class Top(Elaboratable):  # type: ignore[misc]  # Amaranth has no type annotations.
    """The top of a board's design: the module `selftest`, its clock, its serial port and its LEDs.

    The self-test is held in reset until the PLL has been locked for 2^10 clocks. `leds` has the
    name and the number of the platform's resource, for each output of the self-test that is shown.
    `held_high` names the resources that are driven high for good.
    """

    def __init__(
        self, selftest: str, pll: Pll, leds: Mapping[str, tuple[str, int]], held_high: Sequence[str]
    ) -> None:
        self._selftest = selftest
        self._pll = pll
        self._leds = leds
        self._held_high = held_high

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        domain = ClockDomain("sync")
        m.domains += domain
        locked = self._drive_clock(m, platform, domain.clk)
        m.submodules.reset = cdc.ResetSynchronizer(~locked)

        waited = Signal(_WAIT_BITS + 1)
        has_waited = waited[-1]
        m.d.sync += waited.eq(waited + ~has_waited)

        uart = platform.request("uart", 0, dir="-")
        rx = io.Buffer("i", uart.rx)
        tx = io.Buffer("o", uart.tx)
        m.submodules.rx = rx
        m.submodules.tx = tx

        shown = {}
        for output, (resource, number) in self._leds.items():
            led = io.Buffer("o", platform.request(resource, number, dir="-"))
            m.submodules[output] = led
            shown[f"o_{output}"] = led.o

        for resource in self._held_high:
            pin = io.Buffer("o", platform.request(resource, 0, dir="-"))
            m.submodules[resource] = pin
            m.d.comb += pin.o.eq(1)

        clocks_per_bit = round(self._pll.mhz * 1e6 / BAUD)
        m.submodules.selftest = Instance(
            self._selftest,
            i_rx=rx.i,
            o_tx=tx.o,
            i_clk=domain.clk,
            i_rst=~has_waited,
            i_divisor=Const(clocks_per_bit, DIVISOR_BITS),
            **shown,
        )
        return m

    def _drive_clock(self, m: Module, platform: Any, clock: Signal) -> Signal:
        """Drive `clock`, and return the signal that says that it is steady."""
        pll = self._pll
        pin = platform.request(platform.default_clk, dir="-")
        if pll.from_pad:
            reference = pin.io
        else:
            buffer = io.Buffer("i", pin)
            m.submodules.oscillator = buffer
            reference = buffer.i

        locked = Signal()
        if not pll.cell:
            m.d.comb += clock.eq(reference)
            m.d.comb += locked.eq(1)
            return locked

        nets = {
            "in": reference,
            "out": clock,
            "feedback": Signal(name="feedback"),
            "locked": locked,
        }
        keywords = dict(pll.settings)
        for name, value in pll.settings.items():
            if name.startswith(("i_", "o_")) and isinstance(value, str):
                keywords[name] = nets[value]
        m.submodules.pll = Instance(pll.cell, **keywords)
        return locked
