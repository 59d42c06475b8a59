"""The self-test on a board's pins."""

from collections.abc import Mapping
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
    """As the keywords of an `Instance`. The text "in", "out" or "locked" stands for that net."""
    from_pad: bool = False
    """Whether it takes the oscillator's pin with no buffer."""


class Top(Elaboratable):  # type: ignore[misc]  # Amaranth has no type annotations.
    """The module `selftest`, with its clock, its serial port and its LEDs."""

    def __init__(self, selftest: str, pll: Pll, leds: Mapping[str, tuple[str, int]]) -> None:
        """`leds` has the platform's resource for each output of the self-test that is shown."""
        self._selftest, self._pll, self._leds = selftest, pll, leds

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        waited = Signal(_WAIT_BITS + 1)
        m.submodules.reset = cdc.ResetSynchronizer(~self._clock(m, platform, domain.clk))
        m.d.sync += waited.eq(waited + ~waited[-1])

        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx, m.submodules.tx = rx, tx = io.Buffer("i", uart.rx), io.Buffer("o", uart.tx)
        divisor = Const(round(self._pll.mhz * 1e6 / BAUD), DIVISOR_BITS)
        links = {"i_clk": domain.clk, "i_rst": ~waited[-1], "i_divisor": divisor}
        for output, resource in self._leds.items():
            m.submodules[output] = led = io.Buffer("o", platform.request(*resource, dir="-"))
            links[f"o_{output}"] = led.o
        m.submodules.selftest = Instance(self._selftest, i_rx=rx.i, o_tx=tx.o, **links)
        return m

    def _clock(self, m: Module, platform: Any, clock: Signal) -> Signal:
        """Drive `clock`. Gives the signal that says that it is steady."""
        pll, pin = self._pll, platform.request(platform.default_clk, dir="-")
        locked = Signal()
        nets = {"in": pin.io, "out": clock, "locked": locked}
        if not pll.from_pad:
            m.submodules.oscillator = buffer = io.Buffer("i", pin)
            nets["in"] = buffer.i
        if not pll.cell:
            m.d.comb += [clock.eq(nets["in"]), locked.eq(1)]
            return locked
        links = {
            name: nets[value] if name[0] in "io" and isinstance(value, str) else value
            for name, value in pll.settings.items()
        }
        m.submodules.pll = Instance(pll.cell, **links)
        return locked
