"""The self-test that surrounds a core on a board.

`Noise` draws channel samples from LFSRs, and `FrameSource` adds them to a few stored codewords and
feeds the decoder. `Checker` compares what comes out with what was sent, and counts. A *batch* is a
number of frames from one seed at one noise level. `SelfTestControl` starts a batch when the host
asks for one over the serial port, and reports the counts. `gdbf_model.selftest` is the model.
"""

from functools import partial

from amaranth.hdl import ClockSignal, Instance, Module, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.selftest.checker import Checker
from gdbf_hw.rtl.selftest.control import SelfTestControl
from gdbf_hw.rtl.selftest.noise import Noise
from gdbf_hw.rtl.selftest.source import FrameSource
from gdbf_hw.rtl.selftest.uart import DIVISOR_BITS, UartReceiver, UartTransmitter
from gdbf_model.selftest.plan import SelfTestPlan


class SelfTest(Part):
    """Self-test: sends noisy frames through the decoder, and counts what comes out wrong.

    After a reset it runs a few frames whose counts are known, and then raises `passed` or `failed`.
    From then on it serves a host on `rx` and `tx`, at a bit every `divisor` clocks. `running` is
    high while frames are being counted.
    """

    clocked = True
    has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        self._library = Library()
        super().__init__(
            {
                "divisor": In(DIVISOR_BITS),
                "rx": In(1),
                "tx": Out(1),
                "passed": Out(1),
                "failed": Out(1),
                "running": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan

        # All ports of one name are joined by one net.
        nets = {name: getattr(self, name) for name in self.signature.members}
        for name, width in plan.streams.widths.items():
            nets[name] = Signal(width, name=name)

        parts = {
            "receiver": UartReceiver(),
            "transmitter": UartTransmitter(),
            "control": SelfTestControl(plan),
            "noise": Noise(plan),
            "source": FrameSource(plan),
            "checker": Checker(plan),
        }
        for label, part in parts.items():
            for name, port in part.signature.members.items():
                if name not in nets:
                    nets[name] = Signal(port.shape, name=name)
            make = partial(parts.__getitem__, label)
            self._library.place(m, label, label, make, **nets)

        m.submodules.decoder = self._decoder(nets)
        return m

    def _decoder(self, nets: dict[str, Signal]) -> Instance:
        """Return an instance of the decoder's Verilog, which `clear` resets before each batch."""
        streams = self._plan.streams
        links = [("i", "clk", ClockSignal()), ("i", "rst", nets["clear"])]
        links += [("i", name, nets[name]) for name in streams.inputs if name != "rst"]
        links += [("o", name, nets[name]) for name in streams.outputs]
        return Instance(self._plan.design.name, *links)
