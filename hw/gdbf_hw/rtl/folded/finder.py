"""The search for the highest score of a pass, with a stage for each bit of the score.

A *plane* is one bit of every node's score. The nodes that may still have the highest score *lead*,
and at first all do. A stage ORs its plane over those nodes, which gives that bit of the highest
score. If the bit is 1, the nodes that have a 0 there stop leading.

The best score of the earlier slices takes part as one more node, so the result holds for the whole
pass so far. If that extra node stops leading, the best score has just risen.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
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
        """Ports:
            first: this slice begins a pass, so forget the best score.
            plane_j: bit j of each node's score.
            wanted, rise: with delta = 0, the nodes that have the best score, and that it is new.
            threshold: with delta > 0, the least score that flips.

        Latency: for scores of S bits, S clocks to `wanted` and `rise`, and S + 1 to `threshold`.
        """
        self._scores = scores
        self._score_bits = scores.highest.bit_length()
        self._nodes = nodes
        ports = {"first": In(1)}
        for j in range(self._score_bits):
            ports[f"plane_{j}"] = In(nodes)
        if scores.delta:
            ports["threshold"] = Out(self._score_bits)
            ports |= mode_port(scores)
        else:
            ports["wanted"] = Out(nodes)
            ports["rise"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        planes = [getattr(self, f"plane_{j}") for j in range(self._score_bits)]
        best = [Signal(name=f"best_{j}", reset_less=True) for j in range(self._score_bits)]

        # The top bit of `leads` and of `requests` stands for the best of the earlier slices.
        all_nodes = Const(-1, self._nodes)
        leads = Cat(all_nodes, ~self.first)
        for j in reversed(range(self._score_bits)):
            requests = Cat(planes.pop(), best[j])
            m.d.sync += best[j].eq((leads & requests).any())
            if j == 0 and self._scores.delta:
                break  # A threshold needs only the best score, and not who has it.
            planes = [register(m, f"plane_{i}_after_{j}", plane) for i, plane in enumerate(planes)]
            led = register(m, f"led_{j}", leads)
            requested = register(m, f"request_{j}", requests)
            keeps_up = requested | ~best[j].replicate(len(leads))
            leads = named(m, f"leads_{j}", led & keeps_up)

        if self._scores.delta:
            m.d.comb += self.threshold.eq(self._threshold(m, Cat(best)))
        else:
            m.d.comb += [self.wanted.eq(leads[:-1]), self.rise.eq(~leads[-1])]
        return m

    def _threshold(self, m: Module, best: Value) -> Value:
        """Return the best score less the mode's delta, and no less than 0, a clock later."""
        deltas = [Const(mode_scores.delta) for mode_scores in self._scores.modes]
        difference = named(m, "difference", best - by_mode(mode_of(self), deltas))
        is_negative = difference[-1]
        return register(m, "least_wanted", Mux(is_negative, 0, difference[: self._score_bits]))
