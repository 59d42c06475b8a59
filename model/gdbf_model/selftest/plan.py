"""The sizes and the frames of a design's self-test, which its gateware and the host both follow."""

import hashlib
import json
import math
import random
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbf_model.channels import capacity_crossover
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_model.cycle.ports import Streams
from gdbf_model.decoding.golden import decode_samples
from gdbf_model.design import Design
from gdbf_model.design.settings import without_unused
from gdbf_model.errors import GdbfError
from gdbf_model.integers import ceil_div
from gdbf_model.selftest import noise

FORMAT = 1
"""The version of the noise, the commands and the report."""
KEPT_FAILURES = 2
"""The board keeps the frame numbers of this many failures of each batch."""

_MOST_SAMPLE_BITS = 8
_MOST_LANES = 320
_DIGEST_BYTES = 4
_QUIET_ITERATIONS = [2] * 64
"""The iterations of a run of frames on a channel that is quiet enough to be worth a board."""
_BATCH_CLOCKS = 2**25
"""The clocks of the largest batch on a quiet channel, which is about a second on a board."""
_LEAST_BATCH_FRAMES = 64
_SPARE_CLOCKS = 16
_SHORT_FRAME = 2048
"""Up to this many bits, four frames are stored. Of longer frames, two are."""


class PowerOn(NamedTuple):
    """The test that runs with no host and no seed, and what it must count."""

    table: list[int]
    frames: int
    counts: dict[str, int]


@dataclass(frozen=True)
class SelfTestPlan:
    """The self-test of a design in its present mode."""

    design: Design

    def __post_init__(self) -> None:
        name = self.design.name
        if len(self.design.framing.punctured):
            raise GdbfError(f"{name}: the self-test sends every bit, and the code punctures some")
        bits = self.design.arithmetic.sample_bits
        if bits > _MOST_SAMPLE_BITS:
            limit = f"the self-test's noise has at most {_MOST_SAMPLE_BITS}"
            raise GdbfError(f"{name}: sample_bits = {bits}, and {limit}")

    @cached_property
    def digest(self) -> int:
        """A 32-bit number that changes if the design decodes otherwise or has other ports."""
        design = self.design.replace(mode="")
        keys_of_no_effect = {"name": "", "fabric": "", "fast_search": False}
        keys = without_unused(design.settings()) | keys_of_no_effect
        facts = [FORMAT, design.code.digest, self.design.mode_number, design.mode_names, keys]
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).digest()
        return int.from_bytes(digest[:_DIGEST_BYTES])

    @cached_property
    def streams(self) -> Streams:
        return Streams(self.design)

    @property
    def items(self) -> int:
        """The number of samples in a beat at the port."""
        return self.design.lanes * self.streams.parts

    @cached_property
    def _quiet_frame_clocks(self) -> float:
        return frame_cycles(self.design, _QUIET_ITERATIONS)

    @cached_property
    def lanes(self) -> int:
        """The number of samples that are drawn in a clock: as few as keep up with the core."""
        clocks_per_beat = max(math.floor(self._quiet_frame_clocks / self.streams.port_beats), 1)
        return min(ceil_div(self.items, clocks_per_beat), _MOST_LANES)

    @property
    def steps(self) -> int:
        """The number of clocks in which a beat is drawn."""
        return ceil_div(self.items, self.lanes)

    @property
    def _frame_steps(self) -> int:
        """The number of clocks in which a frame is drawn."""
        return self.steps * self.streams.port_beats

    @cached_property
    def largest_batch(self) -> int:
        """The most frames that a batch may have, which is a power of two."""
        frames = max(_BATCH_CLOCKS / self._quiet_frame_clocks, _LEAST_BATCH_FRAMES)
        return 1 << math.floor(math.log2(frames))

    @cached_property
    def slowest_frame(self) -> int:
        """A number of clocks that no frame reaches."""
        timing = timing_of(self.design)
        moving = timing.least_period + self._frame_steps + self.streams.syndrome_beats
        decoding = self.design.max_iterations * timing.step
        return 2 * (moving + timing.exchange) + decoding + _SPARE_CLOCKS

    @cached_property
    def counters(self) -> dict[str, int]:
        """The width of each count of a batch. A failure is the number of its frame."""
        frames = self.largest_batch
        greatest = {
            "frames": frames,
            "word_errors": frames,
            "undetected_errors": frames,
            "flagged_frames": frames,
            "bit_errors": frames * self.design.framing.out_length,
            "iterations": frames * self.design.max_iterations,
            "clocks": frames * self.slowest_frame,
        }
        for index in range(KEPT_FAILURES):
            greatest[f"failure_{index}"] = frames - 1
        return {name: count.bit_length() for name, count in greatest.items()}

    @cached_property
    def frames(self) -> Bits:
        """The frames that are sent in turn. They are not all zero, or a stuck bit would pass."""
        framing = self.design.framing
        count = 4 if framing.length <= _SHORT_FRAME else 2
        rng = random.Random(0)
        information = []
        for _ in range(count):
            information.append([rng.getrandbits(1) for _ in range(framing.k)])
        return framing.encode(information)

    @cached_property
    def results(self) -> Bits:
        """The bits that the core must put out for each of the `frames`."""
        framing = self.design.framing
        derandomised = self.frames ^ framing.sequence
        return framing.output_of(framing.by_code_bit(derandomised))

    def received(self, table: list[int], seed: int | None, frame: int) -> Integers:
        """Return the samples that the core is given in this frame of a batch."""
        design = self.design
        first_step = frame * self._frame_steps
        words = noise.uniform_words(design, self.lanes, seed, first_step, self._frame_steps)
        # A beat's last step may draw more than the beat needs, and the last beat may be padded.
        beats = words.reshape(self.streams.port_beats, -1)[:, : self.items]
        samples = noise.samples_of(design, table, beats.ravel()[: design.framing.length])

        # Where a 1 is sent, every bit of the sample is inverted.
        sent = self.frames[frame % len(self.frames)].astype(np.int64)
        inversion = -sent if design.arithmetic.soft else sent
        return np.asarray(samples ^ inversion)

    @cached_property
    def power_on(self) -> PowerOn:
        """The power-on test, whose noise is such that frames take several iterations."""
        design = self.design
        share_of_capacity = 0.55 if design.arithmetic.soft else 0.25
        crossover = share_of_capacity * capacity_crossover(design.framing.rate)
        table = noise.noise_table(design, crossover)

        frames = 8 * (len(self.frames) - 1)  # That is 24 short frames, or 8 long ones.
        bit_errors = 0
        iterations = 0
        for frame in range(frames):
            result = decode_samples(design, self.received(table, None, frame))
            expected = self.results[frame % len(self.frames)]
            bit_errors += int((result.bits != expected).sum())
            iterations += result.iterations
        return PowerOn(table, frames, {"bit_errors": bit_errors, "iterations": iterations})
