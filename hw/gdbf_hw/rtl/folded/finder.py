"""The search for the highest score of a pass, a bit of the score a stage."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, mode_of, mode_port
from gdbf_model.rules.paper.scores import PaperCoreScores


class Finder(Part):
    """Finder: keeps the highest score since `first`. `plane_j` is bit j of every node's score.

    Each stage settles a bit, from the top, and drops the nodes that fall short of it. The best of
    the earlier clocks takes part as one more node. With delta = 0, as many clocks later as a score
    has bits, `wanted` marks the nodes that hold the best, and `rise` says that it is new.
    With delta > 0, `threshold` is the best less delta, a clock after that.
    """

    clocked = True

    def __init__(self, scores: PaperCoreScores, nodes: int) -> None:
        self._delta, self._bits, self._nodes = scores.delta, scores.highest.bit_length(), nodes
        self._deltas = [Const(own.delta) for own in scores.modes]
        ports = {"first": In(1)} | {f"plane_{j}": In(nodes) for j in range(self._bits)}
        if scores.delta:
            ports |= {"threshold": Out(self._bits), **mode_port(scores)}
        else:
            ports |= {"wanted": Out(nodes), "rise": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        nodes = self._nodes
        planes = [getattr(self, f"plane_{j}") for j in range(self._bits)]
        bests = [Signal(name=f"best_{j}", reset_less=True) for j in range(self._bits)]
        leads = Cat(Const(-1, nodes), ~self.first)
        for j in reversed(range(self._bits)):
            requests = Cat(planes.pop(), bests[j])
            m.d.sync += bests[j].eq((leads & requests).any())
            if j or not self._delta:
                planes = [register(m, f"plane_{i}_after_{j}", p) for i, p in enumerate(planes)]
                led, request = register(m, f"led_{j}", leads), register(m, f"request_{j}", requests)
                leads = named(m, f"leads_{j}", led & (request | ~bests[j].replicate(nodes + 1)))
        if self._delta:
            difference = named(m, "difference", Cat(bests) - by_mode(mode_of(self), self._deltas))
            lowered = Mux(difference[-1], 0, difference[: self._bits])
            m.d.comb += self.threshold.eq(register(m, "least_wanted", lowered))
        else:
            m.d.comb += [self.wanted.eq(leads[:-1]), self.rise.eq(~leads[-1])]
        return m
