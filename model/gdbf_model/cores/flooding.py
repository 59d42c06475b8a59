"""The flooding core, which has the layered rule with one slice, and takes a pass a clock.

Orders take a clock to reach the nodes, and the test of the syndrome takes two to come back. The
nodes do not wait for that test, so they run `LEAD` clocks ahead of the control, which counts a pass
only once it knows that the pass was needed.
"""

from __future__ import annotations

from itertools import zip_longest
from typing import TYPE_CHECKING

from gdbf_model.cores.base import InputPath, OutputPath, PassCycles
from gdbf_model.cores.per_bit import NodePerBitCore, Wires
from gdbf_model.keys.declaration import refusal

if TYPE_CHECKING:
    from gdbf_model.design import Design

TEST_CLOCKS = 2
"""The clocks from a word in the nodes until the control knows whether it satisfies every check."""
LEAD = 1 + TEST_CLOCKS
"""The clocks from the order for a pass until the control counts that pass."""
SHORTEST_ATTEMPT = TEST_CLOCKS + 1
"""The least `restart_every`. The word before a restart must be tested before the next one comes."""


class LateOutput:
    """The way out of the nodes, where the order to unload takes a clock to arrive."""

    def __init__(self) -> None:
        self.valid = True

    def clock(self, finished: bool, _sink_ready: bool, /) -> None:
        self.valid = not finished


class FloodingCore(NodePerBitCore):
    name = "flooding"
    size_key = "layers"

    def check(self, design: Design) -> None:
        if design.fold != 1:
            raise refusal("fold", design.fold, "must follow layers = 1; change that instead")
        if design.fast_search:
            raise refusal("fast_search", True, "is for the parallel core, which has layers = 0")
        for mode, algorithm in zip_longest(design.mode_names, design.algorithms):
            if 0 < algorithm.restart_every < SHORTEST_ATTEMPT:
                key = f"modes.{mode}.restart_every" if mode else "restart_every"
                cause = f"must be 0, or at least {SHORTEST_ATTEMPT}, with layers = 1"
                raise refusal(key, algorithm.restart_every, cause)

    def has_input_buffer(self, design: Design) -> bool:
        return True  # Without `buffered`, the nodes read their samples from it.

    def links_nodes(self, design: Design) -> bool:
        return True  # A frame has few beats, so the buffers' wires are many.

    def paths(self, design: Design) -> tuple[InputPath, OutputPath]:
        return Wires(), LateOutput()

    def pass_cycles(self, design: Design) -> PassCycles:
        return PassCycles(exchange=1 + LEAD, step=1, lead=LEAD)
