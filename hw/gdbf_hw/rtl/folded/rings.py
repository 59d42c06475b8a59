"""What rotates past the nodes: the syndrome, its changes, and the flip enables."""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import register, split
from gdbf_hw.rtl.parts import Part

_CHUNK = 64
"""Checks that three levels of LUTs can combine."""


def pieces(z: int) -> int:
    """The width of a ring's `any_unsatisfied`."""
    return -(-z // _CHUNK)


def any_by_chunk(m: Module, syndrome: Value) -> Value:
    """A clock later, for each of its `pieces`, whether any check is unsatisfied."""
    return register(m, "any_of_chunk", Cat(chunk.any() for chunk in split(syndrome, _CHUNK)))


def entering(ring: Value, flips: Sequence[Value], places: Sequence[int]) -> Value:
    """The ring with each of `flips` added at its place."""
    at: list[list[Value]] = [[] for _ in ring]
    for flip, place in zip(flips, places, strict=True):
        at[place].append(flip)
    return reduce(Value.__xor__, map(Cat, zip_longest(*at, fillvalue=Const(0))), ring)


class CheckRing(Part):
    """Checks of one block row. `syndrome` turns by a clock's worth of nodes on each `rotate`.

    Edge e of the nodes therefore always meets its check at one place: `unsatisfied[e]`. There
    `flips[e]` enters `changes`, which turns on every clock until `clear`, and joins the syndrome
    on the pass's last rotation, with `merge`. `start` sets the syndrome to 0, or to `target`.
    """

    clocked = True

    def __init__(self, z: int, stride: int, taps: Sequence[int], targeted: bool) -> None:
        self._z, self._stride, self._taps = z, stride, taps
        ports = dict.fromkeys(("start", "rotate", "merge", "clear"), In(1))
        ports |= {"target": In(z)} if targeted else {}
        ports |= {"flips": In(len(taps)), "unsatisfied": Out(len(taps))} if taps else {}
        super().__init__(ports | {"any_unsatisfied": Out(pieces(z))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        syndrome = Signal(self._z, reset_less=True)
        changes = Signal(self._z, reset_less=True)
        changed = entering(
            changes.rotate_right(self._stride), getattr(self, "flips", []), self._taps
        )
        merged = (syndrome ^ Mux(self.merge, changes, 0)).rotate_right(self._stride)
        turned = Mux(self.rotate, merged, syndrome)
        m.d.sync += [
            changes.eq(Mux(self.clear, 0, changed)),
            syndrome.eq(Mux(self.start, getattr(self, "target", 0), turned)),
        ]
        if self._taps:
            m.d.comb += self.unsatisfied.eq(Cat(syndrome[tap] for tap in self._taps))
        m.d.comb += self.any_unsatisfied.eq(any_by_chunk(m, syndrome))
        return m


class EarlyStop(Part):
    """Early stop: `unsatisfied` is high if any of the rings' `pieces` was a clock ago."""

    clocked = True

    def __init__(self, width: int) -> None:
        super().__init__({"pieces": In(width), "unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.unsatisfied.eq(register(m, "any_piece", self.pieces.any()))
        return m


class EnableRing(Part):
    """Flip enables of one iteration: `step` copies `enables`, and `rotate` turns them in `ring`."""

    clocked = True

    def __init__(self, size: int, stride: int) -> None:
        self._stride = stride
        super().__init__({"step": In(1), "rotate": In(1), "enables": In(size), "ring": Out(size)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = Signal.like(self.enables, name="held", reset_less=True)
        turned = Mux(self.rotate, held.rotate_right(self._stride), held)
        m.d.sync += held.eq(Mux(self.step, self.enables, turned))
        m.d.comb += self.ring.eq(held)
        return m
