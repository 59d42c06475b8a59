"""Sustained throughput: simulated cycles a frame, with I/O, at a given clock."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles, worst_latency
from gdbf_sim.engines import run_batch

__all__ = ["Throughput", "throughput"]


@dataclass(frozen=True)
class Throughput:
    """What a core sustains at one noise level, with a source that waits and a ready sink.

    The errors are those of the same frames, none of which gives way.
    """

    point: float
    frames: int
    mean_iterations: float
    cycles_per_frame: float
    worst_latency_cycles: int
    coded_gbps: float | None
    """Of the bits that cross the channel."""
    information_gbps: float | None
    word_errors: int = 0
    flagged_frames: int = 0
    """Those that did not converge, whether or not a bit that comes out is wrong."""


def throughput(
    design: Design, point: float, clock_mhz: float | None = None, *, frames: int = 50_000
) -> Throughput:
    """Simulate `frames` frames at `point`. The rates are None without a clock."""
    batch = run_batch(design, "hardware", point, 1, 0, frames)
    cycles, mean = frame_cycles(design, batch.iterations), float(batch.iterations.mean())
    coded, information = (
        None if clock_mhz is None else bits * clock_mhz / cycles / 1000
        for bits in (design.framing.symbols, design.framing.k)
    )
    errors = int((batch.bit_errors != 0).sum()), int((~batch.converged).sum())
    latency = worst_latency(design)
    return Throughput(point, frames, mean, cycles, latency, coded, information, *errors)
