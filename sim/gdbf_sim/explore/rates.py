"""The error rates of a sweep's designs. Every count goes into a run file as it is made."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gdbf_model import Design
from gdbf_sim.campaign import Progress, Run, Stop, Tally, Workers, simulate
from gdbf_sim.engines.unused import unused_keys
from gdbf_sim.explore.brake import Brake
from gdbf_sim.explore.estimates import Interval
from gdbf_sim.explore.levels import Ladder, find_threshold
from gdbf_sim.explore.sweep import Sweep

_NOT_IN_FLOAT = {
    "sample_bits": 12,
    "probability_bits": 16,
    "random_bits": 127,
    "seed": 1,
    "byte_samples": False,
}
"""Keys that floating point ignores, at fixed values, so that designs can share one reference."""
_FINEST_SCALE = 256
_MOST_AT_ONCE = 32
_POLL_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Rates:
    """One decoder's curve, and where it crosses the target WER."""

    points: dict[float, Tally]
    threshold: Interval | None


class RatePair(NamedTuple):
    """A design's rates, and those of its parameters in floating point if they were measured."""

    hardware: Rates
    reference: Rates | None


def measure_rates(
    designs: Sequence[Design],
    sweep: Sweep,
    base: Design,
    folder: Path,
    workers: Workers,
    progress: Callable[[str, int, int], None],
) -> dict[Design, RatePair]:
    """Measure each design and, with a target WER, its parameters in floating point.

    `progress` is told the counts of a point under way, and how many decoders are done of how many.
    """
    meter = _RateMeter(sweep, folder, workers)
    try:
        hardware = {design: meter.submit(design, "hardware") for design in designs}
        references = {}
        if sweep.target_wer and not sweep.period:  # Floating point has no clock.
            for design in designs:
                references[design] = meter.submit(_reference(design, sweep, base), "float")
        meter.wait(progress)
    finally:
        meter.close()

    pairs = {}
    for design in designs:
        reference = references[design].result() if design in references else None
        pairs[design] = RatePair(hardware[design].result(), reference)
    return pairs


def _reference(design: Design, sweep: Sweep, base: Design) -> Design:
    """Return the design that stands for this one in floating point."""
    if design.weights:
        return design  # Levels weigh the samples there too, so the quantiser must stay.
    scale = design.energy_scale
    if "energy_scale" in unused_keys(design, "float"):
        scale = _FINEST_SCALE
    elif "energy_scale" in sweep.plain_keys:
        scale = base.energy_scale  # The thresholds were chosen for it, so all scales meet one bar.
    return design.replace(modes={}, energy_scale=scale, **_NOT_IN_FLOAT)


class _RateMeter:
    """Measures curves on the workers. A thread drives each, and equal decoders share one."""

    def __init__(self, sweep: Sweep, folder: Path, workers: Workers) -> None:
        self._sweep = sweep
        self._folder = folder
        self._workers = workers
        self._brake = Brake()
        self._latest_counts = ""
        self._jobs: dict[str, Future[Rates]] = {}
        # Several at once fill the gaps while one compiles, but would share a limit in seconds.
        at_once = 1 if sweep.point_stop.seconds else min(workers.count, _MOST_AT_ONCE)
        self._threads = ThreadPoolExecutor(at_once, thread_name_prefix="gdbf-sweep")

    def submit(self, design: Design, decoder: str) -> Future[Rates]:
        name = Run.empty(design, decoder, self._sweep.seed, self._sweep.period).fingerprint
        if name not in self._jobs:
            file = self._folder / f"{name}.json"
            self._jobs[name] = self._threads.submit(self._curve, design, decoder, file)
        return self._jobs[name]

    def wait(self, progress: Callable[[str, int, int], None]) -> None:
        """Wait for all curves, and raise the first error of any."""
        waiting = set(self._jobs.values())
        while waiting:
            progress(self._latest_counts, len(self._jobs) - len(waiting), len(self._jobs))
            done, waiting = wait(waiting, _POLL_SECONDS, FIRST_EXCEPTION)
            for job in done:
                job.result()

    def close(self) -> None:
        self._brake.apply()
        self._threads.shutdown(cancel_futures=True)

    def _curve(self, design: Design, decoder: str, file: Path) -> Rates:
        sweep = self._sweep
        points: dict[float, Tally] = {}

        def count(point: float, stop: Stop) -> Tally:
            if point not in points:
                run = simulate(
                    design,
                    [point],
                    stop,
                    decoder=decoder,
                    seed=sweep.seed,
                    workers=self._workers,
                    file=file,
                    progress=self._follow,
                    period=sweep.period,
                    scratch=True,
                )
                points[point] = run.points[point]
            return points[point]

        if decoder == "hardware":  # A reference needs only its threshold.
            for point in sweep.at:
                count(point, sweep.point_stop)
        if sweep.target_wer is None:
            return Rates(points, None)
        threshold = find_threshold(
            Ladder(design.channel_model),
            sweep.at[0],
            sweep.target_wer,
            lambda point: count(point, sweep.threshold_stop),
        )
        return Rates(points, threshold)

    def _follow(self, state: Progress) -> None:
        self._brake()
        counts = f"{state.tally.word_errors:,} errors in {state.tally.frames:,} frames"
        self._latest_counts = f"{counts} at {state.point:g}"
