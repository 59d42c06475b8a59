"""Wiring a layered core's nodes, RAMs, rings and schedule together."""

from functools import partial

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.nodes import state_bits
from gdbf_hw.rtl.folded.wiring import Wiring
from gdbf_hw.rtl.layered.nodes import VariableNode
from gdbf_hw.rtl.layered.rings import CheckRing
from gdbf_hw.rtl.layered.schedule import Scheduler
from gdbf_hw.rtl.layered.sequencer import Sequencer, controls
from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design
from gdbf_model.cores.layered import LayeredPipeline, LayeredStage
from gdbf_model.rules.layered.scores import LayeredCoreScores


class Graph(Wiring):
    """Adds the layered decoder proper to a module."""

    _scores: LayeredCoreScores

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        super().__init__(
            m, core, design, library, LayeredCoreScores(design), controls(design.layers)
        )
        pipeline, scores, nodes = (
            LayeredPipeline(design.layers),
            self._scores,
            self._controls["nodes"],
        )
        self._sequencer(partial(Sequencer, pipeline))
        shared = {"action": Signal(2, name="action")}
        shared["threshold"] = Signal(range(scores.highest + 2), name="threshold")
        links = {"mode": mode_of(core), **shared, **vars(self._controls["schedule"])}
        self._place("scheduler", "random_schedule", partial(Scheduler, scores), **links)

        flips, states = self._per_node("flip", 1), self._per_node("state", state_bits(scores))
        self.disagrees = self._per_node("disagrees", 1)
        samples = self._ram("samples", self.samples) if design.buffered else self.samples
        # The rings are set as the first slice is read, and turn until it is counted.
        turned = pipeline.first_slice - (LayeredStage.COUNT - LayeredStage.READ)
        columns = {
            "stored": split(self._ram("states", Cat(states)), state_bits(scores)),
            "sample": split(samples, scores.sample_bits),
            "sign": [sample[-1] for sample in split(self.samples, scores.sample_bits)],
            "unsatisfied": self._rings(CheckRing, flips, turned),
            "deciding": self._sent("choice", nodes.deciding_next, nodes.address, nodes.deciding),
            "disagrees": self.disagrees,
            "flip": flips,
            "state": states,
        }
        self._variable_nodes(
            VariableNode, columns, loading=nodes.loading, clearing=nodes.clearing, **shared
        )
