"""Wiring the nodes, the checks, the finders and the randomness together as H says.

Each net is a scalar or a few bits wide, because event-driven simulators crawl when thousands of
instances drive or read one vector.
"""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value

from gdbf_hw.rtl.parallel.levels import LevelSearch
from gdbf_hw.rtl.parallel.nodes import Group, Nets, ScoreSearch, VariableNode
from gdbf_hw.rtl.parallel.rounds import RoundSearch
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.per_bit.checks import place_checks, place_early_stop
from gdbf_hw.rtl.per_bit.layout import GROUP_SIZES, nearby_order
from gdbf_hw.rtl.randomness import EnableGates, Randomness
from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import Design
from gdbf_model.cycle.ports import Streams


class Graph:
    """Adds the parallel decoder of the paper's rule to a module.

    The constructor makes the nets by which the streams reach the decoder, and `build` then places
    its parts. `bits` and `samples` go by code bit, and their entries for shortened bits are unused.
    """

    def __init__(self, m: Module, design: Design, library: Library, mode: Value) -> None:
        self._m = m
        self._design = design
        self._library = library
        self._place = partial(library.place, m, mode=mode)
        self._scoring = Scoring(design)
        search = LevelSearch if design.fast_search else RoundSearch
        self._search: ScoreSearch = search(library, self._scoring)
        self._merges_enables = self._scoring.randomised and self._search.merges_enables
        self._chains_samples = self._scoring.soft and not design.buffered
        self._sent: list[int] = design.framing.sent.tolist()

        self.load = Signal(name="load")
        self.step = Signal(name="step")
        self.unsatisfied = Signal(name="unsatisfied")
        self.decoding = Signal(name="decoding")
        self.iterations = Signal(range(design.most_iterations + 1), name="iterations")
        self.bits = [Signal(name=f"x_{i}") for i in range(design.code.n)]
        """The decisions."""
        self.samples = self.bits
        """What each node passes down the shift chain of an unbuffered core."""
        if self._chains_samples:
            width = design.widest_sample
            self.samples = [Signal(width, name=f"sample_{i}") for i in range(design.code.n)]
        self.target = [Signal(name=f"target_{j}") for j in range(design.code.m)]
        """The parity that satisfies each check, in a design with `syndrome_input`."""
        self.disagrees = [Signal(name=f"disagrees_{i}") for i in self._sent]
        """Whether each node differs from the sign that it received, for `count_corrected`."""

    def build(self, bits_in: Sequence[Value], samples_in: Sequence[Value]) -> None:
        """Place every part. On `load`, the nodes take `bits_in` and `samples_in`.

        Those have an entry for each bit that is sent, in the order of the frame.
        """
        order = self._node_order()
        syndrome = place_checks(
            self._m,
            self._design,
            self._library,
            order=order,
            lut_inputs=self._scoring.lut_inputs,
            bits=self.bits,
            target=self.target,
            decoding=self.decoding,
        )
        checks = list(syndrome.values())
        place_early_stop(self._m, self._library, checks, self._scoring.lut_inputs, self.unsatisfied)

        nodes: dict[int, Nets] = {}
        for position, bit in enumerate(self._sent):
            nodes[bit] = {
                "load": self.load,
                "x_in": bits_in[position],
                "x": self.bits[bit],
                "sample_in": samples_in[position],
                "sample": self.samples[bit],
                "disagrees": self.disagrees[position],
                "unsatisfied": Cat(syndrome[row] for row in self._design.code.neighbours[bit]),
            }

        size = GROUP_SIZES[self._scoring.lut_inputs]
        groups = []
        for start in range(0, len(order), size):
            groups.append({bit: nodes[bit] for bit in order[start : start + size]})
        chosen = self._search.connect(self._place, groups, self.step)
        self._permit_flips(groups, chosen)
        self._place_nodes(nodes)

    def _node_order(self) -> list[int]:
        """Return the nodes in the order in which they are cut into groups."""
        if self._merges_enables:
            # Nodes that share a random bit share a group, and so share the gate that merges it.
            return sorted(self._sent, key=self._random_bit)
        return nearby_order(self._design, self._scoring.lut_inputs)

    def _random_bit(self, bit: int) -> int:
        """Return the number of the random bit that a code bit uses."""
        return bit % self._scoring.random_bits

    def _permit_flips(self, groups: Sequence[Group], chosen: Sequence[Value]) -> None:
        """Give each node its group's `chosen`, and any random bit."""
        enables = self._place_randomness() if self._scoring.randomised else []
        for number, group in enumerate(groups):
            if self._merges_enables:
                self._place_enable_gates(number, group, chosen[number], enables)
                continue
            for bit, nets in group.items():
                nets["chosen"] = chosen[number]
                if enables:
                    nets["enabled"] = enables[self._random_bit(bit)]

    def _place_randomness(self) -> list[Value]:
        """Place the flip randomness, and return its bits."""
        enables = Signal(self._scoring.random_bits, name="enables")
        self._place(
            "randomness",
            "random",
            partial(Randomness, self._scoring),
            restart=self.load,
            step=self.step,
            enables=enables,
            iterations=self.iterations,
        )
        return list(enables)

    def _place_enable_gates(
        self, number: int, group: Group, chosen: Value, enables: Sequence[Value]
    ) -> None:
        """Give each node of a group one wire that is both `chosen` and its random bit."""
        used = sorted({self._random_bit(bit) for bit in group})
        allowed = Signal(len(used), name=f"allowed_{number}")
        self._place(
            f"gates_{number}",
            f"random_gates_{len(used)}",
            partial(EnableGates, len(used)),
            chosen=chosen,
            enables=Cat(enables[j] for j in used),
            allowed=allowed,
        )
        for bit, nets in group.items():
            nets["chosen"] = allowed[used.index(self._random_bit(bit))]

    def _place_nodes(self, nodes: dict[int, Nets]) -> None:
        design = self._design
        scoring = self._scoring
        # Without a buffer no bit flips while a frame shifts in, which may outlast the momentum.
        settles = not design.buffered and Streams(design).beats >= scoring.length
        make = partial(
            VariableNode,
            scoring,
            self._search,
            gated=scoring.randomised and not self._merges_enables,
            chained=self._chains_samples,
            settles=settles,
            counted=design.count_corrected,
        )
        for bit, nets in nodes.items():
            weight = len(nets["unsatisfied"])
            self._place(f"node_{bit}", f"node_w{weight}", partial(make, weight), **nets)
