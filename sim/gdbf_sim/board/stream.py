"""A board's frames as a stream of batches, so that campaigns can count, store and resume them."""

import hashlib
import math
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import GdbfError
from gdbf_model.selftest import noise
from gdbf_model.selftest.plan import KEPT_FAILURES, SelfTestPlan
from gdbf_sim import engines
from gdbf_sim.board.link import BoardLink, BoardReport
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.stream import Span, Stream
from gdbf_sim.campaign.tally import Tally

DECODER = "board"
_LEAST_CROSSOVER = 1e-4
"""Below this crossover, the threshold for hard input would be off by over half a per cent."""
_MOST_BITS_SEARCHED = 1 << 15
"""Frames with up to this many bits in all are searched for failures by the model."""


def empty_run(plan: SelfTestPlan, seed: int) -> Run:
    """Return a run with no points yet.

    The ports decide which noise a frame gets, so a run belongs to one self-test, and names it.
    """
    run = Run.empty(plan.design, DECODER, seed)
    return replace(run, settings={**run.settings, "selftest": f"{plan.digest:08x}"})


def check_point(plan: SelfTestPlan, point: float) -> None:
    """Refuse a point that the channel cannot have, or that the self-test's noise cannot hold."""
    engines.check_point(plan.design, point)
    if not plan.design.channel_model.soft and 0 < point < _LEAST_CROSSOVER:
        raise GdbfError(f"the self-test's crossover is 0 or at least {_LEAST_CROSSOVER:g}")


