"""What the cores with a node for each bit have in common: the parallel and the flooding core."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from gdbf_model.cores.base import MAX_NET_BITS, CoreKind, Limit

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


class NodePerBitCore(CoreKind):
    """A core for any matrix, whose nodes and checks are wired as that matrix says."""

    takes_turns = False

    @abstractmethod
    def has_input_buffer(self, design: Design) -> bool:
        """Return whether a frame shifts into a register of its own, and not through the nodes."""

    def limits(self, design: Design) -> list[Limit]:
        limits = [
            Limit("code", "bits", design.code.n, MAX_BITS),
            Limit("code", "edges", design.code.edges, MAX_EDGES),
        ]
        if self.has_input_buffer(design):
            buffer_bits = design.frame_beats * design.lanes * design.widest_sample
            limits.append(Limit("input buffer", "bits", buffer_bits, MAX_NET_BITS))
        return limits
