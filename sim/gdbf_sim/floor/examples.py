"""The failures that a report of a floor lists, saves for replay, and draws."""

from dataclasses import dataclass
from pathlib import Path

from gdbf_model import Design
from gdbf_model.files.frames import write_frames
from gdbf_sim.engines.link import link_of
from gdbf_sim.floor.failures import Failure
from gdbf_sim.floor.floors import Floor
from gdbf_sim.floor.pictures import draw_failures

_MOST_TRAPPING_SETS = 6
_MOST_CODEWORDS = 3


@dataclass(frozen=True)
class FailureExamples:
    """The classes of failures that matter most, each as a list of examples."""

    design: Design
    floor: Floor
    detected: list[list[Failure]]
    undetected: list[list[Failure]]

    @property
    def failures(self) -> list[Failure]:
        """All the examples, in the order in which they are saved."""
        return [failure for group in self.detected + self.undetected for failure in group]

    def save_frames(self, path: Path) -> None:
        write_frames(path, self.floor.received_frames(self.design, self.failures))

    def draw(self, path: Path) -> None:
        """Draw the first example of each class."""
        firsts = [group[0] for group in self.detected + self.undetected]
        drawn = [failure for failure in firsts if failure.trap or failure.errors]
        draw_failures(link_of(self.design).code, drawn, path)


def failure_examples(design: Design, floor: Floor) -> FailureExamples:
    detected = [group for group in floor.classes if not group[0].undetected]
    undetected = [group for group in floor.classes if group[0].undetected]
    return FailureExamples(
        design, floor, detected[:_MOST_TRAPPING_SETS], undetected[:_MOST_CODEWORDS]
    )
