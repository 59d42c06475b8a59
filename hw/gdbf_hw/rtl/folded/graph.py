"""Wiring a folded core's nodes, RAMs, rings and finder together.

They form one loop. The rings tell the nodes their checks, the nodes tell the finder their scores,
the finder's answer sets the flags, and the flags go back to the rings and, through a RAM, to the
nodes.
"""

from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.finder import Finder
from gdbf_hw.rtl.folded.nodes import Flags, VariableNode
from gdbf_hw.rtl.folded.rings import CheckRing, EnableRing
from gdbf_hw.rtl.folded.sequencer import Sequencer, controls
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.randomness import Randomness
from gdbf_hw.rtl.terms import mode_of
from gdbf_hw.rtl.turns.graph import TurnTakingGraph
from gdbf_hw.rtl.turns.nodes import state_bits
from gdbf_model import Design
from gdbf_model.cores import FOLDED
from gdbf_model.rules.paper.scores import PaperCoreScores


class Graph(TurnTakingGraph):
    """Adds the folded decoder of the paper's rule to a module."""

    _scores: PaperCoreScores

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        super().__init__(m, core, design, library, PaperCoreScores(design), controls(design.fold))
        pipeline = FOLDED.pipeline(design)
        self._flags = Signal(len(self._nodes), name="flags")
        self._rise = Signal(name="rise")
        self._threshold = Signal(pipeline.score_bits, name="threshold")
        self._node_scores = self._per_node("score", pipeline.score_bits)
        # With delta > 0 each node says whether it wants to flip. Otherwise the finder says so.
        if self._scores.delta:
            self._wanted = self._per_node("wanted", 1)
        else:
            self._wanted = Signal(len(self._nodes), name="wanted")

        self._place_sequencer(partial(Sequencer, pipeline), rise=self._rise)
        rings = self._controls["rings"]
        unsatisfied = self._place_rings(
            CheckRing, self._flags, rotate=rings.rotate, merge=rings.merge, clear=rings.clear
        )
        self._place_nodes_and_rams(unsatisfied)
        self._place_finder()
        self._place_flags()

    def _place_nodes_and_rams(self, unsatisfied: list[Value]) -> None:
        orders = self._controls["nodes"]
        states = self._per_node("state", state_bits(self._scores))
        self.disagrees = [state[0] for state in states]
        per_node = {
            "sample": self._place_samples_ram(),
            "flag": self._place_ram("flags", self._flags),
            "scoring": self._unless_shortened(
                "score", orders.scoring_next, orders.address, otherwise=orders.scoring
            ),
            "stored": self._place_states_ram(states),
            "unsatisfied": unsatisfied,
            "state": states,
            "score": self._node_scores,
            "wanted": self._wanted,
        }
        self._place_nodes(
            VariableNode,
            per_node,
            pending=orders.pending,
            fresh=orders.fresh,
            threshold=self._threshold,
        )

    def _place_finder(self) -> None:
        planes = {
            f"plane_{j}": Cat(score[j] for score in self._node_scores)
            for j in range(len(self._threshold))
        }
        self._place(
            "finder",
            "finder",
            partial(Finder, self._scores, len(self._nodes)),
            first=self._controls["choice"].first_score,
            threshold=self._threshold,
            mode=mode_of(self._core),
            wanted=self._wanted,
            rise=self._rise,
            **planes,
        )

    def _place_flags(self) -> None:
        """Place the register of the flags, and all that can hold a flip back."""
        orders = self._controls["choice"]
        masks = []
        if self._scores.randomised:
            masks.append(self._place_randomness())
        if self._design.shortened:
            is_sent = self._unless_shortened(
                "choice", orders.choosing_next, orders.address, otherwise=1
            )
            masks.append(Cat(is_sent))
        self._place(
            "flag_register",
            "finder_flags",
            partial(Flags, len(self._nodes), len(masks)),
            exchanging=orders.exchanging,
            signs=Cat(self._signs()),
            wanted=Cat(self._wanted),
            flags=self._flags,
            **{f"enabled_{index}": mask for index, mask in enumerate(masks)},
        )

    def _place_randomness(self) -> Value:
        """Place the flip randomness and its ring. Return each node's random bit."""
        core = self._core
        random_bits = self._scores.random_bits
        enables = Signal(random_bits, name="enables")
        ring = Signal(random_bits, name="enable_ring")
        self._place(
            "randomness",
            "random",
            partial(Randomness, self._scores),
            restart=core.start,
            step=core.step,
            enables=enables,
            iterations=core.iterations,
            mode=mode_of(core),
        )
        self._place(
            "random_ring",
            "random_ring",
            partial(EnableRing, random_bits, self._folding.nodes),
            step=core.step,
            rotate=self._controls["choice"].choosing,
            enables=enables,
            ring=ring,
        )
        z = self._folding.circulants.z
        return Cat(ring[(column * z + p) % random_bits] for column, p in self._nodes)
