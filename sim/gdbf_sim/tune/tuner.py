"""What the tuner of a rule is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from gdbf_model import Design
from gdbf_sim.campaign import Tally, Workers

Choices = Mapping[str, Sequence[Any]]
"""The only values that some keys may take."""
StageReport = Callable[[str, Design | None], None]
"""A function that is told the stage, and the best design so far if there is one."""


@dataclass(frozen=True, kw_only=True)
class SearchTask:
    """The search that a tuner is asked for."""

    start: Design
    points: Sequence[float]
    """The point to tune for, and then those at which the winner must be no worse."""
    choices: Choices
    most_score_bits: int | None
    seed: int
    """The seed of the search's noise. A tuner may use the next seed too."""
    workers: Workers
    report: StageReport
    began: float
    """When the tuning began, on the monotonic clock."""
    seconds: float
    """The time for the search and the confirmation together."""

    def time_at(self, share: float) -> float:
        """Return the time on the monotonic clock at which this share of `seconds` has passed."""
        return self.began + self.seconds * share


SEARCH_END = 0.86
"""A search ends at this share of the time. The rest is for the confirmation."""


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """What a tuner found. The fields from `point` on are explained at `Tuning`."""

    best: Design | None
    start: Design
    """The start as the search knows it, which may be with its keys rounded."""
    point: float
    trials: int
    pruned: int
    loop_length: float | None = None
    lengths: tuple[int, int] = (0, 0)


class Gain(NamedTuple):
    """A figure in which a candidate beats the start, at one point."""

    figure: Literal["wer", "mean_iterations"]
    point: float


class Tuner(ABC):
    """A rule's keys to tune, its search, and its way of judging the winner."""

    keys: ClassVar[tuple[str, ...]]
    """The keys that are searched for every code. `free_keys` adds those of the code and channel."""
    needs_errors: ClassVar[bool]
    """Whether designs are judged by their errors alone, so that none wins where those are rare."""

    @abstractmethod
    def score_bits(self, design: Design) -> int:
        """Return the width of the numbers that a node compares, which area follows."""

    @abstractmethod
    def search(self, task: SearchTask) -> SearchResult:
        """Search until `SEARCH_END`."""

    @abstractmethod
    def gains(self, counts: Mapping[float, tuple[Tally, Tally]]) -> list[Gain]:
        """Return how a candidate wins, if at all, by the start's and its counts at each point."""

    def remarks(self, loop_length: float | None, lengths: tuple[int, int]) -> list[str]:
        """Return sentences on how the search was prepared."""
        return []


def clearly_lower(first: Tally, second: Tally) -> bool:
    """Return whether the interval of the first WER lies wholly below that of the second."""
    _, first_high = first.interval
    second_low, _ = second.interval
    return first_high < second_low
