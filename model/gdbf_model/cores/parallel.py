"""The parallel core, which has a node for each bit and takes one iteration a clock."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.cores.base import InputPath, OutputPath, PassCycles
from gdbf_model.cores.per_bit import NodePerBitCore, Wires

if TYPE_CHECKING:
    from gdbf_model.design import Design


class ParallelCore(NodePerBitCore):
    name = "parallel"
    allows_fast_search = True

    def has_input_buffer(self, design: Design) -> bool:
        return design.buffered

    def links_nodes(self, design: Design) -> bool:
        return not design.buffered

    def paths(self, design: Design) -> tuple[InputPath, OutputPath]:
        return Wires(), Wires()

    def pass_cycles(self, design: Design) -> PassCycles:
        return PassCycles(exchange=1, step=1)

    def loads_in_place(self, design: Design) -> bool:
        return not design.buffered and not design.syndrome_input
