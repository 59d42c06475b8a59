"""Whether two programs compute the same counts. A version number cannot tell."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gdbf_sim.campaign.stream import Span, Stream
from gdbf_sim.campaign.tally import Tally

COUNTS = ("gdbf_model", "gdbf_sim.engines", "gdbf_sim.campaign")
AREA = ("gdbf_model", "gdbf_hw")
JOBS = ("gdbf_model", "gdbf_hw", "gdbf_sim")

_FRAMES_REPEATED = 2048
_FAILURES_REPEATED = 16


@cache
def source_digest(packages: tuple[str, ...]) -> str:
    """A hash of these packages' Python files, wherever they are installed."""
    digest = hashlib.sha256()
    for package in packages:
        spec = find_spec(package)
        folder = Path(str(spec and spec.origin)).parent
        for file in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Before the files can change under a program that has already loaded them.
for _packages in (COUNTS, AREA, JOBS):
    source_digest(_packages)


def disagreement(stream: Stream, stored: Tally) -> str | None:
    """How this program departs from a tally when it repeats the first frames and some failures."""
    ours, end = Tally(), min(stored.frames, _FRAMES_REPEATED)
    while ours.frames < end:
        ours = stream.add(ours, *stream.count([stream.span(ours.frames, end)]))
    known = len(stored.failures) == stored.word_errors or stored.failures[-1:] >= (end,)
    listed = tuple(frame for frame in stored.failures if frame < end)
    if (ours.failures if known else ours.failures[: len(listed)]) != listed:
        return f"other frames fail among the first {end:,}"
    too_many = any(n > stored.histogram.get(key, 0) for key, n in ours.histogram.items())
    if too_many or (stored.probe and ours.probe and stored.probe != ours.probe):
        return f"the first {end:,} frames end otherwise"
    later = [frame for frame in stored.failures if frame >= end]
    # With a queue, a frame may have failed only because of those before it.
    for frame in [] if stored.line else later[:: len(later) // _FAILURES_REPEATED + 1]:
        span = stream.span(frame)
        if not np.any(stream.decode(Span(span.batch, span.origin, frame, frame + 1)).bit_errors):
            return f"frame {frame:,} no longer fails"
    return None
