"""What the cores whose nodes take turns have in common: the folded core and the layered core.

Both keep a frame in RAM, and a pass takes one word of every RAM through a pipeline on each clock.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Protocol

from gdbf_model.codes.structure import folds, interleaving_advice
from gdbf_model.cores.base import MAX_NET_BITS, CoreKind, InputPath, Limit, OutputPath, PassCycles
from gdbf_model.cores.folding import FoldedInput, FoldedOutput, folding_of
from gdbf_model.keys.declaration import refusal

if TYPE_CHECKING:
    from gdbf_model.design import Design

MAX_BITS = 131_072
MAX_CHECKS = 65_536
MAX_NODES = 4096


class Pipeline(Protocol):
    """The delays of a core's pipeline, in clocks."""

    @property
    def unloaded(self) -> int:
        """The stage of an exchange's last word from which the result may leave its store."""

    @property
    def exchange_cycles(self) -> int:
        """The clocks of the pass that takes one frame out of the nodes and the next one in."""

    @property
    def step_cycles(self) -> int:
        """The clocks of an iteration."""


class TurnTakingCore(CoreKind):
    """A core for a quasi-cyclic code, in which a node serves bits of one block column in turn."""

    takes_turns = True
    widest_beat = MAX_NET_BITS // 2  # The gearbox holds up to two beats in one signal.

    @abstractmethod
    def pipeline(self, design: Design) -> Pipeline:
        """Return the delays of the design's pipeline."""

    def check(self, design: Design) -> None:
        if design.fast_search:
            raise refusal("fast_search", True, "is for the parallel core, which has fold = 1")
        size = getattr(design, self.size_key)
        possible = folds(design.code)
        if possible == [1]:
            cause = "needs a matrix of circulants; this one allows only fold 1"
            reordering = interleaving_advice(design.code)
            if reordering:
                cause += f": {reordering}"
            raise refusal(self.size_key, size, cause)
        if size not in possible:
            listed = ", ".join(map(str, possible))
            cause = f"does not divide Z = {possible[-1]}; the folds are {listed}"
            raise refusal(self.size_key, size, cause)

    def limits(self, design: Design) -> list[Limit]:
        code = design.code
        return [
            Limit("code", "bits", code.n, MAX_BITS),
            Limit("code", "checks", code.m, MAX_CHECKS),
            Limit("folded core", "nodes", code.n // design.fold, MAX_NODES),
            Limit("folded core", "edges", code.edges // design.fold, MAX_NET_BITS),
        ]

    def paths(self, design: Design) -> tuple[InputPath, OutputPath]:
        folding = folding_of(design)
        return FoldedInput(folding), FoldedOutput(folding, self.pipeline(design).unloaded)

    def pass_cycles(self, design: Design) -> PassCycles:
        pipeline = self.pipeline(design)
        return PassCycles(pipeline.exchange_cycles, pipeline.step_cycles)
