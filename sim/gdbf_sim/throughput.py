"""Sustained throughput: simulated cycles a frame, with I/O, at a given clock."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles, worst_latency
from gdbf_sim.engines import run_batch

__all__ = ["Throughput", "throughput"]

_MBPS_PER_GBPS = 1000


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
    """The rate of the bits that cross the channel."""
    information_gbps: float | None
    word_errors: int = 0
    flagged_frames: int = 0
    """The frames that did not converge, whether or not a bit that comes out is wrong."""


def throughput(
    design: Design, point: float, clock_mhz: float | None = None, *, frames: int = 50_000
) -> Throughput:
    """Simulate `frames` frames at `point`. The rates are None without a clock."""
    batch = run_batch(design, "hardware", point, seed=1, index=0, frames=frames)
    cycles = frame_cycles(design, batch.iterations)

    def gbps(bits_per_frame: int) -> float | None:
        if clock_mhz is None:
            return None
        return bits_per_frame * clock_mhz / cycles / _MBPS_PER_GBPS

    return Throughput(
        point=point,
        frames=frames,
        mean_iterations=float(batch.iterations.mean()),
        cycles_per_frame=cycles,
        worst_latency_cycles=worst_latency(design),
        coded_gbps=gbps(design.framing.symbols),
        information_gbps=gbps(design.framing.k),
        word_errors=int((batch.bit_errors != 0).sum()),
        flagged_frames=int((~batch.converged).sum()),
    )
