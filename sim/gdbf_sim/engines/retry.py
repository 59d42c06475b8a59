"""Read retry: a frame that one mode fails to decode goes to the next, with the same noise."""

import numpy as np

from gdbf_model import Design, GdbfError
from gdbf_model.channels import FLASH
from gdbf_sim.engines import channels, kernels
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sources import UNFINISHED, Numbers, reset_results


def attempts(design: Design, point: float) -> tuple[list[Design], float | None]:
    """Return the modes in turn, and the deviation of the noise that they all read.

    That is None if all modes are hard. The point is in the unit of the design's present mode.
    """
    if len(design.modes) < 2:
        raise GdbfError(f"{design.name}: a retry needs a design with two modes or more")
    channel = design.channel_model
    channel.check_point(design, point)
    if design.widest_sample == 1:
        return design.each_mode(), None
    if not channel.soft:
        FLASH.check_point(design, point)  # The crossover is the raw bit error rate of a hard read.
    return design.each_mode(), channel.sigma(design, point)


def decode(design: Design, point: float, key: int, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames of a batch into `results`, in one mode after another.

    A frame's iterations are those of all its attempts, and the rest of its result is the last's.
    """
    modes, sigma = attempts(design, point)
    earlier_iterations = np.zeros_like(results.iterations)
    failed = frames
    for mode in modes:
        earlier_iterations[failed] += results.iterations[failed].clip(0)
        reset_results(results, failed)
        source = channels.source(mode, "hardware", point, key, sigma)
        kernels.decode_hardware(mode, source, failed, results)
        failed = failed[~results.converged[failed]]

    finished = frames[results.iterations[frames] != UNFINISHED]
    results.iterations[finished] += earlier_iterations[finished]


def iterations_by_attempt(design: Design, total: int) -> list[int]:
    """Split a frame's iterations. Each attempt that failed ran to its mode's limit."""
    counts = []
    for mode in design.algorithms[:-1]:
        if total <= mode.max_iterations:
            break
        counts.append(mode.max_iterations)
        total -= mode.max_iterations
    return [*counts, total]
