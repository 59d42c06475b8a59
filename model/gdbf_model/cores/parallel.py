"""The parallel core, which has a node for each bit and takes one iteration a clock."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.cores.base import MAX_NET_BITS, CoreKind, InputPath, Limit, OutputPath, PassCycles

if TYPE_CHECKING:
    from gdbf_model.design import Design

MAX_BITS = 16_384
MAX_EDGES = 131_072


class Wires:
    """A path into or out of the nodes that never waits."""

    ready = True
    loaded = True
    valid = True

    def clock(self, *_: bool) -> None:
        """Do nothing, since wires have no state."""


class ParallelCore(CoreKind):
    name = "parallel"
    takes_turns = False
    allows_fast_search = True

    def limits(self, design: Design) -> list[Limit]:
        limits = [
            Limit("code", "bits", design.code.n, MAX_BITS),
            Limit("code", "edges", design.code.edges, MAX_EDGES),
        ]
        if design.buffered:
            buffer_bits = design.frame_beats * design.lanes * design.widest_sample
            limits.append(Limit("input buffer", "bits", buffer_bits, MAX_NET_BITS))
        return limits

    def paths(self, design: Design) -> tuple[InputPath, OutputPath]:
        return Wires(), Wires()

    def pass_cycles(self, design: Design) -> PassCycles:
        return PassCycles(exchange=1, step=1)

    def loads_in_place(self, design: Design) -> bool:
        return not design.buffered and not design.syndrome_input
