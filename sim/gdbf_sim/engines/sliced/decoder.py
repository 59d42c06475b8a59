"""What the bit-sliced decoders of all rules share: the lanes, and the feeding of frames to them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Call, Fixed, Record, aligned_zeros, packed_zeros, target
from gdbf_sim.engines.sliced import lanes
from gdbf_sim.engines.sliced.layout import WORD_LANES, PlaneLayout
from gdbf_sim.engines.sliced.refill import TILE
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields

_MOST_BYTES = 200_000_000
_MOST_UNROLLED = 1000
"""The most edges in one node of each degree together. More would take seconds to compile."""


def plane_words() -> int:
    """Return the number of 64-bit words in a plane on this CPU."""
    return target().vector_bytes // 8


class StepKernels(NamedTuple):
    """The kernels of a step, in their order."""

    find_syndrome: Call
    """Sets in `unsatisfied` the lanes whose syndrome is not zero."""
    prepare: Call
    flip: Call
    """Flips bits only in the `live` lanes, and sets in `nonzero` those that then hold a one."""


class LaneDecoder(ABC):
    """A design's bit-sliced decoder. Nothing is compiled until `decode`.

    A rule adds its own planes and arrays to the state, and the kernels that make up a step.
    `compiled_in` stands for all of the design that those kernels are compiled for.
    """

    def __init__(
        self, layout: PlaneLayout, compiled_in: Hashable, magnitude_bits: int, max_iterations: int
    ) -> None:
        self.layout = layout
        self.compiled_in = compiled_in
        self.magnitude_bits = magnitude_bits
        self.max_iterations = max_iterations
        self.words = plane_words()

    @abstractmethod
    def rule_planes(self) -> Mapping[str, int]:
        """Return the number of planes in each array that the rule adds to the state."""

    def rule_arrays(self) -> Record:
        """Return the rest of what the rule adds to the state."""
        return Record()

    @abstractmethod
    def step_kernels(self, graph: Fixed, state: Fixed) -> StepKernels:
        """Return the kernels of a step."""

    @abstractmethod
    def serial_advantage(self, source: Source) -> float:
        """Return how fast the rule's serial kernel is on such frames, where 1 is usual."""

    @property
    def practical(self) -> bool:
        """Whether the design is small enough to unroll and to hold."""
        state_bytes = sum(self._planes(has_target=False).values()) * target().vector_bytes
        unrolled = sum(self.layout.bit_degrees) + sum(self.layout.check_degrees)
        return state_bytes <= _MOST_BYTES and unrolled <= _MOST_UNROLLED

    def decode(self, source: Source, frames: Numbers, results: Record, leave: int = 0) -> Numbers:
        """Decode the numbered frames into `results`. Up to `leave` are returned unfinished."""
        graph = Fixed(self.layout.tables)
        state = Fixed(self._state(source.syndromes))
        outputs = Fixed(results)
        step = Record(**self.step_kernels(graph, state)._asdict(), limit=self.max_iterations)

        for numbers, received in source.chunks(frames):
            is_last = numbers[-1] == frames[-1]
            chunk = Record(
                numbers=numbers,
                count=len(numbers),
                taken=np.zeros(1, np.int64),
                may_remain=leave if is_last else WORD_LANES * self.words,
                **chunk_fields(received),
            )
            magnitude_bits = self.magnitude_bits
            call = lanes.run.bind(graph, state, step, chunk, outputs, magnitude_bits=magnitude_bits)
            run_kernel(call, results)
            # The next chunk then takes the same memory, which is in the cache.
            del call, chunk, received
            if results.halt[0]:
                break
        return _frames_in_flight(state.argument)

    def _state(self, has_target: bool) -> Record:
        """Return the planes, and the arrays with which frames enter and leave their lanes."""
        plane_bytes = target().vector_bytes
        lane_count = WORD_LANES * self.words
        planes = self._planes(has_target)
        return Record(
            **packed_zeros({name: count * self.words for name, count in planes.items()}),
            **vars(self.rule_arrays()),
            now=np.zeros(1, np.int64),  # The steps taken so far.
            frame=np.zeros(lane_count, np.int64),  # The number of each lane's frame.
            born=aligned_zeros(lane_count, np.uint32),  # The step at which it entered.
            row_starts=np.zeros(plane_bytes, np.int64),
            tile=aligned_zeros(TILE * plane_bytes, np.int16),
        )

    def _planes(self, has_target: bool) -> dict[str, int]:
        """Return the number of planes in each array of the state."""
        n = self.layout.tables.n
        m = self.layout.tables.m
        planes = {
            "x": n,  # The decisions.
            "channel": n * self.magnitude_bits,  # The samples' magnitudes, inverted.
            "syndrome": m,
            "live": 1,  # The lanes that hold a frame.
            "fresh": 1,  # The lanes whose frame entered in this step.
            "unsatisfied": 1,  # The lanes whose syndrome is not zero.
            "nonzero": 1,  # The lanes whose decisions hold a one.
            "stopped": 1,  # The lanes whose frame ends in this step.
            **self.rule_planes(),
        }
        if has_target:
            planes["target"] = m  # The syndrome to decode toward.
        return planes


def _frames_in_flight(state: Record) -> Numbers:
    live = np.unpackbits(state.live.view(np.uint8), bitorder="little")
    return np.sort(state.frame[live == 1])
