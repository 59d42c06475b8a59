"""The table from each rule to its kernels."""

from collections.abc import Callable
from typing import NamedTuple

from gdbf_model.design.views import Algorithm
from gdbf_model.rules import LAYERED, PAPER, Rule
from gdbf_sim.engines import flipping, layered, layered_float
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sources import Numbers, Source


class RuleKernels(NamedTuple):
    """A rule's decoders. Each takes a design, a source, the frames' numbers and their results."""

    hardware: Callable[[Algorithm, Source, Numbers, Record, int], None]
    """The core's decoder. Its last argument limits the iterations, to at most the design's."""
    floating: Callable[[Algorithm, Source, Numbers, Record, int], None]
    """The form in floating point. Its last argument is the batch's key."""


_KERNELS: dict[Rule, RuleKernels] = {
    PAPER: RuleKernels(flipping.decode_hardware, flipping.decode_float),
    LAYERED: RuleKernels(layered.decode, layered_float.decode),
}


def decode_hardware(
    design: Algorithm, source: Source, frames: Numbers, results: Record, limit: int | None = None
) -> None:
    """Decode the numbered frames into `results` as the core does, perhaps with a lower limit."""
    if limit is None:
        limit = design.max_iterations
    _KERNELS[design.rule].hardware(design, source, frames, results, limit)


def decode_float(
    design: Algorithm, source: Source, frames: Numbers, results: Record, key: int
) -> None:
    """Decode the numbered frames into `results` in floating point. `key` seeds the randomness."""
    _KERNELS[design.rule].floating(design, source, frames, results, key)
