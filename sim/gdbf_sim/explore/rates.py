"""The error rates of a sweep's designs. Every count goes into a run file as it is made."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from gdbf_model import Design
from gdbf_sim.campaign import Progress, Run, Stop, Tally, Workers, simulate
from gdbf_sim.explore.area import Brake
from gdbf_sim.explore.estimates import Estimate
from gdbf_sim.explore.levels import Ladder, find_threshold
from gdbf_sim.explore.sweep import Sweep

_NOT_IN_FLOAT = {
    "sample_bits": 12,
    "energy_scale": 256,
    "probability_bits": 16,
    "random_bits": 127,
    "seed": 1,
    "byte_samples": False,
}
"""Keys that floating point ignores, at fixed values, so that designs can share one reference."""
_MOST_AT_ONCE = 32
_POLL_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Rates:
    """One decoder's curve, and where it crosses the target WER."""

    points: dict[float, Tally]
    threshold: Estimate | None


def _reference(design: Design) -> Design:
    """Levels weigh the samples in floating point too, so there the quantiser must stay."""
    return design if design.weights else design.replace(modes={}, **_NOT_IN_FLOAT)


def measure_rates(
    designs: Sequence[Design],
    sweep: Sweep,
    folder: Path,
    workers: Workers,
    progress: Callable[[str, int, int], None],
) -> dict[Design, tuple[Rates, Rates | None]]:
    """Each design's rates and, with a target WER, those of its parameters in floating point.

    `progress` is told the counts of a point under way, and how many decoders are done of how many.
    """
    brake, latest = Brake(), [""]

    def follow(state: Progress) -> None:
        brake()
        counts = f"{state.tally.word_errors:,} errors in {state.tally.frames:,} frames"
        latest[0] = f"{counts} at {state.point:g}"

    def curve(design: Design, decoder: str, file: Path) -> Rates:
        points: dict[float, Tally] = {}

        def count(at: float, stop: Stop) -> Tally:
            run = simulate(
                design,
                [at],
                stop,
                decoder=decoder,
                seed=sweep.seed,
                workers=workers,
                file=file,
                progress=follow,
                period=sweep.period,
                scratch=True,
            )
            return points.setdefault(at, run.points[at])

        for at in sweep.at if decoder == "hardware" else ():
            count(at, sweep.point_stop)
        if sweep.target_wer is None:
            return Rates(points, None)
        threshold = find_threshold(
            Ladder(design.channel),
            sweep.at[0],
            sweep.target_wer,
            lambda at: points.get(at) or count(at, sweep.threshold_stop),
        )
        return Rates(points, threshold)

    def name(design: Design, decoder: str) -> str:
        return Run.empty(design, decoder, sweep.seed, sweep.period).fingerprint

    compared = sweep.target_wer and not sweep.period  # Floating point has no clock, and no layers.
    references = {x: _reference(x) for x in designs if compared and not x.layers}
    wanted = [(design, "hardware") for design in designs]
    wanted += [(design, "float") for design in references.values()]
    distinct = {name(*job): job for job in wanted}
    # Several at once fill the gaps while one compiles, but would share a limit in seconds.
    at_once = 1 if sweep.point_stop.seconds else min(workers.count, _MOST_AT_ONCE)
    drivers = ThreadPoolExecutor(at_once, thread_name_prefix="gdbf-sweep")
    try:
        jobs = {
            key: drivers.submit(curve, *job, folder / f"{key}.json")
            for key, job in distinct.items()
        }
        waiting = set(jobs.values())
        while waiting:
            progress(latest[0], len(jobs) - len(waiting), len(jobs))
            done, waiting = wait(waiting, _POLL_SECONDS, FIRST_EXCEPTION)
            for job in done:
                job.result()
    finally:
        brake.apply()
        drivers.shutdown(cancel_futures=True)
    return {
        design: (
            jobs[name(design, "hardware")].result(),
            jobs[name(references[design], "float")].result() if design in references else None,
        )
        for design in designs
    }
