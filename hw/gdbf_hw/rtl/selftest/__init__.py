"""The self-test that surrounds a core on a board."""

from functools import partial

from amaranth.hdl import ClockSignal, Instance, Module, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.selftest.checker import Checker
from gdbf_hw.rtl.selftest.control import Control
from gdbf_hw.rtl.selftest.noise import Noise
from gdbf_hw.rtl.selftest.source import Source
from gdbf_hw.rtl.selftest.uart import DIVISOR_BITS, Receiver, Transmitter
from gdbf_model.selftest.plan import SelfTestPlan


class SelfTest(Part):
    """Self-test: sends noisy frames through the decoder, and counts what comes out wrong.

    After a reset it runs a few frames whose counts are known, and raises `passed` or `failed`.
    Then it serves a host on `rx` and `tx`, at a bit every `divisor` clocks.
    """

    clocked = has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan, self._library = plan, Library()
        ports = {"divisor": In(DIVISOR_BITS), "rx": In(1), "tx": Out(1)}
        super().__init__(ports | dict.fromkeys(("passed", "failed", "running"), Out(1)))

    def elaborate(self, platform: object) -> Module:
        m, plan, streams = Module(), self._plan, self._plan.streams
        nets = {name: getattr(self, name) for name in self.signature.members}
        nets |= {name: Signal(width, name=name) for name, width in streams.widths.items()}
        parts = {
            "receiver": Receiver(),
            "transmitter": Transmitter(),
            "control": Control(plan),
            "noise": Noise(plan),
            "source": Source(plan),
            "checker": Checker(plan),
        }
        # Ports of one name are joined.
        for label, part in parts.items():
            for name, port in part.signature.members.items():
                nets.setdefault(name, Signal(port.shape, name=name))
            self._library.place(m, label, label, partial(parts.__getitem__, label), **nets)
        links = [("i", "clk", ClockSignal()), ("i", "rst", nets["clear"])]
        links += [("i", name, nets[name]) for name in streams.inputs if name != "rst"]
        links += [("o", name, nets[name]) for name in streams.outputs]
        m.submodules.decoder = Instance(plan.design.name, *links)
        return m
