"""Sustained throughput: simulated cycles a frame, with I/O, at a given clock."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles, worst_latency
from gdbf_sim.engines import run_batch

__all__ = ["Throughput", "throughput"]


@dataclass(frozen=True)
class Throughput:
    """What a core sustains at one noise level when neither stream stalls."""

    point: float
    frames: int
    mean_iterations: float
    cycles_per_frame: float
    worst_latency_cycles: int
    coded_gbps: float | None
    information_gbps: float | None


def throughput(
    design: Design, point: float, clock_mhz: float | None = None, *, frames: int = 50_000
) -> Throughput:
    """Simulate `frames` frames at `point`. The rates are None without a clock."""
    iterations = run_batch(design, "hardware", point, 1, 0, frames).iterations
    cycles = frame_cycles(design, iterations)
    coded, information = (
        None if clock_mhz is None else bits * clock_mhz / cycles / 1000
        for bits in (design.code.n, design.code.k)
    )
    mean = float(iterations.mean())
    return Throughput(point, frames, mean, cycles, worst_latency(design), coded, information)