@dataclass(frozen=True)
class BoardStream(Stream):
    """The frames that a board decodes at one point.

    Each batch has a seed of its own, so it gives the same counts whenever it is run.
    """

    link: BoardLink

    def __post_init__(self) -> None:
        check_point(self.link.plan, self.point)

    @property
    def largest_batch(self) -> int:
        return self.link.plan.largest_batch

    @cached_property
    def _table(self) -> list[int]:
        channel = self.design.channel_model
        if channel.in_decibels:
            sigma = channel.sigma(self.design, self.point)
            crossover = math.erfc(1 / sigma / math.sqrt(2)) / 2
        else:
            crossover = self.point
        return noise.noise_table(self.design, crossover)

    def _batch_seed(self, batch: int) -> int:
        digest = hashlib.sha256(f"{self.seed} {self.point!r} {batch}".encode()).digest()
        return int.from_bytes(digest[: noise.SEED_BITS // 8])

    def count(self, spans: Sequence[Span], seconds: float | None = None) -> list[Tally]:
        """Count each span on the board. A span that is not done within `seconds` is left out."""
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        pieces = []
        for span in spans:
            # The stream's first span is always finished, so that there is something to report.
            piece = self._count_span(span, math.inf if span.start == 0 else deadline)
            if piece is None:
                break
            pieces.append(piece)
        return pieces

    def _count_span(self, span: Span, deadline: float) -> Tally | None:
        def count_up_to(end: int) -> BoardReport | None:
            seed = self._batch_seed(span.batch)
            return self.link.count(self._table, seed, end - span.origin, deadline)

        whole = count_up_to(span.end)
        if whole is None:
            return None
        if span.start == span.origin:
            return _tally_between(dict.fromkeys(whole, 0), whole, span.origin)

        # A board cannot skip frames, so those that were counted before are taken off again.
        before = count_up_to(span.start)
        if before is None:
            return None
        return _tally_between(before, whole, span.origin)

    def first_failures(self, tally: Tally, most: int) -> Sequence[int]:
        """Return the first `most` frames that failed, among those that `tally` counts.

        A tally has only the failures whose numbers the board kept, so the others are searched for.
        If the board fails meanwhile, those that are known by then are returned with a warning.
        """
        wanted = min(most, tally.word_errors)
        if len(tally.failures) == tally.word_errors:
            return tally.failures[:wanted]

        failures = []
        try:
            for frame in self._all_failures(tally):
                failures.append(frame)
                if len(failures) == wanted:
                    break
        except GdbfError as error:
            failures = sorted({*failures, *tally.failures})[:wanted]
            known = f"{len(failures)} of the {tally.word_errors:,} failing frames"
            warnings.warn(f"at {self.point:g}, only {known} are saved: {error}", stacklevel=2)
        return failures

    def _all_failures(self, tally: Tally) -> Iterator[int]:
        """Yield every failure in order. Only a batch that kept all that it could may have more."""
        for _, frames in groupby(tally.failures, lambda frame: self.span(frame).batch):
            kept = list(frames)
            yield from kept
            if len(kept) == KEPT_FAILURES:
                last_kept = self.span(kept[-1], tally.frames)
                rest = last_kept._replace(start=last_kept.start + 1)
                yield from self._search(rest, KEPT_FAILURES, self._errors_up_to(rest))

    def _search(self, span: Span, errors_before: int, errors_after: int) -> Iterator[int]:
        """Yield a span's failures, given the word errors of its batch before it and after it.

        The board halves the span, by running the batch up to its middle. The model is quicker for a
        short span, and is believed if it finds as many failures as the board counted.
        """
        errors = errors_after - errors_before
        frames = span.end - span.start
        if errors <= 0:
            return
        if errors >= frames:
            yield from range(span.start, span.end)
            return
        if frames * self.design.framing.length <= _MOST_BITS_SEARCHED:
            failed = np.flatnonzero(self.decode(span).bit_errors)
            if len(failed) == errors:
                yield from (span.start + failed).tolist()
                return

        middle = span.start + frames // 2
        first_half = span._replace(end=middle)
        errors_between = self._errors_up_to(first_half)
        yield from self._search(first_half, errors_before, errors_between)
        yield from self._search(span._replace(start=middle), errors_between, errors_after)

    def _errors_up_to(self, span: Span) -> int:
        """Return the board's word errors from the beginning of a span's batch to the span's end."""
        (tally,) = self.count([span._replace(start=span.origin)])
        return tally.word_errors

    def samples(self, frame: int) -> NDArray[np.int64]:
        """Return the samples that the core was given in this frame."""
        span = self.span(frame)
        seed = self._batch_seed(span.batch)
        return self.link.plan.received(self._table, seed, frame - span.origin)

    def decode(self, span: Span, seconds: float | None = None) -> engines.Batch:
        """Return what the model makes of the frames that the board is given in this span."""
        frames = range(span.start, span.end)
        samples = np.array([self.samples(frame) for frame in frames])
        bits, iterations, converged = engines.decode_batch(self.design, samples)

        results = self.link.plan.results
        expected = results[[(frame - span.origin) % len(results) for frame in frames]]
        bit_errors = (bits != expected).sum(axis=1, dtype=np.int32)
        return engines.Batch(iterations, bit_errors, converged)

    def received(self, frames: Iterable[int]) -> NDArray[Any]:
        design = self.design
        samples = np.array([self.samples(frame) for frame in frames])
        rows = samples.reshape(-1, design.framing.length)
        return design.channel_model.received_of(design, rows)

    def wrongly_failed(self, failures: Iterable[int]) -> list[int]:
        """Return the frames among the board's `failures` that the model decodes rightly."""
        decoded = []
        for frame in failures:
            batch = self.decode(self.span(frame, frame + 1))
            if batch.bit_errors[0] == 0:
                decoded.append(frame)
        return decoded


def _tally_between(before: BoardReport, after: BoardReport, origin: int) -> Tally:
    """Return the counts between two reports on the batch that begins at the frame `origin`."""
    added = {name: after[name] - before[name] for name in after}
    new_failures = range(before["word_errors"], min(after["word_errors"], KEPT_FAILURES))
    detected_errors = added["word_errors"] - added["undetected_errors"]
    return Tally(
        frames=added["frames"],
        word_errors=added["word_errors"],
        bit_errors=added["bit_errors"],
        undetected_errors=added["undetected_errors"],
        failures=tuple(origin + after[f"failure_{index}"] for index in new_failures),
        false_alarms=added["flagged_frames"] - detected_errors,
        clocks=added["clocks"],
        iterations=added["iterations"],
    )
