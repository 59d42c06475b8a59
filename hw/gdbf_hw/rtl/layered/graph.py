"""Wiring a layered core's nodes, RAMs, rings and scheduler together.

The rings tell the nodes their checks, and take the nodes' flips straight back. The scheduler gives
all the nodes one action and one threshold for each slice. For post-processing it learns the
syndrome's weight from the weigher, which watches the rings.
"""

from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.layered.nodes import VariableNode
from gdbf_hw.rtl.layered.rings import CheckRing
from gdbf_hw.rtl.layered.schedule import ACTION_BITS, Scheduler, threshold_shape
from gdbf_hw.rtl.layered.sequencer import Sequencer, controls
from gdbf_hw.rtl.layered.weigher import Weigher
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.terms import mode_of
from gdbf_hw.rtl.turns.graph import TurnTakingGraph
from gdbf_hw.rtl.turns.nodes import state_bits
from gdbf_model import Design
from gdbf_model.cores import LAYERED
from gdbf_model.cores.layered import LayeredStage
from gdbf_model.rules.layered.scores import LayeredCoreScores


class Graph(TurnTakingGraph):
    """Adds the decoder of the layered rule to a module."""

    _scores: LayeredCoreScores

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        scores = LayeredCoreScores(design)
        super().__init__(m, core, design, library, scores, controls(design.layers))
        self._pipeline = LAYERED.pipeline(design)
        self._action = Signal(ACTION_BITS, name="action")
        self._threshold = Signal(threshold_shape(self._scores), name="threshold")
        self._post = Signal(name="post")
        self._weight = Signal(range(scores.checks + 1), name="syndrome_weight")
        rows, _ = self._folding.circulants.shape
        self._passing: list[Value] = [
            Signal(self._folding.nodes, name=f"passing_{row}") for row in range(rows)
        ]
        self.disagrees = self._per_node("disagrees", 1)

        self._place_sequencer(partial(Sequencer, self._pipeline))
        self._place_scheduler()
        self._place_datapath()
        if scores.has_post:
            self._place_weigher()

    def _place_scheduler(self) -> None:
        orders = self._controls["schedule"]
        self._place(
            "scheduler",
            "random_schedule",
            partial(Scheduler, self._scores),
            restart=orders.restart,
            next_pass=orders.next_pass,
            exchanging=orders.exchanging,
            mode=mode_of(self._core),
            weight=self._weight,
            action=self._action,
            post=self._post,
            threshold=self._threshold,
        )

    def _place_weigher(self) -> None:
        passing = Cat(self._passing)
        self._place(
            "weigher",
            "syndrome_weigher",
            partial(Weigher, len(passing), self._scores.checks),
            passing=passing,
            deciding=self._controls["nodes"].deciding,
            next_pass=self._controls["schedule"].next_pass,
            weight=self._weight,
        )

    def _place_datapath(self) -> None:
        """Place the RAMs, the rings and the nodes."""
        orders = self._controls["nodes"]
        flips = self._per_node("flip", 1)
        states = self._per_node("state", state_bits(self._scores))
        # The rings are set as the first slice is read, and turn until it is counted.
        turned = self._pipeline.first_slice - (LayeredStage.COUNT - LayeredStage.READ)
        ring = partial(CheckRing, weighed=self._scores.has_post)
        per_node = {
            "sample": self._place_samples_ram(),
            "stored": self._place_states_ram(states),
            "sign": self._signs(),
            "unsatisfied": self._place_rings(ring, flips, turned, passing=self._passing),
            "deciding": self._unless_shortened(
                "choice", orders.deciding_next, orders.address, otherwise=orders.deciding
            ),
            "disagrees": self.disagrees,
            "flip": flips,
            "state": states,
        }
        self._place_nodes(
            partial(VariableNode, library=self._library),
            per_node,
            loading=orders.loading,
            clearing=orders.clearing,
            post=self._post,
            action=self._action,
            threshold=self._threshold,
        )
