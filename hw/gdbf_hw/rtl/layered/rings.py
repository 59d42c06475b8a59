"""The syndrome of a layered core."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.folded.rings import any_by_chunk, entering, pieces
from gdbf_hw.rtl.logic import register
from gdbf_hw.rtl.parts import Part
from gdbf_model.rules.layered.arithmetic import DELAY


class CheckRing(Part):
    """Checks of one block row. `syndrome` turns by a slice on every clock.

    Edge e of the nodes therefore always meets its check at one place: `unsatisfied[e]`. By the time
    of `flips[e]` that check has moved on, to another fixed place. A clock after `start` the
    syndrome is set to 0, or to `target`.
    """

    clocked = True

    def __init__(self, z: int, stride: int, taps: Sequence[int], targeted: bool) -> None:
        self._z, self._stride, self._taps = z, stride, taps
        ports = {"start": In(1)} | ({"target": In(z)} if targeted else {})
        ports |= {"flips": In(len(taps)), "unsatisfied": Out(len(taps))} if taps else {}
        super().__init__(ports | {"any_unsatisfied": Out(pieces(z))})

    def elaborate(self, platform: object) -> Module:
        m, z = Module(), self._z
        syndrome = Signal(z, reset_less=True)
        following: Value = syndrome.rotate_right(self._stride)
        if self._taps:
            places = [(tap - (DELAY + 1) * self._stride) % z for tap in self._taps]
            following = entering(following, self.flips, places)
            m.d.comb += self.unsatisfied.eq(Cat(syndrome[tap] for tap in self._taps))
        started = register(m, "started", self.start)  # It has a long way to every check.
        m.d.sync += syndrome.eq(Mux(started, getattr(self, "target", 0), following))
        m.d.comb += self.any_unsatisfied.eq(any_by_chunk(m, syndrome))
        return m
