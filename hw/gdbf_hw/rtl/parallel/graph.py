"""Wiring the nodes, the finders and the randomness together as H says."""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value

from gdbf_hw.rtl.parallel.checks import CheckNode, SyndromeTest
from gdbf_hw.rtl.parallel.finder import GROUP_SIZES
from gdbf_hw.rtl.parallel.layout import check_members, nearby_order
from gdbf_hw.rtl.parallel.levels import LevelSearch
from gdbf_hw.rtl.parallel.nodes import Nets, Search, VariableNode
from gdbf_hw.rtl.parallel.rounds import RoundSearch
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.randomness import Gates, Randomness
from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import Design
from gdbf_model.cycle.ports import Streams


class Graph:
    """Adds the decoder proper to a module. Each net is a scalar or a few bits wide, because
    event-driven simulators crawl when thousands of instances drive or read one vector.

    Its lists go by code bit, and the entries of shortened bits are left unused.
    """

    def __init__(self, m: Module, design: Design, library: Library, mode: Value) -> None:
        self._m, self._design, self._place = m, design, partial(library.place, m, mode=mode)
        self._library, self._scoring = library, Scoring(design)
        search = LevelSearch if design.fast_search else RoundSearch
        self._search: Search = search(library, self._scoring)
        n, live = design.code.n, design.framing.sent.tolist()
        self._merged = self._scoring.randomised and self._search.merges_enables
        if self._merged:
            # Nodes that share a random bit share a group, and so share the gate that merges it.
            self._order = sorted(live, key=lambda i: i % self._scoring.random_bits)
        else:
            self._order = nearby_order(design, self._scoring.lut_inputs)
        self.load, self.step, self.unsatisfied, self.decoding = (
            Signal(name=name) for name in ("load", "step", "unsatisfied", "decoding")
        )
        self.iterations = Signal(range(design.most_iterations + 1))
        self.bits = [Signal(name=f"x_{i}") for i in range(n)]
        self._chained = self._scoring.soft and not design.buffered
        self.samples = (
            [Signal(design.widest_sample, name=f"sample_{i}") for i in range(n)]
            if self._chained
            else self.bits
        )
        """What each node passes down the shift chain of an unbuffered core."""
        self.target = [Signal(name=f"target_{j}") for j in range(design.code.m)]
        """With `syndrome_input`, the parity that satisfies each check."""
        self.disagrees = [Signal(name=f"disagrees_{i}") for i in live]
        """With `count_corrected`, whether each node differs from the sign that it received."""

    def build(self, bits_in: Sequence[Value], samples_in: Sequence[Value]) -> None:
        """Place every part. On `load`, node i takes `bits_in[i]` and `samples_in[i]`."""
        design, scoring = self._design, self._scoring
        syndrome = self._checks()
        nodes: dict[int, Nets] = {}
        for i, disagrees in zip(design.framing.sent.tolist(), self.disagrees, strict=True):
            nodes[i] = {
                "load": self.load,
                "x_in": bits_in[i],
                "x": self.bits[i],
                "sample_in": samples_in[i],
                "sample": self.samples[i],
                "disagrees": disagrees,
                "unsatisfied": Cat(syndrome[check] for check in design.code.neighbours[i]),
            }
        size, order = GROUP_SIZES[self._scoring.lut_inputs], self._order
        groups = [{i: nodes[i] for i in order[at : at + size]} for at in range(0, len(order), size)]
        self._permit(groups, self._search.connect(self._place, groups, self.step))

        make = partial(
            VariableNode,
            self._scoring,
            self._search,
            gated=scoring.randomised and not self._merged,
            chained=self._chained,
            settles=not design.buffered and Streams(design).beats >= scoring.length,
            counted=design.count_corrected,
        )
        for i, nets in nodes.items():
            weight = len(nets["unsatisfied"])
            self._place(f"node_{i}", f"node_w{weight}", partial(make, weight), **nets)

    def _checks(self) -> dict[int, Signal]:
        design, lut_inputs = self._design, self._scoring.lut_inputs
        place = {bit: index for index, bit in enumerate(self._order)}
        make = partial(CheckNode, self._library, isolated=not design.buffered)
        syndrome, middle = {}, {}
        for j, members in enumerate(check_members(design, self._order)):
            bits = [self.bits[i] for i in members] + [self.target[j]] * design.syndrome_input
            if bits:
                syndrome[j] = Signal(name=f"syndrome_{j}")
                middle[j] = place[members[len(members) // 2]] if members else 0
                self._place(
                    f"check_{j}",
                    f"check_w{len(bits)}",
                    partial(make, len(bits), lut_inputs),
                    bits=Cat(bits),
                    decoding=self.decoding,
                    unsatisfied=syndrome[j],
                )
        if checks := sorted(syndrome, key=middle.__getitem__):
            self._place(
                "early_stop",
                "early_stop",
                partial(SyndromeTest, self._library, len(checks), lut_inputs),
                unsatisfied=self.unsatisfied,
                **{f"check_{k}": syndrome[j] for k, j in enumerate(checks)},
            )
        return syndrome

    def _permit(self, groups: Sequence[dict[int, Nets]], chosen: Sequence[Value]) -> None:
        """Give each node its group's `chosen`, and its random bit."""
        enables = self._randomness() if self._scoring.randomised else []
        for g, group in enumerate(groups):
            if self._merged:
                used = sorted({i % self._scoring.random_bits for i in group})
                allowed = Signal(len(used), name=f"allowed_{g}")
                self._place(
                    f"gates_{g}",
                    f"random_gates_{len(used)}",
                    partial(Gates, len(used)),
                    chosen=chosen[g],
                    enables=Cat(enables[j] for j in used),
                    allowed=allowed,
                )
                for i, nets in group.items():
                    nets["chosen"] = allowed[used.index(i % self._scoring.random_bits)]
                continue
            for i, nets in group.items():
                nets["chosen"] = chosen[g]
                if enables:
                    nets["enabled"] = enables[i % self._scoring.random_bits]

    def _randomness(self) -> list[Value]:
        enables = Signal(self._scoring.random_bits)
        links = {"step": self.step, "enables": enables, "iterations": self.iterations}
        make = partial(Randomness, self._scoring)
        self._place("randomness", "random", make, restart=self.load, **links)
        return list(enables)
