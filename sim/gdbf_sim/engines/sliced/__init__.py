"""The paper's rule on as many frames at once as a vector has bits.

Each bit of a vector register is a lane that holds one frame. A plane is such a vector: one bit of
the decoder's state, in all lanes. One pass over the nodes, a step, advances all lanes.

In a step, idle lanes take new frames, the syndrome is computed, adders give each bit a score that
is high where its energy is low, and the highest score is found a digit at a time. The node degrees,
the weights, the momentum and the sample width are compiled in. The graph, delta, p and the LFSR are
tables.
"""

import numpy as np

from gdbf_sim.engines.flip_rule import FlipRule
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.halting import run_kernel
from gdbf_sim.engines.jit import Fixed, Record, aligned_zeros, packed_zeros, target
from gdbf_sim.engines.sliced import lanes, rescoring, step
from gdbf_sim.engines.sliced.layout import BLOCK, WORD_LANES, plane_layout
from gdbf_sim.engines.sliced.refill import TILE
from gdbf_sim.engines.sliced.scoring import scoring_of
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields

_MOST_BYTES = 200_000_000
_MOST_UNROLLED = 1000
"""The most edges in one node of each degree together. More would take seconds to compile."""
_HISTORY_GAP = 6
"""Planes between the history's steps: whole cache lines, so that they do not share cache sets."""


class SlicedDecoder:
    """A design's bit-sliced decoder. Nothing is compiled until `decode`."""

    def __init__(self, rule: FlipRule) -> None:
        self._rule = rule
        self._code = rule.code
        self._plane_bytes = target().vector_bytes
        self._words = self._plane_bytes // 8
        self._lane_count = WORD_LANES * self._words
        self._layout = plane_layout(rule.code, self._words)
        self.scoring, self._margin = scoring_of(rule, self._layout.bit_degrees)
        self._rescores = target().ternary and self.scoring.flips == "near top"

    @property
    def practical(self) -> bool:
        """Whether the design is small enough to unroll and to hold."""
        scoring = self.scoring
        planes_per_bit = 2 + scoring.history + scoring.magnitude_bits + scoring.width
        planes = planes_per_bit * self._code.n + self._code.m + 2 * self._rule.window
        unrolled = sum(self._layout.bit_degrees) + sum(self._layout.check_degrees)
        return planes * self._plane_bytes <= _MOST_BYTES and unrolled <= _MOST_UNROLLED

    def decode(self, source: Source, frames: Numbers, results: Record, leave: int = 0) -> Numbers:
        """Decode the numbered frames into `results`. Up to `leave` are returned unfinished."""
        graph = Fixed(self._layout.tables)
        state = Fixed(self._state(source.syndromes))
        settings = Fixed(self._settings())
        outputs = Fixed(results)
        find_syndrome = step.find_syndrome.bind(graph, state, degrees=self._layout.check_degrees)
        flip_kernel = rescoring.flip_step if self._rescores else step.flip_step
        flip_step = flip_kernel.bind(graph, state, scoring=self.scoring)

        for numbers, received in source.chunks(frames):
            is_last = numbers[-1] == frames[-1]
            chunk = Record(
                numbers=numbers,
                count=len(numbers),
                taken=np.zeros(1, np.int64),
                may_remain=leave if is_last else self._lane_count,
                **chunk_fields(received),
            )
            call = lanes.run.bind(
                graph,
                state,
                settings,
                chunk,
                outputs,
                find_syndrome,
                flip_step,
                magnitude_bits=self.scoring.magnitude_bits,
            )
            run_kernel(call, results)
            # The next chunk then takes the same memory, which is in the cache.
            del call, chunk, received
            if results.halt[0]:
                break
        return _frames_in_flight(state.argument)

    def _settings(self) -> Record:
        rule = self._rule
        return Record(
            max_iterations=rule.max_iterations,
            history=self.scoring.history,
            randomised=self.scoring.randomised,
            enables=np.ones(1, np.uint8) if rule.enables is None else rule.enables,
            window=rule.window,
            random_after=rule.random_after,
        )

    def _state(self, has_target: bool) -> Record:
        """Return the planes, and the arrays with which frames enter and leave their lanes."""
        words = self._words
        n = padded(self._code.n)
        history_pitch = n + _HISTORY_GAP
        planes = self._plane_counts(history_pitch, has_target)
        shares = np.zeros(n, np.int64) if self._rule.shares is None else self._rule.shares
        return Record(
            **packed_zeros({name: count * words for name, count in planes.items()}),
            pitch=history_pitch * words,
            margin=self._margin,
            shares=shares[self._layout.tables.original] * words,
            now=np.zeros(1, np.int64),  # The steps taken so far.
            frame=np.zeros(self._lane_count, np.int64),  # The number of each lane's frame.
            born=aligned_zeros(self._lane_count, np.uint32),  # The step at which it entered.
            ages=aligned_zeros(WORD_LANES, np.uint32),
            entering=aligned_zeros(WORD_LANES, np.uint8),
            row_starts=np.zeros(self._plane_bytes, np.int64),
            tile=aligned_zeros(TILE * self._plane_bytes, np.int16),
        )

    def _plane_counts(self, history_pitch: int, has_target: bool) -> dict[str, int]:
        """Return the number of planes in each array of the state."""
        scoring = self.scoring
        n = padded(self._code.n)
        scored_bits = BLOCK if scoring.flips == "top" else n
        planes = {
            "x": n,  # The decisions.
            "disagrees": n,  # Whether each bit differs from the sign of its sample.
            "channel": n * scoring.magnitude_bits,  # The samples' magnitudes, inverted.
            "history": history_pitch * scoring.history,  # A ring of the last steps' flips.
            "syndrome": self._code.m,
            "scores": scored_bits * scoring.width,
            "block_tops": self._layout.tables.block_count * scoring.width,
            "changes": scoring.width,
            "remembered": scoring.history,
            "window": self._rule.window + 1,
            "enabled": self._rule.window,
            "live": 1,  # The lanes that hold a frame.
            "fresh": 1,  # The lanes whose frame entered in this step.
            "unsatisfied": 1,  # The lanes whose syndrome is not zero.
            "nonzero": 1,  # The lanes whose decisions hold a one.
            "certain": 1,  # The lanes that have not yet reached `random_after`.
            "stopped": 1,  # The lanes whose frame ends in this step.
        }
        if self._rescores:
            planes["history"] = n * (scoring.counter_bits + 1)
            planes["disagrees"] = 0
            planes["scores"] = 0
        if has_target:
            planes["target"] = padded(self._code.m)  # The syndrome to decode toward.
        return planes


def _frames_in_flight(state: Record) -> Numbers:
    live = np.unpackbits(state.live.view(np.uint8), bitorder="little")
    return np.sort(state.frame[live == 1])
