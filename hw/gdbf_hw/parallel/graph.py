"""Wiring the nodes, the finders and the randomness together as H says."""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.logic import fold, fold_order
from gdbf_hw.parallel.finder import GROUP_SIZES, GlobalFinder, GroupFinder, bid_width
from gdbf_hw.parallel.layout import nearby_order
from gdbf_hw.parallel.nodes import CheckNode, VariableNode
from gdbf_hw.parts import Library, Part
from gdbf_hw.randomness import Gates, Randomness
from gdbf_hw.scoring import Scoring
from gdbf_model import Design
from gdbf_model.ports import Streams


class SyndromeTest(Part):
    """Early stop: `unsatisfied` is high while any check is. It runs beside the finders."""

    def __init__(self, checks: int, lut_inputs: int) -> None:
        self._lut_inputs = lut_inputs
        super().__init__({"syndrome": In(checks), "unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.unsatisfied.eq(
            fold(m, "any", self.syndrome, Value.__or__, self._lut_inputs)
        )
        return m


class Graph:
    """Adds the decoder proper to a module. Each net is a scalar or a few bits wide, because
    event-driven simulators crawl when thousands of instances drive or read one vector.
    """

    def __init__(self, m: Module, design: Design, library: Library) -> None:
        self._m, self._design, self._place = m, design, partial(library.place, m)
        self._scoring = Scoring(design)
        held, n = design.arithmetic, design.code.n
        if held.randomised and self._scoring.merges_enables:
            # Nodes that share a random bit share a group, and so share the gate that merges it.
            self._order = sorted(range(n), key=lambda i: i % held.random_bits)
        else:
            self._order = nearby_order(design, self._scoring.lut_inputs)
        self.load, self.step, self.unsatisfied = (
            Signal(name=name) for name in ("load", "step", "unsatisfied")
        )
        self.iterations = Signal(range(design.max_iterations + 1))
        self.bits = [Signal(name=f"x_{i}") for i in range(n)]
        self._chained = held.soft and not design.buffered
        self.samples = (
            [Signal(held.sample_bits, name=f"sample_{i}") for i in range(n)]
            if self._chained
            else self.bits
        )
        """What each node passes down the shift chain of an unbuffered core."""

    def build(self, bits_in: Sequence[Value], samples_in: Sequence[Value]) -> None:
        """Place every part. On `load`, node i takes `bits_in[i]` and `samples_in[i]`."""
        design, scoring = self._design, self._scoring
        syndrome = self._checks()
        ports: list[dict[str, Value]] = [
            {"load": self.load, "x_in": bits_in[i], "x": x} for i, x in enumerate(self.bits)
        ]
        self._search(ports)
        gated = design.arithmetic.randomised and not scoring.merges_enables
        settles = not design.buffered and Streams(design).beats >= len(design.arithmetic.momentum)
        for i, checks in enumerate(design.code.neighbours):
            if len(checks):
                ports[i]["unsatisfied"] = Cat(syndrome[check] for check in checks)
            if scoring.soft:
                ports[i]["sample_in"] = samples_in[i]
            if self._chained:
                ports[i]["sample"] = self.samples[i]
            make = partial(
                VariableNode,
                scoring,
                len(checks),
                gated=gated,
                chained=self._chained,
                settles=settles,
            )
            self._place(f"node_{i}", f"node_w{len(checks)}", make, **ports[i])

    def _checks(self) -> dict[int, Signal]:
        lut_inputs = self._scoring.lut_inputs
        place = {bit: index for index, bit in enumerate(self._order)}
        syndrome, middle = {}, {}
        for j, check in enumerate(self._design.code.checks):
            if members := sorted(check.tolist(), key=place.__getitem__):
                syndrome[j] = Signal(name=f"syndrome_{j}")
                middle[j] = place[members[len(members) // 2]]
                self._place(
                    f"check_{j}",
                    f"check_w{len(members)}",
                    partial(CheckNode, len(members), lut_inputs),
                    bits=Cat(self.bits[i] for i in fold_order(members, lut_inputs)),
                    unsatisfied=syndrome[j],
                )
        checks = fold_order(sorted(syndrome, key=middle.__getitem__), lut_inputs)
        self._place(
            "early_stop",
            "early_stop",
            partial(SyndromeTest, len(checks), lut_inputs),
            syndrome=Cat(syndrome[j] for j in checks),
            unsatisfied=self.unsatisfied,
        )
        return syndrome

    def _search(self, ports: list[dict[str, Value]]) -> None:
        """Place the finders and the randomness, and add their nets to each node's `ports`."""
        scoring, held = self._scoring, self._design.arithmetic
        order = self._order
        size = GROUP_SIZES[scoring.lut_inputs]
        groups = [order[i : i + size] for i in range(0, len(order), size)]
        bests = [self._group(g, [ports[i] for i in group]) for g, group in enumerate(groups)]

        links = {f"bests_{i}": _planes(digits) for i, digits in enumerate(zip(*bests, strict=True))}
        if scoring.delta:
            chosen = [self.step] * len(groups)
            links["threshold"] = Signal(range(scoring.highest + 1), name="threshold")
            for node in ports:
                node["threshold"] = links["threshold"]
        else:
            chosen = Signal(len(groups))
            links |= {"step": self.step, "chosen": chosen}
        self._place("finder", "finder_global", partial(GlobalFinder, scoring, len(groups)), **links)

        enables = self._randomness() if held.randomised else []
        for g, group in enumerate(groups):
            if enables and scoring.merges_enables:
                used = sorted({i % held.random_bits for i in group})
                allowed = Signal(len(used), name=f"allowed_{g}")
                self._place(
                    f"gates_{g}",
                    f"random_gates_{len(used)}",
                    partial(Gates, len(used)),
                    chosen=chosen[g],
                    enables=Cat(enables[j] for j in used),
                    allowed=allowed,
                )
                for i in group:
                    ports[i]["chosen"] = allowed[used.index(i % held.random_bits)]
                continue
            for i in group:
                ports[i]["chosen"] = chosen[g]
                if enables:
                    ports[i]["enabled"] = enables[i % held.random_bits]

    def _group(self, g: int, nodes: list[dict[str, Value]]) -> list[Signal]:
        scoring = self._scoring
        links, bests = {}, []
        for index, digit in enumerate(scoring.digits):
            best = Signal(digit.width, name=f"best_{g}_{index}")
            for node in nodes:
                name = f"bid_{node['x'].name.removeprefix('x_')}_{index}"
                node[f"bid_{index}"] = Signal(bid_width(index, digit), name=name)
                if not scoring.delta or digit.shift:
                    node[f"best_{index}"] = best
            links[f"bids_{index}"] = _planes([node[f"bid_{index}"] for node in nodes])
            links[f"best_{index}"] = best
            bests.append(best)
        make = partial(GroupFinder, scoring, len(nodes))
        self._place(f"finder_{g}", f"finder_{len(nodes)}", make, **links)
        return bests

    def _randomness(self) -> list[Value]:
        held = self._design.arithmetic
        enables = Signal(held.random_bits)
        links = {"restart": self.load, "step": self.step, "enables": enables}
        if held.random_after:
            links["iterations"] = self.iterations
        self._place("randomness", "random", partial(Randomness, held), **links)
        return list(enables)


def _planes(words: Sequence[Value]) -> Value:
    """Bit 0 of every word, then bit 1, and so on."""
    return Cat(word[j] for j in range(len(words[0])) for word in words)
