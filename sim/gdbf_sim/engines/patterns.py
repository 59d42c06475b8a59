"""Decoding chosen patterns of errors on the BSC, where the channel would draw them."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits
from gdbf_sim.engines import kernels, passing
from gdbf_sim.engines.batches import Batch
from gdbf_sim.engines.channels import llr_gain
from gdbf_sim.engines.halting import time_limit
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.link import SentCode, link_of
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.sources import Numbers, Source, blank_results

_BELIEF = passing.Baseline("bp")


@dataclass(frozen=True)
class PatternDecoder:
    """The hardware of a design with hard input."""

    design: Design
    until: float = math.inf
    """A time on the monotonic clock, past which decoding raises TimeoutError."""

    @property
    def link(self) -> SentCode:
        return link_of(self.design)

    @property
    def max_iterations(self) -> int:
        return self.design.max_iterations

    def outcomes(self, errors: Errors) -> Batch:
        """Return what becomes of each pattern."""
        results = blank_results(len(errors), self.link.counted)
        self._decode(errors, self.max_iterations, results)
        return Batch(results.iterations, results.bit_errors, results.converged)

    def delays(self, errors: Errors, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each pattern's delay, and the iterations that were run on it.

        The delay is the iterations until every bit is right, or else `limit` + 1.
        """
        results = blank_results(len(errors), self.link.counted, count=False)
        self._decode(errors, limit, results)
        delays = np.where(results.bit_errors, limit + 1, results.iterations)
        return delays, results.iterations

    def fails(self, errors: Errors) -> np.ndarray:
        """Return for each pattern whether any bit ends wrong, put out or not."""
        delays, _ = self.delays(errors, self.max_iterations)
        return delays > self.max_iterations

    def words(self, errors: Errors, limit: int) -> Bits:
        """Return all bits of each pattern's word after at most `limit` iterations."""
        results = blank_results(len(errors), self.link.counted, keep_bits=True)
        self._decode(errors, limit, results)
        words: Bits = results.bits
        return words

    def _decode(self, errors: Errors, limit: int, results: Record) -> None:
        seconds_left = self.until - time.monotonic()
        # The patterns are in memory already, so a chunk may hold very many.
        source = Source(errors.n, errors.picked, frame_bytes=1, sparse=True)
        with time_limit(results, seconds_left if seconds_left < math.inf else None):
            self._run(source, np.arange(len(errors)), min(limit, self.max_iterations), results)
        if results.halt[0] or seconds_left < 0:
            raise TimeoutError

    def _run(self, source: Source, frames: Numbers, limit: int, results: Record) -> None:
        kernels.decode_hardware(self.design, source, frames, results, limit)


@dataclass(frozen=True)
class BeliefDecoder(PatternDecoder):
    """The baseline `bp` on a design's code, with the channel values of one crossover."""

    crossover: float = field(kw_only=True)

    @property
    def max_iterations(self) -> int:
        return _BELIEF.limit

    def _run(self, source: Source, frames: Numbers, limit: int, results: Record) -> None:
        gain = llr_gain(self.design, _BELIEF, self.crossover)
        passing.decode(self.link.code, _BELIEF, gain, source, frames, results, limit)
