"""What `gdbf decode` says of each frame, and of them all."""

import sys
from enum import Enum, auto
from typing import Any

from gdbf_cli.frames_output import JsonFrames
from gdbf_cli.output import note
from gdbf_model import Step
from gdbf_model.codes.positions import ranges
from gdbf_model.files.frames import bit_string
from gdbf_model.words import counted
from gdbf_sim.receive import ReceivedFrame, Reception
from gdbf_sim.receive.frames import NOT_CONVERGED
from gdbf_sim.receive.orientations import UPRIGHT
from gdbf_sim.receive.summary import LISTED_FRAMES


class ReportStyle(Enum):
    """What standard output carries."""

    JSON = auto()
    BITS = auto()
    """Every frame's outcome and its bits."""
    OUTCOMES = auto()
    """Every frame's outcome."""
    EVENTS = auto()
    """Only what is amiss in a capture: gaps, failed frames and changes of phase."""
    SILENT = auto()
    """Nothing, because the frames themselves take standard output."""


class DecodeReport:
    """Prints a reception. In text, all but the bits is a comment, so it is itself a frames file."""

    def __init__(
        self, reception: Reception, style: ReportStyle, *, trace: bool, keep_failed: bool
    ) -> None:
        self._reception = reception
        self._is_capture = reception.summary.capture
        self._trace = trace
        self._keep_failed = keep_failed
        self._is_text = style not in (ReportStyle.JSON, ReportStyle.SILENT)
        self._only_events = style is ReportStyle.EVENTS
        self._with_bits = style is ReportStyle.BITS
        self._json = JsonFrames() if style is ReportStyle.JSON else None
        self._orientation = UPRIGHT
        """The orientation of the previous frame."""

    def add(self, frames: list[ReceivedFrame]) -> None:
        if self._json:
            for frame in frames:
                self._json.add(self._frame_json(frame))
        elif self._is_text:
            for frame in frames:
                self._print_frame(frame)
            sys.stdout.flush()  # The reader of a pipe is waiting for them.

    def finish(self) -> None:
        """Give the totals, once the reception has ended."""
        summary = self._reception.summary
        if self._json:
            self._json.print(totals=summary.to_json())
        elif self._is_text and summary.skipped_at_end:
            _print_gap(summary.skipped_at_end, end=summary.symbols)
        note(self._totals())

        if summary.before_phase_change:
            numbers = ranges(summary.before_phase_change)
            if len(summary.before_phase_change) == LISTED_FRAMES:
                numbers += ", ..."
            note(
                f"the phase changes right after frame {numbers}. "
                "A flip inside a frame can look the same, so check the CRC there"
            )

    def outcome(self, frame: ReceivedFrame) -> str:
        """Say in a line what became of a frame."""
        name = f"frame {frame.number}"
        if self._is_capture:
            name += f" at symbol {frame.position:,}, phase {frame.phase}"
            if frame.mirrored:
                name += " mirrored"

        if frame.problem not in (None, NOT_CONVERGED):
            return f"{name}: failed: {frame.problem}"
        unit = "iteration" if frame.iterations == 1 else "iterations"
        return f"{name}: {frame.problem or 'converged'} after {frame.iterations} {unit}"

    def _print_frame(self, frame: ReceivedFrame) -> None:
        if frame.skipped:
            _print_gap(frame.skipped, end=frame.position - frame.marker_length)

        has_turned = frame.orientation != self._orientation
        self._orientation = frame.orientation
        if self._only_events and not frame.problem and not has_turned:
            return

        print(f"# {self.outcome(frame)}")
        if self._trace:
            _print_trace(self._reception.trace(frame))
        if self._with_bits and (frame.converged or self._keep_failed):
            print(bit_string(frame.bits))

    def _frame_json(self, frame: ReceivedFrame) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "bits": bit_string(frame.bits),
            "iterations": frame.iterations,
            "converged": frame.converged,
        }
        if self._is_capture:
            fields["problem"] = frame.problem
            fields["position"] = frame.position
            fields["skipped"] = frame.skipped
            fields["phase"] = frame.phase
            fields["mirrored"] = frame.mirrored
        if self._trace:
            fields["trace"] = [_step_fields(step) for step in self._reception.trace(frame)]
        return fields

    def _totals(self) -> str:
        summary = self._reception.summary
        text = (
            f"{counted(summary.frames, 'frame')}: {summary.converged:,} converged, "
            f"{summary.not_converged:,} did not, "
            f"{summary.mean_iterations:.1f} iterations on average"
        )
        if self._reception.design.channel_model.has_gain:
            text += f", {summary.clipped:.1%} of the samples clipped"
        if self._is_capture:
            text += (
                f"; skipped {summary.skipped:,} of {counted(summary.symbols, 'symbol')} "
                f"in {counted(summary.gaps, 'gap')}; "
                f"{counted(summary.phase_changes, 'change')} of phase"
            )
        return text


def _print_gap(length: int, *, end: int) -> None:
    print(f"# skipped {counted(length, 'symbol')} from {end - length:,}")


def _print_trace(steps: tuple[Step, ...]) -> None:
    for iteration, step in enumerate(steps, 1):
        print(f"#   iteration {iteration}")
        for key, value in _step_fields(step).items():
            text = " ".join(map(str, value)) if isinstance(value, list) else value
            print(f"#     {key:9}", text)


def _step_fields(step: Step) -> dict[str, Any]:
    return {
        "energies": step.energies.tolist(),
        "threshold": step.threshold,
        "flips": bit_string(step.flips),
        "counters": step.counters.tolist(),
    }
