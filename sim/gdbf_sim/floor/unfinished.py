"""Runs that a time limit cut off. They wait in the cache for the next call on the same floor."""

import hashlib
import pickle
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder, write_file
from gdbf_sim.campaign.provenance import JOBS, source_digest
from gdbf_sim.floor.floors import Floor

_PREFIX = "floor-runs-"


def keep_runs(floor: Floor, runs: Sequence[Any]) -> None:
    """Store the runs. Where the cache cannot be written, they are lost and nothing else is."""
    with suppress(GdbfError):
        write_file(_path(floor), pickle.dumps(list(runs)))


def take_runs(floor: Floor) -> list[Any]:
    """Return the runs that were kept with exactly this floor. Each is given out once."""
    _remove_other_versions()
    try:
        path = _path(floor)
        stored = path.read_bytes()
        path.unlink()
        return list(pickle.loads(stored))
    except (OSError, GdbfError, pickle.UnpicklingError, EOFError):
        return []


def _remove_other_versions() -> None:
    """Delete the runs that other source code left, which this code can never take up."""
    with suppress(OSError, GdbfError):
        for path in cache_folder("unfinished").glob(f"{_PREFIX}*.pickle"):
            if not path.name.startswith(_PREFIX + source_digest(JOBS)):
                path.unlink(missing_ok=True)


def _path(floor: Floor) -> Path:
    """Name the file after the floor's progress and the source code.

    A floor that has grown may already hold the run, and other code could not read a run's state.
    """
    state = (floor.subject.fingerprint, floor.begun, len(floor.samples))
    digest = hashlib.sha256(repr(state).encode()).hexdigest()[:24]
    return cache_folder("unfinished") / f"{_PREFIX}{source_digest(JOBS)}-{digest}.pickle"
