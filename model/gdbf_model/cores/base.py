"""What every kind of core tells the rest of gdbf."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds

if TYPE_CHECKING:
    from gdbf_model.design import Design

MAX_NET_BITS = 65_536
"""The width of Amaranth's widest signal."""


class Limit(NamedTuple):
    """A size of a design, such as the bits of its code, and the most that hardware is made for."""

    owner: str
    unit: str
    size: int
    most: int


class PassCycles(NamedTuple):
    """The clocks of a core's two kinds of pass, each with the one in which the control decides."""

    exchange: int
    """The pass that takes one frame out of the nodes and the next one in."""
    step: int
    """The pass, or passes, of one iteration."""
    lead: int = 0
    """The clocks by which the nodes run ahead of the control. A frame gives way that much later."""


class InputPath(Protocol):
    """The timing of the way from the stream layer to the nodes."""

    @property
    def ready(self) -> bool:
        """Whether the path can take a beat in this cycle."""

    @property
    def loaded(self) -> bool:
        """Whether all the beats that it took are where the nodes can take them."""

    def clock(self, taken: bool, start: bool, /) -> None:
        """Apply a clock edge, at which a beat may be `taken` and the nodes may `start` a frame."""


class OutputPath(Protocol):
    """The timing of the way from the nodes to the stream layer."""

    @property
    def valid(self) -> bool:
        """Whether the path offers a beat in this cycle."""

    def clock(self, finished: bool, sink_ready: bool, /) -> None:
        """Apply a clock edge, at which the nodes may have `finished` a frame."""


@dataclass(frozen=True)
class CoreKind(ABC):
    """A kind of core's timing and limits. It has no state, and takes the design."""

    name: ClassVar[str]
    takes_turns: ClassVar[bool]
    """Whether a node serves many bits in turn. Otherwise each bit has a node of its own."""
    allows_fast_search: ClassVar[bool] = False
    """Whether the core can find the highest score in one round, as `fast_search` asks."""
    size_key: ClassVar[str] = "fold"
    """The key that says how many bits a node serves. A greater value gives a smaller core."""
    widest_beat: ClassVar[int] = MAX_NET_BITS
    """The most bits that `s_axis_tdata` may have."""

    def sizes(self, code: Code) -> list[int]:
        """Return the values that `size_key` may have for a code, in ascending order."""
        return folds(code)

    def check(self, design: Design) -> None:  # noqa: B027 - A core need not refuse anything.
        """Refuse keys that are each valid, but that this core cannot take together."""

    @abstractmethod
    def limits(self, design: Design) -> list[Limit]:
        """Return the sizes that this core limits. The model takes a design that is past them."""

    @abstractmethod
    def paths(self, design: Design) -> tuple[InputPath, OutputPath]:
        """Return the way into the nodes and the way out, as they are after a reset."""

    @abstractmethod
    def pass_cycles(self, design: Design) -> PassCycles:
        """Return the clocks that an exchange of frames takes, and those of an iteration."""

    def links_nodes(self, design: Design) -> bool:
        """Return whether the layout should keep each node near the one that is a beat later."""
        return False

    def loads_in_place(self, design: Design) -> bool:
        """Return whether a frame starts with its last beat, because it is in the nodes already."""
        return False
