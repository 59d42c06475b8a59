"""What every rule tells the rest of gdbf."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Code
from gdbf_model.keys.declaration import Key, keys_of
from gdbf_model.rules.arithmetic import Arithmetic
from gdbf_model.rules.energy import Energy, Step

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


@dataclass(frozen=True)
class Rule(ABC):
    """A rule's keys, defaults, integers and golden model. It has no state, and takes the design."""

    name: ClassVar[str]
    title: ClassVar[str]
    """How a sentence names the rule."""
    group: ClassVar[type]
    """The class that declares the keys which only this rule reads."""
    parameters: ClassVar[tuple[str, ...]]
    """The keys of its own that a summary of a design shows, in that order."""
    followers: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """For a key of this rule, the keys whose defaults depend on whether that key is 0.

    When that key is switched on or off, its followers return to their defaults. While it is on, a
    file states them all, so the file never depends on which default held.
    """

    @property
    def keys(self) -> dict[str, Key]:
        """The keys that only this rule reads."""
        return keys_of(self.group)

    def moved_defaults(self, settings: Mapping[str, Any]) -> set[str]:
        """Return the followers whose defaults these settings have moved from the fixed ones."""
        switched_on = filter(settings.get, self.followers)
        return {key for leader in switched_on for key in self.followers[leader]}

    @abstractmethod
    def defaults(self, code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults that follow from the code and from the keys that are `given`.

        Stored designs rely on them, so a released default never changes.
        """

    @abstractmethod
    def unsuitable_defaults(self, design: Algorithm) -> str | None:
        """Return a warning with its remedy, if the design has defaults for another kind of code."""

    def tuning_advice(self, design: Algorithm) -> str | None:
        """Return what tuning would gain, if the design has defaults that merely suit its code."""
        return None

    @abstractmethod
    def idle_keys(self, design: Algorithm) -> dict[str, str]:
        """Return the keys that the other keys leave with no effect, each with the cause."""

    def check(self, design: Algorithm) -> None:  # noqa: B027 - A rule need not refuse anything.
        """Refuse keys that are each valid, but that this rule cannot take together."""

    @abstractmethod
    def arithmetic(self, design: Algorithm) -> Arithmetic:
        """Return the integers that stand for the design's keys."""

    @abstractmethod
    def in_hardware(self, design: Algorithm) -> dict[str, Any]:
        """Return the value that the hardware uses for each of this rule's keys that it rounds."""

    def slices(self, design: Algorithm) -> int:
        """Return how many parts of the word take their turn in an iteration."""
        return 1

    def attempt_ends(self, design: Algorithm) -> list[int]:
        """Return the iterations after which a frame that never converges gives up its word."""
        return [design.max_iterations]

    @abstractmethod
    def decode(
        self, design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
    ) -> tuple[Bits, int]:
        """Run the golden model, and return the word and the iterations that it took.

        It seeks a word whose syndrome is `target`, for at most `limit` iterations. If `trace` is a
        list, each iteration is appended to it.
        """

    @abstractmethod
    def decode_float(
        self, design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
    ) -> tuple[Bits, int]:
        """Decode with nothing rounded, from the word `start`, and return the word and iterations.

        `channel` has the channel term that each bit has while it is 0.
        """
