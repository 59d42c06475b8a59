"""What the syndrome rings of both cores have in common.

The test for a zero syndrome takes two clocks. Each ring first reduces its checks to one bit for
each *chunk* of them, and the early stop then reduces the bits of all the chunks.
"""

from collections.abc import Sequence
from itertools import zip_longest

from amaranth.hdl import Cat, Const, Module, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import register, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.integers import ceil_div

_CHUNK = 64
"""The number of checks that three levels of LUTs can combine."""


def chunk_count(z: int) -> int:
    """Return the number of chunks in a ring of `z` checks."""
    return ceil_div(z, _CHUNK)


def ring_ports(z: int, edges: int, targeted: bool) -> dict[str, object]:
    """Return the ports by which a ring of `z` checks meets the nodes and the early stop."""
    ports: dict[str, object] = {}
    if targeted:
        ports["target"] = In(z)
    if edges:
        ports["flips"] = In(edges)
        ports["unsatisfied"] = Out(edges)
    ports["any_unsatisfied"] = Out(chunk_count(z))
    return ports


def any_by_chunk(m: Module, syndrome: Value) -> Value:
    """Return for each chunk of a ring, a clock later, whether any of its checks is unsatisfied."""
    return register(m, "any_of_chunk", Cat(chunk.any() for chunk in split(syndrome, _CHUNK)))


def with_flips(ring: Value, flips: Sequence[Value], places: Sequence[int]) -> Value:
    """Return the ring with each of `flips` added at its place."""
    flips_by_place: list[list[Value]] = [[] for _ in ring]
    for flip, place in zip(flips, places, strict=True):
        flips_by_place[place].append(flip)
    # One word has the first flip of every place, the next has the second, and so on.
    for word in zip_longest(*flips_by_place, fillvalue=Const(0)):
        ring ^= Cat(word)
    return ring


class EarlyStop(Part):
    """Early stop: `unsatisfied` is high if any of the rings' `pieces` was a clock ago."""

    clocked = True

    def __init__(self, chunks: int) -> None:
        """Ports:
            pieces: the `any_unsatisfied` of all the rings, a bit for each chunk.
            unsatisfied: some check is unsatisfied.

        Latency: one clock, and so two from the syndrome.
        """
        super().__init__({"pieces": In(chunks), "unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.unsatisfied.eq(register(m, "any_piece", self.pieces.any()))
        return m
