"""The syndrome of a layered core.

The ring of each block row turns on every clock, whether or not a pass is running, and so needs no
enable. A flip is added to the ring as soon as it leaves its node.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.turns.rings import any_by_chunk, ring_ports, with_flips
from gdbf_model.rules.layered.arithmetic import DELAY


class CheckRing(Part):
    """Checks of one block row. `syndrome` turns by a slice on every clock.

    Edge e of the nodes therefore always meets its check at one place: `unsatisfied[e]`. By the time
    of `flips[e]` that check has moved on, to another fixed place. A clock after `start` the
    syndrome is set to 0, or to `target`.
    """

    clocked = True

    def __init__(
        self, z: int, stride: int, taps: Sequence[int], targeted: bool, weighed: bool
    ) -> None:
        """Make a ring of `z` checks that turns by `stride`. `taps` has the place of each edge.

        Ports:
            start, target: set the syndrome for a new frame. Unless `targeted`, it is set to 0.
            flips, unsatisfied: for each edge, its node's flip and its check.
            any_unsatisfied: a bit for each chunk of checks, for the early stop.
            passing: if the syndrome is `weighed`, the checks of the slice that the nodes count.

        Latency: one clock from a flip to the syndrome, and one more to `any_unsatisfied`.
        """
        self._z = z
        self._stride = stride
        self._taps = taps
        self._targeted = targeted
        self._weighed = weighed
        ports = {"start": In(1)} | ring_ports(z, len(taps), targeted)
        if weighed:
            ports["passing"] = Out(stride)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        syndrome = Signal(self._z, reset_less=True)
        following: Value = syndrome.rotate_right(self._stride)
        if self._taps:
            # A check turns DELAY times while its node decides, and once more as the flip enters.
            moved = (DELAY + 1) * self._stride
            places = [(tap - moved) % self._z for tap in self._taps]
            following = with_flips(following, self.flips, places)
            m.d.comb += self.unsatisfied.eq(Cat(syndrome[tap] for tap in self._taps))

        started = register(m, "started", self.start)  # It has a long way to every check.
        initial = self.target if self._targeted else 0
        m.d.sync += syndrome.eq(Mux(started, initial, following))
        m.d.comb += self.any_unsatisfied.eq(any_by_chunk(m, syndrome))
        if self._weighed:
            m.d.comb += self.passing.eq(syndrome[: self._stride])
        return m
