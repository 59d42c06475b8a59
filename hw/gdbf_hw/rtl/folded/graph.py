"""Wiring a folded core's nodes, RAMs, rings and finder together."""

from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.finder import Finder
from gdbf_hw.rtl.folded.nodes import Flags, VariableNode, state_bits
from gdbf_hw.rtl.folded.rings import CheckRing, EnableRing
from gdbf_hw.rtl.folded.sequencer import Sequencer, controls
from gdbf_hw.rtl.folded.wiring import Wiring
from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.randomness import Randomness
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design
from gdbf_model.cores import FOLDED
from gdbf_model.rules.paper.scores import PaperCoreScores


class Graph(Wiring):
    """Adds the folded decoder of the paper's rule to a module."""

    _scores: PaperCoreScores

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        super().__init__(m, core, design, library, PaperCoreScores(design), controls(design.fold))
        scores, count, choice = self._scores, len(self._nodes), self._controls["choice"]
        self._pipeline = FOLDED.pipeline(design)
        self._flags, self._rise = Signal(count, name="flags"), Signal(name="rise")
        self._sequencer(partial(Sequencer, self._pipeline), rise=self._rise)
        wanted = self._score(self._rings(CheckRing, self._flags, **vars(self._controls["rings"])))
        masks = [self._enables()] if scores.randomised else []
        if design.shortened:
            masks.append(Cat(self._sent("choice", choice.choosing_next, choice.address, 1)))
        self._place(
            "flag_register",
            "finder_flags",
            partial(Flags, count, len(masks)),
            exchanging=choice.exchanging,
            signs=Cat(sample[-1] for sample in split(self.samples, scores.sample_bits)),
            wanted=wanted,
            flags=self._flags,
            **{f"enabled_{index}": mask for index, mask in enumerate(masks)},
        )

    def _score(self, unsatisfied: list[Value]) -> Value:
        """Place the nodes, their RAMs and the finder. Gives the nodes that are wanted to flip."""
        scores, nodes, count = self._scores, self._controls["nodes"], len(self._nodes)
        states = self._per_node("state", state_bits(scores))
        self.disagrees = [state[0] for state in states]
        samples = self._ram("samples", self.samples) if self._design.buffered else self.samples
        threshold = Signal(self._pipeline.score_bits, name="threshold")
        found = self._per_node("score", len(threshold))
        wanted = self._per_node("wanted", 1) if scores.delta else Signal(count, name="wanted")
        columns = {
            "flag": self._ram("flags", self._flags),
            "scoring": self._sent("score", nodes.scoring_next, nodes.address, nodes.scoring),
            "stored": split(self._ram("states", Cat(states)), state_bits(scores)),
            "sample": split(samples, scores.sample_bits),
            "unsatisfied": unsatisfied,
            "state": states,
            "score": found,
            "wanted": wanted,
        }
        shared = {"pending": nodes.pending, "fresh": nodes.fresh, "threshold": threshold}
        self._variable_nodes(VariableNode, columns, **shared)
        planes = {f"plane_{j}": Cat(score[j] for score in found) for j in range(len(threshold))}
        first = self._controls["choice"].first_score
        links = {"first": first, "rise": self._rise, "threshold": threshold, "wanted": wanted}
        links["mode"] = mode_of(self._core)
        self._place("finder", "finder", partial(Finder, scores, count), **links, **planes)
        return Cat(wanted)

    def _enables(self) -> Value:
        scores, core = self._scores, self._core
        enables = Signal(scores.random_bits)
        ring = Signal(scores.random_bits, name="enable_ring")
        links = {"step": core.step, "enables": enables, "iterations": core.iterations}
        links["mode"] = mode_of(core)
        self._place(
            "randomness", "random", partial(Randomness, self._scores), restart=core.start, **links
        )
        make = partial(EnableRing, scores.random_bits, self._folding.nodes)
        rotate = self._controls["choice"].choosing
        self._place("random_ring", "random_ring", make, rotate=rotate, ring=ring, **links)
        z = self._folding.circulants.z
        return Cat(ring[(b * z + p) % scores.random_bits] for b, p in self._nodes)
