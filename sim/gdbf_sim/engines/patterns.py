"""Decoding chosen patterns of errors on the BSC, where the channel would draw them."""

import dataclasses
import math
import time
from dataclasses import dataclass

import numpy as np

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits
from gdbf_sim.engines import flipping, passing
from gdbf_sim.engines.batches import Batch
from gdbf_sim.engines.channels import llr_gain
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.link import Link, link_of
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.rules import flip_rule
from gdbf_sim.engines.sources import Numbers, Source, blank_results, time_limit


@dataclass(frozen=True)
class PatternDecoder:
    """The hardware of a design with hard input."""

    design: Design
    until: float = math.inf
    """A time on the monotonic clock, past which decoding raises TimeoutError."""

    @property
    def link(self) -> Link:
        return link_of(self.design)

    @property
    def max_iterations(self) -> int:
        return self.design.max_iterations

    def outcomes(self, errors: Errors) -> Batch:
        results = blank_results(len(errors), self.link.counted)
        self._decode(errors, self.max_iterations, results)
        return Batch(results.iterations, results.bit_errors, results.converged)

    def delays(self, errors: Errors, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """The iterations until every bit is right, or else `limit` + 1; and those that were run."""
        results = blank_results(len(errors), self.link.counted, count=False)
        self._decode(errors, limit, results)
        return np.where(results.bit_errors, limit + 1, results.iterations), results.iterations

    def fails(self, errors: Errors) -> np.ndarray:
        """Whether any bit ends wrong, put out or not."""
        return self.delays(errors, self.max_iterations)[0] > self.max_iterations

    def words(self, errors: Errors, limit: int) -> Bits:
        """All bits after at most `limit` iterations."""
        results = blank_results(len(errors), self.link.counted, keep_bits=True)
        self._decode(errors, limit, results)
        words: Bits = results.bits
        return words

    def _decode(self, errors: Errors, limit: int, results: Record) -> None:
        left = self.until - time.monotonic()
        with time_limit(results, left if left < math.inf else None):
            source = Source(errors.n, errors.picked, 1, sparse=True)
            self._run(source, np.arange(len(errors)), min(limit, self.max_iterations), results)
        if results.halt[0] or left < 0:
            raise TimeoutError

    def _run(self, source: Source, frames: Numbers, limit: int, results: Record) -> None:
        rule = dataclasses.replace(flip_rule(self.design, "hardware"), max_iterations=limit)
        flipping.decode(self.link.code, rule, source, frames, results)


@dataclass(frozen=True)
class BeliefDecoder(PatternDecoder):
    """The baseline `bp` on a design's code, with the channel values of one crossover."""

    crossover: float = dataclasses.field(kw_only=True)

    @property
    def max_iterations(self) -> int:
        return passing.ITERATIONS["bp"]

    def _run(self, source: Source, frames: Numbers, limit: int, results: Record) -> None:
        gain = llr_gain(self.design, "bp", self.crossover)
        passing.decode(self.link.code, "bp", gain, source, frames, results, limit)
