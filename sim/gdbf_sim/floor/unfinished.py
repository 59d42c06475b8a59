"""Runs that a time limit cut off. They wait in the cache for the next call on the same floor."""

import hashlib
import pickle
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder, write_file
from gdbf_sim.campaign.provenance import JOBS, source_digest
from gdbf_sim.floor.floors import Floor
from gdbf_sim.floor.hard import HardRun


def keep_runs(floor: Floor, runs: Sequence[HardRun]) -> None:
    """Store the runs. Where the cache cannot be written, they are lost and nothing else is."""
    with suppress(GdbfError):
        write_file(_path(floor), pickle.dumps(list(runs)))


def take_runs(floor: Floor) -> list[HardRun]:
    """Return the runs that were kept with exactly this floor. Each is given out once."""
    try:
        path = _path(floor)
        stored = path.read_bytes()
        path.unlink()
        return list(pickle.loads(stored))
    except (OSError, GdbfError, pickle.UnpicklingError, EOFError):
        return []


def _path(floor: Floor) -> Path:
    """Name the file after the floor's progress and the source code.

    A floor that has grown may already hold the run, and other code could not read a run's state.
    """
    state = (floor.subject.fingerprint, floor.begun, len(floor.samples), source_digest(JOBS))
    digest = hashlib.sha256(repr(state).encode()).hexdigest()[:24]
    return cache_folder("unfinished") / f"floor-runs-{digest}.pickle"
