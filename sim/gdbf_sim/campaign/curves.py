"""Measuring a curve, point after point, so that an interruption loses almost nothing."""

import dataclasses
import hashlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from gdbf_model import Design
from gdbf_model.files.storage import cache_folder, claim
from gdbf_sim.campaign.checkpoint import open_checkpoint
from gdbf_sim.campaign.normalisation import prepared
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.points import Progress, measure_stream
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.stop import Stop
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.workers import Workers, borrow
from gdbf_sim.engines.decoders import Decoder
from gdbf_sim.engines.own import DecodeFunction


def simulate(
    design: Design,
    points: Iterable[float],
    stop: Stop,
    *,
    decoder: Decoder | DecodeFunction = "hardware",
    seed: int = 1,
    workers: Workers | None = None,
    file: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[Progress], None] | None = None,
    period: int | None = None,
    scratch: bool = False,
    gain: float = 1.0,
) -> Run:
    """Measure each point until `stop` holds, and return the run of just these points.

    The JSON `file` is rewritten every second, and a later call continues from it, with any
    points and limits. Without one, the cache keeps an unfinished run for the same call to
    resume. `restart` discards what is stored, and `scratch` does so if that cannot be continued.
    With a `period`, a frame arrives every so many clocks. A `gain` scales the received values
    before they are quantised. `decoder` is as for `measure`.
    """
    decoder = prepared(design, decoder)
    stream_at = partial(open_stream, design, decoder, seed=seed, period=period, gain=gain)
    empty = Run.empty(design, decoder, seed, period, gain)
    return count_run(empty, stream_at, points, stop, workers, file, restart, progress, scratch)


def count_run(
    empty: Run,
    stream_at: Callable[[float], Stream],
    points: Iterable[float],
    stop: Stop,
    workers: Workers | None,
    file: str | os.PathLike[str] | None,
    restart: bool,
    progress: Callable[[Progress], None] | None,
    scratch: bool = False,
) -> Run:
    """Fill the run `empty` with a tally of each point's stream. See `simulate` for the options."""
    # Opening each stream refuses a bad point before any work is done.
    wanted = list(dict.fromkeys(stream_at(point).point for point in points))
    with ExitStack() as stack:
        path = Path(file) if file else stack.enter_context(_cache_file(empty, wanted, stop))
        checkpoint = stack.enter_context(
            open_checkpoint(empty, path, stream_at, restart=restart, cached=scratch or not file)
        )
        pool = stack.enter_context(borrow(workers))

        def record(state: Progress) -> None:
            checkpoint.update(state.point, state.tally)
            if progress:
                progress(state)

        for point in wanted:
            stored = checkpoint.run.points.get(point)
            if stored and stop.frames and stored.frames > stop.frames:
                message = f"{path}: point {point:g} already has {stored.frames} frames; keeping all"
                warnings.warn(message, stacklevel=2)
            measure_stream(stream_at(point), stop, pool, stored, record)

    tallies = {point: checkpoint.run.points[point] for point in wanted}
    return dataclasses.replace(empty, points=tallies)


@contextmanager
def _cache_file(run: Run, points: list[float], stop: Stop) -> Iterator[Path | None]:
    """Give this very call a file in the cache, or None if the same call is running elsewhere.

    The file goes once the call is done, so repeating the call measures anew.
    """
    call = repr((points, stop))
    if stop.below:
        call += str(stop.below)  # The repr of a Stop leaves it out.
    call_digest = hashlib.sha256(call.encode()).hexdigest()[:16]
    path = cache_folder("unfinished") / f"{run.fingerprint}-{call_digest}.json"

    # This claim outlasts the checkpoint's own, so that no other call resumes a finished run.
    with claim(path.with_suffix("")) as claimed:
        if claimed:
            yield path
            path.unlink(missing_ok=True)
        else:
            yield None
