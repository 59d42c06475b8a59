"""What `gdbf decode` says of each frame, and of them all."""

from typing import Any

from gdbf_cli.frames_output import JsonFrames
from gdbf_cli.output import note
from gdbf_model import Step, decode_samples
from gdbf_model.codes.matrix import Bits
from gdbf_model.codes.positions import ranges
from gdbf_model.files.captures.window import (
    DEGREES,
    MIRRORED,
    NOT_CONVERGED,
    Frame,
    Reception,
)
from gdbf_model.files.frames import bit_string

_LISTED = 10


class Report:
    """In text, all but the bits is a comment, so the output is itself a frames file.

    `style` is "json", "bits" for every frame with its bits, "outcomes" for the same without them,
    "events" for only what is amiss in a capture, or "silent".
    """

    def __init__(self, reception: Reception, style: str, *, trace: bool, keep_failed: bool) -> None:
        self._reception, self._style = reception, style
        self._trace, self.keep_failed = trace, keep_failed
        self._listed = JsonFrames()
        self.frames = self.good = self._iterations = 0
        self.first_failed: list[int] = []
        """The numbers of the first few frames that failed."""
        self._was_good, self._before_change = False, list[int]()
        self._end = self._phase = self._skipped = self._gaps = self._phase_changes = 0

    def add(self, frame: Frame, syndrome: Bits | None) -> None:
        self.frames += 1
        self.good += not frame.problem
        self._iterations += frame.iterations
        if frame.problem and len(self.first_failed) < _LISTED:
            self.first_failed.append(self.frames)
        skipped, turned = 0, frame.phase != self._phase
        if self._reception.sync:
            skipped = self._skip_to(frame.position - frame.before)
            self._end, self._phase = frame.position + len(frame.samples) + frame.after, frame.phase
            self._phase_changes += turned and self.frames > 1
            if turned and self._was_good and not skipped and len(self._before_change) < _LISTED:
                self._before_change.append(self.frames - 1)
            self._was_good = not frame.problem and not frame.after
        steps: tuple[Step, ...] = ()
        if self._trace:
            design = self._reception.design
            steps = decode_samples(design, frame.samples, trace=True, syndrome=syndrome).trace
        if self._style == "json":
            self._listed.add(self._as_json(frame, skipped, steps))
        elif self._style != "silent" and (self._style != "events" or frame.problem or turned):
            self._show(frame, steps)

    def _skip_to(self, position: int) -> int:
        count = max(0, position - self._end)
        self._skipped, self._gaps = self._skipped + count, self._gaps + bool(count)
        if count and self._style not in ("json", "silent"):
            print(f"# skipped {_counted(count, 'symbol')} from {self._end:,}")
        return count

    def _as_json(self, frame: Frame, skipped: int, steps: tuple[Step, ...]) -> dict[str, Any]:
        found: dict[str, Any] = {
            "bits": bit_string(frame.bits),
            "iterations": frame.iterations,
            "converged": not frame.problem,
        }
        if self._reception.sync:
            found |= {
                "problem": frame.problem,
                "position": frame.position,
                "skipped": skipped,
                "phase": DEGREES[frame.phase],
                "mirrored": frame.phase in MIRRORED,
            }
        return found | ({"trace": [_step(step) for step in steps]} if self._trace else {})

    def _show(self, frame: Frame, steps: tuple[Step, ...]) -> None:
        print(f"# {self.outcome(frame)}")
        for iteration, step in enumerate(steps, 1):
            print(f"#   iteration {iteration}")
            for key, value in _step(step).items():
                text = " ".join(map(str, value)) if isinstance(value, list) else value
                print(f"#     {key:9}", text)
        if self._style == "bits" and (self.keep_failed or not frame.problem):
            print(bit_string(frame.bits))

    def outcome(self, frame: Frame) -> str:
        """What became of the frame that was added last."""
        place = ""
        if self._reception.sync:
            mirrored = " mirrored" * (frame.phase in MIRRORED)
            place = f" at symbol {frame.position:,}, phase {DEGREES[frame.phase]}{mirrored}"
        if frame.problem not in (None, NOT_CONVERGED):
            return f"frame {self.frames}{place}: failed: {frame.problem}"
        iterations = f"{frame.iterations} iteration{'s' * (frame.iterations != 1)}"
        return f"frame {self.frames}{place}: {frame.problem or 'converged'} after {iterations}"

    def finish(self, symbols: int, clipped: float) -> None:
        """Give the totals for a file of this many symbols."""
        totals = {
            "frames": self.frames,
            "converged": self.good,
            "not_converged": self.frames - self.good,
            "mean_iterations": self._iterations / max(1, self.frames),
            "clipped": clipped,
        }
        summary = (
            f"{_counted(self.frames, 'frame')}: {self.good:,} converged, "
            f"{totals['not_converged']:,} did not, "
            f"{totals['mean_iterations']:.1f} iterations on average"
        )
        if self._reception.design.channel == "awgn":
            summary += f", {clipped:.1%} of the samples clipped"
        if self._reception.sync:
            self._skip_to(symbols)
            totals |= {
                "symbols": symbols,
                "skipped": self._skipped,
                "gaps": self._gaps,
                "phase_changes": self._phase_changes,
            }
            summary += (
                f"; skipped {self._skipped:,} of {_counted(symbols, 'symbol')} in "
                f"{_counted(self._gaps, 'gap')}; {_counted(self._phase_changes, 'change')} of phase"
            )
        if self._style == "json":
            self._listed.print(totals=totals)
        note(summary)
        if self._before_change:
            more = ", ..." * (len(self._before_change) == _LISTED)
            note(
                f"the phase changes right after frame {ranges(self._before_change)}{more}. "
                "A flip inside a frame can look the same, so check the CRC there"
            )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _step(step: Step) -> dict[str, Any]:
    return {
        "energies": step.energies.tolist(),
        "threshold": step.threshold,
        "flips": bit_string(step.flips),
        "counters": step.counters.tolist(),
    }
