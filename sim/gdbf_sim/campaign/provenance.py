"""Whether two programs compute the same counts. A version number cannot tell."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import Tally

COUNTS = ("gdbf_model", "gdbf_sim.engines", "gdbf_sim.campaign")
"""The packages that decide a run's counts."""
AREA = ("gdbf_model", "gdbf_hw")
"""The packages that decide a core's area."""
JOBS = ("gdbf_model", "gdbf_hw", "gdbf_sim")
"""The packages that a worker may run."""

_FRAMES_REPEATED = 2048
_FAILURES_REPEATED = 16


@cache
def source_digest(packages: tuple[str, ...]) -> str:
    """Return a hash of these packages' Python files, wherever they are installed."""
    digest = hashlib.sha256()
    for package in packages:
        spec = find_spec(package)
        folder = Path(str(spec and spec.origin)).parent
        for file in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Hash them now, before the files can change under a program that has already loaded them.
for _packages in (COUNTS, AREA, JOBS):
    source_digest(_packages)


def disagreement(stream: Stream, stored: Tally) -> str | None:
    """Repeat a tally's first frames and some later failures, and describe any difference."""
    end = min(stored.frames, _FRAMES_REPEATED)
    repeated = Tally()
    while repeated.frames < end:
        (piece,) = stream.count([stream.span(repeated.frames, end)])
        repeated = stream.add(repeated, piece)

    if not _same_failures(repeated, stored):
        return f"other frames fail among the first {end:,}"
    if not _same_endings(repeated, stored):
        return f"the first {end:,} frames end otherwise"
    if stored.line:
        return None  # With a queue, a frame may have failed only because of those before it.

    later = [frame for frame in stored.failures if frame >= end]
    stride = len(later) // _FAILURES_REPEATED + 1
    for frame in later[::stride]:
        if not stream.decode(stream.span(frame, frame + 1)).bit_errors.any():
            return f"frame {frame:,} no longer fails"
    return None


def _same_failures(repeated: Tally, stored: Tally) -> bool:
    """Return whether the same frames fail among those repeated, as far as `stored` lists them."""
    listed = tuple(frame for frame in stored.failures if frame < repeated.frames)
    lists_all = len(stored.failures) == stored.word_errors
    lists_beyond = bool(stored.failures) and stored.failures[-1] >= repeated.frames
    if lists_all or lists_beyond:
        return repeated.failures == listed
    return repeated.failures[: len(listed)] == listed


def _same_endings(repeated: Tally, stored: Tally) -> bool:
    """Return whether the repeated frames' iterations and errors fit those that are stored."""
    if stored.probe and repeated.probe and stored.probe != repeated.probe:
        return False
    return all(
        frames <= stored.histogram.get(iterations, 0)
        for iterations, frames in repeated.histogram.items()
    )
