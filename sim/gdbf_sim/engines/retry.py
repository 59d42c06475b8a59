"""Read retry: a frame that one mode fails to decode goes to the next, with the same noise."""

import math

from gdbf_model import Design, GdbfError
from gdbf_sim.engines.channels import check_point, noise_sigma


def attempts(design: Design, point: float) -> tuple[list[Design], float | None]:
    """The modes in turn, and the noise that they all read. That is None if all are hard.

    The point is in the unit of the design's present mode.
    """
    if len(design.modes) < 2:
        raise GdbfError(f"{design.name}: a retry needs a design with two modes or more")
    check_point(design, point)
    if design.widest_sample == 1:
        return design.each_mode(), None
    if design.channel == "bsc" and not point < 0.5:
        raise GdbfError(f"the raw bit error rate {point:g} must be from 0 to below 0.5")
    return design.each_mode(), noise_sigma(design, point)


def iterations_by_attempt(design: Design, total: int) -> list[int]:
    """Split a frame's iterations. Each attempt that failed ran to its mode's limit."""
    limits = [*(it.max_iterations for it in design.algorithms[:-1]), math.inf]
    counts: list[int] = []
    for limit in limits:
        if counts and total <= 0:
            break
        counts.append(int(min(total, limit)))
        total -= counts[-1]
    return counts
