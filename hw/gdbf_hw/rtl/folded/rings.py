"""What rotates past the nodes: the syndrome, its changes, and the flip enables.

Every bit of an iteration must see the same syndrome, so a flag cannot enter the syndrome when it is
set. The flags gather in a second ring instead, which is added to the syndrome after the pass. If a
higher score turns up during the pass, the earlier flags are void, and that ring is cleared.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.turns.rings import any_by_chunk, ring_ports, with_flips


class CheckRing(Part):
    """Checks of one block row. `syndrome` turns by a clock's worth of nodes on each `rotate`.

    Edge e of the nodes therefore always meets its check at one place: `unsatisfied[e]`. There
    `flips[e]` enters `changes`, which turns on every clock until `clear`, and joins the syndrome
    on the pass's last rotation, with `merge`. `start` sets the syndrome to 0, or to `target`.
    """

    clocked = True

    def __init__(self, z: int, stride: int, taps: Sequence[int], targeted: bool) -> None:
        """Make a ring of `z` checks that turns by `stride`. `taps` has the place of each edge.

        Ports:
            start, target: set the syndrome for a new frame. Unless `targeted`, it is set to 0.
            rotate, merge: turn the syndrome, and add the changes as it turns.
            clear: forget the changes.
            flips, unsatisfied: for each edge, its node's flag and its check.
            any_unsatisfied: a bit for each chunk of checks, for the early stop.

        Latency: one clock to the changes or the syndrome, and one more to `any_unsatisfied`.
        """
        self._z = z
        self._stride = stride
        self._taps = taps
        self._targeted = targeted
        orders = {"start": In(1), "rotate": In(1), "merge": In(1), "clear": In(1)}
        super().__init__(orders | ring_ports(z, len(taps), targeted))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        changes = Signal(self._z, reset_less=True)
        next_changes = changes.rotate_right(self._stride)
        if self._taps:
            next_changes = with_flips(next_changes, self.flips, self._taps)
        m.d.sync += changes.eq(Mux(self.clear, 0, next_changes))

        syndrome = Signal(self._z, reset_less=True)
        merged = syndrome ^ Mux(self.merge, changes, 0)
        next_syndrome = Mux(self.rotate, merged.rotate_right(self._stride), syndrome)
        initial = self.target if self._targeted else 0
        m.d.sync += syndrome.eq(Mux(self.start, initial, next_syndrome))

        if self._taps:
            m.d.comb += self.unsatisfied.eq(Cat(syndrome[tap] for tap in self._taps))
        m.d.comb += self.any_unsatisfied.eq(any_by_chunk(m, syndrome))
        return m


class EnableRing(Part):
    """Flip enables of one iteration: `step` copies `enables`, and `rotate` turns them in `ring`."""

    clocked = True

    def __init__(self, size: int, stride: int) -> None:
        """Ports:
            step, enables: take the random bits of a new iteration.
            rotate: turn them by `stride`, for the next slice.
            ring: the turned bits, among which each node finds its own at a fixed place.

        Latency: one clock.
        """
        self._stride = stride
        super().__init__({"step": In(1), "rotate": In(1), "enables": In(size), "ring": Out(size)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ring = Signal.like(self.enables, name="held", reset_less=True)
        turned = Mux(self.rotate, ring.rotate_right(self._stride), ring)
        m.d.sync += ring.eq(Mux(self.step, self.enables, turned))
        m.d.comb += self.ring.eq(ring)
        return m
