"""The totals of a reception, and the counting that gives them."""

from dataclasses import dataclass, field
from typing import Any

from gdbf_sim.receive.frames import ReceivedFrame

LISTED_FRAMES = 10
"""A summary lists at most so many frames of a kind, so that its size is bounded."""


@dataclass
class ReceptionSummary:
    """The totals of an input. They are complete once its last frame has been taken."""

    capture: bool
    """Whether frames were searched for by their markers. If not, nothing is ever skipped."""
    frames: int = 0
    converged: int = 0
    iterations: int = 0
    """The iterations of all the frames together."""
    clipped: float = 0.0
    """The share of the soft samples that lay beyond the core's range."""
    symbols: int = 0
    """The number of symbols in the input."""
    skipped: int = 0
    """The number of symbols that belong to no frame, marker or tail."""
    skipped_at_end: int = 0
    """The number of skipped symbols that follow the last frame."""
    gaps: int = 0
    """The number of runs of skipped symbols."""
    phase_changes: int = 0
    first_failed: list[int] = field(default_factory=list)
    """The numbers of the first ten frames that failed."""
    before_phase_change: list[int] = field(default_factory=list)
    """The numbers of the first ten good frames that end just where the phase changes.

    A flip inside such a frame can look the same, so its CRC should be checked.
    """

    @property
    def not_converged(self) -> int:
        return self.frames - self.converged

    @property
    def mean_iterations(self) -> float:
        return self.iterations / max(1, self.frames)

    def to_json(self) -> dict[str, Any]:
        """Return the `totals` of `gdbf decode --json`."""
        keys = ["frames", "converged", "not_converged", "mean_iterations", "clipped"]
        if self.capture:
            keys += ["symbols", "skipped", "gaps", "phase_changes"]
        return {key: getattr(self, key) for key in keys}


class FrameCounter:
    """Counts frames into a summary, and gives each its `number` and the symbols it `skipped`."""

    def __init__(self, *, capture: bool) -> None:
        self.summary = ReceptionSummary(capture)
        self._end = 0
        """The position at which the previous frame and its tail ended."""
        self._orientation: int | None = None
        """The orientation of the previous frame."""
        self._may_hide_flip = False
        """Whether the previous frame was good, with no tail to vouch for its phase."""

    def add(self, frames: list[ReceivedFrame]) -> None:
        summary = self.summary
        for frame in frames:
            summary.frames += 1
            frame.number = summary.frames
            summary.iterations += frame.iterations
            if not frame.problem:
                summary.converged += 1
            elif len(summary.first_failed) < LISTED_FRAMES:
                summary.first_failed.append(frame.number)
            if summary.capture:
                self._follow_capture(frame)

    def finish(self, symbols: int, clipped: float) -> None:
        """Complete the summary of an input that had so many symbols."""
        self.summary.symbols = symbols
        self.summary.clipped = float(clipped)
        if self.summary.capture and symbols > self._end:
            self.summary.skipped_at_end = self._count_gap(symbols)

    def _follow_capture(self, frame: ReceivedFrame) -> None:
        summary = self.summary
        start = frame.position - frame.marker_length
        if start > self._end:
            frame.skipped = self._count_gap(start)

        if self._orientation is not None and frame.orientation != self._orientation:
            summary.phase_changes += 1
            in_doubt = self._may_hide_flip and frame.skipped == 0
            if in_doubt and len(summary.before_phase_change) < LISTED_FRAMES:
                summary.before_phase_change.append(frame.number - 1)

        self._end = frame.end + frame.tail_length
        self._orientation = frame.orientation
        self._may_hide_flip = not frame.problem and frame.tail_length == 0

    def _count_gap(self, position: int) -> int:
        """Count the gap from the previous frame to a position, and return its length."""
        length = position - self._end
        self.summary.skipped += length
        self.summary.gaps += 1
        return length
