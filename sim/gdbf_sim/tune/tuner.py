"""What the tuner of a rule is given, and what it must do."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

from gdbf_model import Design
from gdbf_sim.campaign import Tally, Workers, line_rate

T = TypeVar("T")

Choices = Mapping[str, Sequence[Any]]
"""The only values that some keys may take."""
StageReport = Callable[[str, Design | None], None]
"""A function that is told the stage, and the best design so far if there is one."""


class Condition(NamedTuple):
    """A point, and the gain by which the received values are scaled."""

    point: float
    gain: float = 1.0

    def text(self, design: Design) -> str:
        """Return the condition as a sentence names it, such as "4 dB with a gain of 0.8"."""
        point = design.channel_model.point_text(self.point)
        return point if self.gain == 1 else f"{point} with a gain of {self.gain:g}"


Counts = Mapping[Condition, tuple[Tally, Tally]]
"""The start's and a candidate's counts under each condition. The first is the one tuned for."""


@dataclass(frozen=True, kw_only=True)
class SearchTask:
    """The search that a tuner is asked for."""

    start: Design
    points: Sequence[float]
    """The point to tune for, and then those at which the winner must be no worse."""
    wrong_gains: Sequence[float] = ()
    """The gains that the winner must stand at the first point."""
    period: int | None = None
    """The clocks from one frame to the next, if they arrive at a line rate."""
    floor_at: float | None = None
    """The point at which planted frames are weighed, if any."""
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

    @property
    def conditions(self) -> list[Condition]:
        """The condition to tune for, and then those under which the winner must be no worse."""
        at_points = [Condition(point) for point in self.points]
        return at_points + [Condition(self.points[0], gain) for gain in self.wrong_gains]

    @property
    def most_passes(self) -> int:
        """The iterations that no frame of any design gets past."""
        limit: int = max(self.choices.get("max_iterations", [self.start.max_iterations]))
        if self.period and (self.start.gives_way or not self.start.queue):
            return min(limit, line_rate.most_iterations(self.start, self.period))
        return limit

    def within_reach(self, design: Design) -> Design:
        """Return the design with no higher a limit than a frame can reach."""
        return design.replace(max_iterations=min(design.max_iterations, self.most_passes))

    def time_at(self, share: float) -> float:
        """Return the time on the monotonic clock at which this share of `seconds` has passed."""
        return self.began + self.seconds * share

    def submit(self, job: Callable[..., T], *args: Any, until: float) -> Future[T]:
        """Queue `job(*args, until)`, with that time put on the monotonic clock of its machine."""
        wall_until = time.time() + until - time.monotonic()
        return self.workers.submit(_run_until, job, wall_until, *args)


def _run_until(job: Callable[..., T], wall_until: float, *args: Any) -> T:
    return job(*args, time.monotonic() + wall_until - time.time())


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


class Win(NamedTuple):
    """A figure in which a candidate beats the start, under one condition."""

    figure: Literal["wer", "mean_iterations", "floor"]
    condition: Condition

    def to_json(self) -> dict[str, Any]:
        point, gain = self.condition
        content = {"figure": self.figure, "point": point}
        return content if gain == 1 else content | {"gain": gain}


class Tuner(ABC):
    """A rule's keys to tune, its search, and its way of judging the winner."""

    needs_errors: ClassVar[bool]
    """Whether designs are judged by their errors alone, so that none wins where those are rare."""

    @abstractmethod
    def keys(self, design: Design) -> tuple[str, ...]:
        """Return the rule's keys to search. `free_keys` adds those of the code and the channel."""

    @abstractmethod
    def score_bits(self, design: Design) -> int:
        """Return the width of the numbers that a node compares, which area follows."""

    @abstractmethod
    def search(self, task: SearchTask) -> SearchResult:
        """Search until `SEARCH_END`."""

    @abstractmethod
    def wins(self, counts: Counts) -> list[Win]:
        """Return how a candidate beats the start, if at all."""

    def remarks(self, loop_length: float | None, lengths: tuple[int, int]) -> list[str]:
        """Return sentences on how the search was prepared."""
        return []


def clearly_lower(first: Tally, second: Tally) -> bool:
    """Return whether the interval of the first WER lies wholly below that of the second."""
    _, first_high = first.interval
    second_low, _ = second.interval
    return first_high < second_low
