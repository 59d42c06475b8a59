"""A board's frames as a stream of batches, so that campaigns can count, store and resume them."""

import hashlib
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import GdbfError
from gdbf_model.decoding.samples import received_of
from gdbf_model.selftest import noise
from gdbf_model.selftest.plan import KEPT_FAILURES, SelfTestPlan
from gdbf_sim import engines
from gdbf_sim.board.link import BoardLink, Report
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.stream import Span, Stream
from gdbf_sim.campaign.tally import Tally

DECODER = "board"
_LEAST_CROSSOVER = 1e-4
"""Below this, the threshold would be off by more than half a per cent."""


def empty_run(plan: SelfTestPlan, seed: int) -> Run:
    """The ports decide which noise a frame gets, so a run belongs to one self-test."""
    run = Run.empty(plan.design, DECODER, seed)
    return replace(run, settings={**run.settings, "selftest": f"{plan.digest:08x}"})


def check_point(plan: SelfTestPlan, point: float) -> None:
    engines.check_point(plan.design, point)
    if plan.design.channel == "bsc" and 0 < point < _LEAST_CROSSOVER:
        raise GdbfError(f"the self-test's crossover is 0 or at least {_LEAST_CROSSOVER:g}")


@dataclass(frozen=True)
class BoardStream(Stream):
    """Each batch has a seed of its own, so it gives the same counts whenever it is run."""

    link: BoardLink

    def __post_init__(self) -> None:
        check_point(self.link.plan, self.point)

    @property
    def largest_batch(self) -> int:
        return self.link.plan.largest_batch

    @cached_property
    def _table(self) -> list[int]:
        crossover = self.point
        if self.design.channel == "awgn":
            crossover = (
                math.erfc(
                    1 / self.design.channel_model.sigma(self.design, self.point) / math.sqrt(2)
                )
                / 2
            )
        return noise.noise_table(self.design, crossover)

    def _seed(self, batch: int) -> int:
        digest = hashlib.sha256(f"{self.seed} {self.point!r} {batch}".encode()).digest()
        return int.from_bytes(digest[: noise.SEED_BITS // 8])

    def count(self, spans: Sequence[Span], seconds: float | None = None) -> list[Tally]:
        pieces, until = [], time.monotonic() + (math.inf if seconds is None else seconds)
        for span in spans:
            seed, limit = self._seed(span.batch), until if span.start else math.inf
            whole = self.link.count(self._table, seed, span.end - span.origin, limit)
            # A board cannot skip frames, so those that were counted before are taken off again.
            before: Report | None = dict.fromkeys(whole or (), 0)
            if whole and span.start > span.origin:
                before = self.link.count(self._table, seed, span.start - span.origin, limit)
            if whole is None or before is None:
                break
            pieces.append(_tally(whole, before, span.origin))
        return pieces

    def samples(self, frame: int) -> NDArray[np.int64]:
        """What the core was given in that frame."""
        span = self.span(frame)
        return self.link.plan.received(self._table, self._seed(span.batch), frame - span.origin)

    def decode(self, span: Span, seconds: float | None = None) -> engines.Batch:
        """What the model makes of those frames."""
        frames, results = range(span.start, span.end), self.link.plan.results
        samples = np.array([self.samples(frame) for frame in frames])
        bits, iterations, converged = engines.decode_batch(self.design, samples)
        sent = results[[(frame - span.origin) % len(results) for frame in frames]]
        return engines.Batch(iterations, (bits != sent).sum(axis=1, dtype=np.int32), converged)

    def received(self, frames: Iterable[int]) -> NDArray[Any]:
        length = self.design.framing.length
        rows = np.array([self.samples(frame) for frame in frames]).reshape(-1, length)
        return received_of(self.design, rows) if self.design.arithmetic.soft else rows

    def wrongly_failed(self, frames: Iterable[int]) -> list[int]:
        """Those of the board's failures that the model decodes."""
        spans = (self.span(frame, frame + 1) for frame in frames)
        return [span.start for span in spans if not self.decode(span).bit_errors[0]]


def _tally(whole: Report, before: Report, origin: int) -> Tally:
    new = {name: whole[name] - before[name] for name in whole}
    kept = range(before["word_errors"], min(whole["word_errors"], KEPT_FAILURES))
    return Tally(
        new["frames"],
        new["word_errors"],
        new["bit_errors"],
        new["undetected_errors"],
        failures=tuple(origin + whole[f"failure_{index}"] for index in kept),
        false_alarms=new["flagged_frames"] - new["word_errors"] + new["undetected_errors"],
        clocks=new["clocks"],
        iterations=new["iterations"],
    )
