"""The variable node, and what it needs of a search.

A node holds its decision, its sample and its momentum. From those and its checks it makes the three
terms of its score. How the terms are summed and compared with the other nodes' is up to the search,
which adds its own logic and ports to every node.
"""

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
"""The nets to which a part's ports are joined, by the ports' names."""
Group = dict[int, Nets]
"""The nets of the nodes that share a finder, by code bit."""


@dataclass(frozen=True)
class ScoreTerms:
    """What the score of a node with `weight` checks is made of."""

    weight: int
    unsatisfied: Number
    """The number of unsatisfied checks."""
    channel: Number
    momentum: Number


class ScoreSearch(Protocol):
    """A way to find the nodes whose score is the highest, or within delta of it."""

    merges_enables: bool
    """Whether a node takes `chosen` and its random bit on one wire."""

    def node_ports(self) -> dict[str, Any]:
        """Return the ports by which a node takes part."""

    def flip(self, m: Module, node: Part, terms: ScoreTerms, permits: Sequence[Value]) -> Value:
        """Add the search's logic to a node, and return whether the node flips.

        It does so only if all of `permits` are high.
        """

    def connect(
        self, place: Callable[..., None], groups: Sequence[Group], step: Value
    ) -> list[Value]:
        """Place the finders, and add to the nets of every node. Return each group's `chosen`."""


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
        search: ScoreSearch,
        weight: int,
        *,
        gated: bool,
        chained: bool,
        settles: bool,
        counted: bool,
    ) -> None:
        """Make a node with `weight` checks.

        `settles` promises that the momentum runs out by itself between frames.

        Ports:
            load, x_in, sample_in: take a new bit and, for soft input, its sample.
            x: the decision.
            chosen: the node's group may flip in this clock.
            unsatisfied: the node's checks.
            sample: if the node is `chained`, its sample, for the next node of the shift chain.
            enabled: if it is `gated`, its random bit.
            disagrees: if it is `counted`, whether x differs from the sign that was received.
            The ports of the search.

        Latency: none from the checks to the search, and one clock from a flip or a load to `x`.
        """
        self._scoring = scoring
        self._search = search
        self._weight = weight
        self._gated = gated
        self._chained = chained
        self._settles = settles
        self._counted = counted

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
        flip = Signal()
        decision = register(m, "decision", Mux(self.load, self.x_in, self.x ^ flip))
        m.d.comb += self.x.eq(decision)

        terms = self._terms(m, flip)
        permits = [self.chosen]
        if self._gated:
            permits.append(self.enabled)
        m.d.comb += flip.eq(self._search.flip(m, self, terms, permits))
        return m

    def _terms(self, m: Module, flip: Value) -> ScoreTerms:
        scoring = self._scoring
        weight = self._weight
        clear = None if self._settles else self.load
        tables = [mode_scores.momentum[weight] for mode_scores in scoring.modes]
        momenta = momentum_terms(m, tables, flip, clear, scoring.own_resets)

        linear = self._soft_linear_term(m) if scoring.soft else [self._disagrees(m, flip)]
        channel = channel_term(m, scoring, mode_of(self), linear)
        if self._counted:
            m.d.comb += self.disagrees.eq(linear[-1])

        checks = list(self.unsatisfied) if weight else []
        count = gates.count(m, "count", checks)
        momentum = named(m, "momentum", by_mode(mode_of(self), momenta))
        return ScoreTerms(weight, unsatisfied=count, channel=channel, momentum=list(momentum))

    def _disagrees(self, m: Module, flip: Value) -> Value:
        """Return whether the decision differs from the hard bit that was loaded."""
        if self._scoring.own_resets:
            # Two flip-flops that swap on each flip toggle without a LUT.
            pair = Signal(2, name="agrees_disagrees", init=0b10, reset_less=True)
            m.d.sync += pair.eq(Mux(self.load, pair.init, Mux(flip, pair[::-1], pair)))
            return pair[0]
        received = register(m, "received", self.x_in, self.load)
        return named(m, "changed", received ^ self.x)

    def _soft_linear_term(self, m: Module) -> list[Value]:
        """Hold the sample, and return the bits of its linear channel term."""
        received = register(m, "received", self.sample_in, self.load)
        if self._chained:
            m.d.comb += self.sample.eq(received)
        # The agreement is q for a 0 and -q - 1 for a 1. It is negated and moved up to start at 0.
        agreement = named(m, "agreement", received ^ self.x.replicate(len(received)))
        return list(named(m, "channel", Cat(~agreement[:-1], agreement[-1])))
