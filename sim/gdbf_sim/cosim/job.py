"""The files through which `cosimulate` and the bench in the simulator talk to each other.

They are in a private folder, which is the simulator's working folder.
"""

import pickle
from dataclasses import dataclass
from pathlib import Path

from gdbf_model import Design
from gdbf_model.codes.matrix import Integers

JOB = "job.pickle"
PROGRESS = "progress"
"""The file in which the bench keeps the number of frames that have come out."""
RESULT = "result.json"
PORTS_WAVEFORM = "ports.vcd"


@dataclass(frozen=True)
class Job:
    """What the bench is to drive."""

    design: Design
    frames: int
    seed: int
    replay: Integers | None
    """The frames to send in place of random ones: samples, or an encoder's information."""
    wakes: bool = True
    """Whether `s_axis_tready` is low in a reset, as it is in every core after gdbf 0.1.0."""

    def write(self, folder: Path) -> None:
        (folder / JOB).write_bytes(pickle.dumps(self))

    @staticmethod
    def read() -> "Job":
        """Read the job that `cosimulate` has just written to the working folder."""
        job: Job = pickle.loads(Path(JOB).read_bytes())
        return job
