"""The parity checks, and the test of whether all are satisfied."""

from amaranth.hdl import Module, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.gates import tree
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.wires import Isolation


class CheckNode(Part):
    """Check node: `unsatisfied` is the parity of its `bits`. Combinational."""

    def __init__(self, library: Library, weight: int, lut_inputs: int, *, isolated: bool) -> None:
        self._library, self._lut_inputs, self._isolated = library, lut_inputs, isolated
        ports = {"bits": In(weight), "unsatisfied": Out(1)}
        super().__init__(ports | {"decoding": In(1)} if isolated else ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parity = tree(self._library, m, "parity", list(self.bits), Value.xor, self._lut_inputs)
        if self._isolated:
            links = {"a": parity, "decoding": self.decoding, "y": self.unsatisfied}
            self._library.place(m, "isolation", "wire_isolation", Isolation, **links)
        else:
            m.d.comb += self.unsatisfied.eq(parity)
        return m


class SyndromeTest(Part):
    """Early stop: `unsatisfied` is high while any check is. It runs beside the finders."""

    def __init__(self, library: Library, checks: int, lut_inputs: int) -> None:
        self._library, self._checks, self._lut_inputs = library, checks, lut_inputs
        super().__init__({f"check_{k}": In(1) for k in range(checks)} | {"unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        checks = [getattr(self, f"check_{k}") for k in range(self._checks)]
        anyone = tree(self._library, m, "any", checks, Value.any, self._lut_inputs)
        m.d.comb += self.unsatisfied.eq(anyone)
        return m
