"""What the nodes of both cores have in common.

A node keeps nothing from one slice to the next. Each code bit has a *state* in RAM instead. Bit 0
of the state says that the decision disagrees with the sample. The bits above it count how many
iterations of momentum are left, so a new frame begins with a state of 0. A core with history keeps
that in further bits, above those, which begin otherwise.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import next_left
from gdbf_model.rules.scores import CoreScores, Scores


def state_bits(scores: CoreScores) -> int:
    """Return the width of a code bit's state."""
    return 1 + scores.length.bit_length() + scores.history_bits


def next_state(state: Value, flip: Value, length: int) -> Value:
    """Return a bit's state an iteration later. A flip sets its count to the momentum's `length`."""
    disagrees = state[0]
    return Cat(disagrees ^ flip, next_left(state[1:], flip, length))


def momentum_by_left(scores: Scores, weight: int) -> list[int]:
    """Return the momentum term for each count of iterations left that a state can hold."""
    by_age = scores.momentum[weight]
    length = len(by_age) - 1
    return [by_age[max(length - left, 0)] for left in range(1 << length.bit_length())]


def nearby_mode(m: Module, node: Part) -> Value:
    """Return a node's own copy of the mode, a clock late.

    The mode has a long way to come, and a whole exchange in which to arrive.
    """
    if hasattr(node, "mode"):
        return register(m, "frame_mode", node.mode)
    return Const(0)


class Shortening(Part):
    """Shortening: a clock after `address`, `free` is low for each node whose bit is not sent."""

    clocked = True

    def __init__(self, table: list[int], nodes: int) -> None:
        """`table` has a word for each slice, with a bit for each node that meets a shortened bit.

        Ports:
            valid, address: the slice. Without `valid`, no node is free.
            free: whether each of those nodes may change its bit.

        Latency: one clock.
        """
        self._table = table
        super().__init__({"valid": In(1), "address": In(range(len(table))), "free": Out(nodes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        free = Mux(self.valid, lookup(self.address, self._table, len(self.free)), 0)
        m.d.comb += self.free.eq(register(m, "free_now", free))
        return m
