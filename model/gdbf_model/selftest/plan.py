"""The sizes and the frames of a design's self-test, which its gateware and the host both follow."""

import hashlib
import json
import math
import random
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_model.cycle.ports import Streams
from gdbf_model.decoding.golden import decode_samples
from gdbf_model.decoding.samples import capacity_crossover
from gdbf_model.design import Design, without_unused
from gdbf_model.errors import GdbfError
from gdbf_model.selftest import noise

FORMAT = 1
"""Covers the noise, the commands and the report."""
KEPT_FAILURES = 2
"""Of each batch."""
_MOST_SAMPLE_BITS = 8
_MOST_LANES = 320
_BATCH_CLOCKS = 2**25
"""Of the largest batch on a quiet channel, which is about a second on a board."""
_SHORT_FRAME = 2048


class PowerOn(NamedTuple):
    """The test that runs with no host, with no seed, and what it must count."""

    table: list[int]
    frames: int
    counts: dict[str, int]


@dataclass(frozen=True)
class SelfTestPlan:
    """The self-test of a design in its present mode."""

    design: Design

    def __post_init__(self) -> None:
        name, bits = self.design.name, self.design.arithmetic.sample_bits
        if len(self.design.framing.punctured):
            raise GdbfError(f"{name}: the self-test sends every bit, and the code punctures some")
        if bits > _MOST_SAMPLE_BITS:
            limit = f"the self-test's noise has at most {_MOST_SAMPLE_BITS}"
            raise GdbfError(f"{name}: sample_bits = {bits}, and {limit}")

    @cached_property
    def digest(self) -> int:
        """32 bits that differ for any design that decodes otherwise or has other ports."""
        design = self.design.replace(mode="")
        keys = without_unused(design.settings()) | {"name": "", "fabric": "", "fast_search": False}
        facts = [FORMAT, design.code.digest, self.design.mode_number, design.mode_names, keys]
        return int.from_bytes(
            hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).digest()[:4]
        )

    @cached_property
    def streams(self) -> Streams:
        return Streams(self.design)

    @property
    def items(self) -> int:
        """Samples in a beat at the port."""
        return self.design.lanes * self.streams.parts

    @cached_property
    def _quick_frame(self) -> float:
        """The clocks of a frame on a channel that is quiet enough to be worth a board."""
        return frame_cycles(self.design, [2] * 64)

    @cached_property
    def lanes(self) -> int:
        """Samples that are drawn in a clock: as few as keep up with the core."""
        steps = max(math.floor(self._quick_frame / self.streams.port_beats), 1)
        return min(-(-self.items // steps), _MOST_LANES)

    @property
    def steps(self) -> int:
        """The clocks in which a beat is drawn."""
        return -(-self.items // self.lanes)

    @cached_property
    def largest_batch(self) -> int:
        return 1 << math.floor(math.log2(max(_BATCH_CLOCKS / self._quick_frame, 64)))

    @cached_property
    def slowest_frame(self) -> int:
        """More clocks than any frame takes."""
        timing, drawing = timing_of(self.design), self.steps * self.streams.port_beats
        moving = timing.least_period + drawing + self.streams.syndrome_beats
        return 2 * (moving + timing.exchange) + self.design.max_iterations * timing.step + 16

    @cached_property
    def counters(self) -> dict[str, int]:
        """The width of each count of a batch. A failure is the number of its frame."""
        most, design = self.largest_batch, self.design
        counts = dict.fromkeys(
            ("frames", "word_errors", "undetected_errors", "flagged_frames"), most
        )
        counts |= {"bit_errors": most * design.framing.out_length}
        counts |= {"iterations": most * design.max_iterations, "clocks": most * self.slowest_frame}
        counts |= {f"failure_{index}": most - 1 for index in range(KEPT_FAILURES)}
        return {name: count.bit_length() for name, count in counts.items()}

    @cached_property
    def frames(self) -> Bits:
        """The frames that are sent in turn. They are not all zero, or a stuck bit would pass."""
        framing, rng = self.design.framing, random.Random(0)
        count = 4 if framing.length <= _SHORT_FRAME else 2
        return framing.encode(
            [[rng.getrandbits(1) for _ in range(framing.k)] for _ in range(count)]
        )

    @cached_property
    def results(self) -> Bits:
        """What the core must put out for each."""
        framing = self.design.framing
        return framing.output_of(framing.by_code_bit(self.frames ^ framing.sequence))

    def received(self, table: list[int], seed: int | None, frame: int) -> Integers:
        """The samples of that frame of a batch."""
        design, steps = self.design, self.steps * self.streams.port_beats
        words = noise.uniform_words(design, self.lanes, seed, frame * steps, steps)
        beats = words.reshape(self.streams.port_beats, -1)[:, : self.items]
        samples = noise.samples_of(design, table, beats.ravel()[: design.framing.length])
        sent = self.frames[frame % len(self.frames)].astype(np.int64)
        return np.asarray(samples ^ (-sent if design.arithmetic.soft else sent))

    @cached_property
    def power_on(self) -> PowerOn:
        """The noise is such that frames take several iterations."""
        design, frames = self.design, 8 * len(self.frames) - 8
        reach = 0.55 if design.arithmetic.soft else 0.25
        table = noise.noise_table(design, reach * capacity_crossover(design.framing.rate))
        counts = {"bit_errors": 0, "iterations": 0}
        for frame in range(frames):
            result = decode_samples(design, self.received(table, None, frame))
            counts["bit_errors"] += int(
                (result.bits != self.results[frame % len(self.frames)]).sum()
            )
            counts["iterations"] += result.iterations
        return PowerOn(table, frames, counts)
