"""The variable node, and what it needs of a search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Number
from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parallel.momentum import momentum_terms
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.terms import by_mode, channel_term, mode_of, mode_port

Nets = dict[str, Value]
"""What a part's ports are joined to."""


@dataclass(frozen=True)
class Terms:
    """What the score of a node with `weight` checks is made of."""

    weight: int
    unsatisfied: Number
    """How many of the checks are."""
    channel: Number
    momentum: Number


class Search(Protocol):
    """A way to find the nodes whose score is the highest, or within delta of it."""

    merges_enables: bool
    """Whether a node takes `chosen` and its random bit on one wire."""

    def node_ports(self) -> dict[str, Any]:
        """The ports by which a node takes part."""

    def flip(self, m: Module, node: Part, terms: Terms, permits: Sequence[Value]) -> Value:
        """Add the search's logic to a node. It flips only if all of `permits` are high."""

    def connect(
        self, place: Callable[..., None], groups: Sequence[dict[int, Nets]], step: Value
    ) -> list[Value]:
        """Place the finders, and add to the nets of each group's nodes. Gives each `chosen`."""


class VariableNode(Part):
    """Variable node: one code bit `x`, its channel sample and its momentum counter.

    `load` takes `x_in` and, for soft input, `sample_in`, and forgets the last frame.
    Its score is the energy negated, so the lowest energy is the highest score. The node tells the
    finder of its score with requests. The bit flips at the clock edge if its group is `chosen`, its
    random bit is `enabled`, and the finder's answer shows that the score is high enough.
    """

    clocked = True

    def __init__(
        self,
        scoring: Scoring,
        search: Search,
        weight: int,
        *,
        gated: bool,
        chained: bool,
        settles: bool,
        counted: bool,
    ) -> None:
        """`gated` adds `enabled`. `chained` shows `sample` to the next node of a shift chain.

        `settles` promises that the momentum runs out by itself between frames.
        `counted` adds `disagrees`, which is high while x differs from the sign received.
        """
        self._scoring, self._search, self._weight = scoring, search, weight
        self._gated, self._chained, self._settles, self._counted = gated, chained, settles, counted
        ports = {"load": In(1), "x_in": In(1), "x": Out(1), "chosen": In(1)}
        if weight:
            ports["unsatisfied"] = In(weight)
        if scoring.soft:
            ports["sample_in"] = In(scoring.sample_bits)
        if chained:
            ports["sample"] = Out(scoring.sample_bits)
        if gated:
            ports["enabled"] = In(1)
        if counted:
            ports["disagrees"] = Out(1)
        super().__init__(ports | search.node_ports() | mode_port(scoring))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scoring, weight = self._scoring, self._weight
        flip = Signal()
        m.d.comb += self.x.eq(register(m, "decision", Mux(self.load, self.x_in, self.x ^ flip)))

        clear = None if self._settles else self.load
        by_age = [own.momentum[weight] for own in scoring.modes]
        momentum = by_mode(
            mode_of(self), momentum_terms(m, by_age, flip, clear, scoring.own_resets)
        )
        even = self._soft_sample(m) if scoring.soft else [self._disagrees(m, flip)]
        channel = channel_term(m, scoring, mode_of(self), even)
        if self._counted:
            m.d.comb += self.disagrees.eq(even[-1])
        count = gates.count(m, "count", list(self.unsatisfied) if weight else [])
        terms = Terms(weight, count, channel, list(named(m, "momentum", momentum)))
        permits = [self.chosen, self.enabled] if self._gated else [self.chosen]
        m.d.comb += flip.eq(self._search.flip(m, self, terms, permits))
        return m

    def _disagrees(self, m: Module, flip: Value) -> Value:
        if self._scoring.own_resets:
            # Two flip-flops that swap on each flip toggle without a LUT.
            side = Signal(2, name="agrees_disagrees", init=0b10, reset_less=True)
            m.d.sync += side.eq(Mux(self.load, side.init, Mux(flip, side[::-1], side)))
            return side[0]
        return named(m, "changed", register(m, "received", self.x_in, self.load) ^ self.x)

    def _soft_sample(self, m: Module) -> list[Value]:
        """The sample as `channel_term` takes it."""
        received = register(m, "received", self.sample_in, self.load)
        if self._chained:
            m.d.comb += self.sample.eq(received)
        # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
        agreement = named(m, "agreement", received ^ self.x.replicate(len(received)))
        return list(named(m, "channel", Cat(~agreement[:-1], agreement[-1])))
