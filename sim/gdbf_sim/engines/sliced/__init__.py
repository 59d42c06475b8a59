"""Bit flipping on as many frames at once as a vector has bits.

Each bit of a vector register is a lane that holds one frame, and one pass over the nodes advances
all lanes. In a step, idle lanes take new frames, the syndrome is computed, adders give each bit its
energy, and the lowest is found a digit at a time. The node degrees, the weights, the momentum and
the sample width are compiled in. The graph, delta, p and the LFSR are tables.
"""

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Fixed, Record, aligned_zeros, packed_zeros, target
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sliced import lanes, rescoring, step
from gdbf_sim.engines.sliced.layout import BLOCK, layout
from gdbf_sim.engines.sliced.scoring import scoring
from gdbf_sim.engines.sources import Numbers, Source, chunk_fields

_MOST_BYTES = 200_000_000
_MOST_UNROLLED = 1000
"""Edges in one node of each degree. More would take seconds to compile."""


class SlicedDecoder:
    """A design's bit-sliced decoder. Nothing is compiled until `decode`."""

    def __init__(self, code: Code, rule: FlipRule) -> None:
        self._code, self._rule = code, rule
        self._words = target().vector_bytes // 8
        self._layout = layout(code, self._words)
        self.scoring, self._margin = scoring(rule, self._layout.bit_degrees)
        self._rescores = target().ternary and self.scoring.flips == "near top"

    @property
    def practical(self) -> bool:
        """False for a design too large to unroll or to hold."""
        planes = 2 + self.scoring.history + self.scoring.magnitude_bits + self.scoring.width
        size = (planes * self._code.n + self._code.m + 2 * self._rule.window) * self._words * 8
        unrolled = sum(self._layout.bit_degrees) + sum(self._layout.check_degrees)
        return size <= _MOST_BYTES and unrolled <= _MOST_UNROLLED

    def decode(self, source: Source, frames: Numbers, results: Record, leave: int = 0) -> Numbers:
        """Decode the numbered frames into `results`, but for up to `leave`, which are returned."""
        rule, state = self._rule, self._state(source.syndromes)
        graph, planes, outputs = Fixed(self._layout.tables), Fixed(state), Fixed(results)
        parts = (
            step.find_syndrome.bind(graph, planes, degrees=self._layout.check_degrees),
            (rescoring if self._rescores else step).flip_step.bind(
                graph, planes, scoring=self.scoring
            ),
        )
        settings = Record(
            max_iterations=rule.max_iterations,
            history=self.scoring.history,
            randomised=self.scoring.randomised,
            enables=np.ones(1, np.uint8) if rule.enables is None else rule.enables,
            window=rule.window,
            random_after=rule.random_after,
        )
        numbers = Fixed(settings)
        for which, given in source.chunks(frames):
            chunk = Record(
                numbers=which,
                count=len(which),
                taken=np.zeros(1, np.int64),
                may_remain=leave if which[-1] == frames[-1] else 64 * self._words,
                **chunk_fields(given),
            )
            soft = self.scoring.magnitude_bits
            lanes.run(graph, planes, numbers, chunk, outputs, *parts, magnitude_bits=soft)
            del chunk, given  # The next chunk then takes the same memory, which is in the cache.
            if results.halt[0]:
                break
        live = np.unpackbits(state.live.view(np.uint8), bitorder="little")
        return np.sort(state.frame[live == 1])

    def _state(self, syndromes: bool) -> Record:
        """Everything in planes has one bit for each lane."""
        graph, score, words = self._layout.tables, self.scoring, self._words
        n, window, count = padded(self._code.n), self._rule.window, 64 * self._words
        shares = np.zeros(n, np.int64) if self._rule.shares is None else self._rule.shares
        pitch = n + 6  # Whole cache lines, and steps of the history do not share cache sets.
        planes = {
            "x": n,
            "disagrees": n,
            "channel": n * score.magnitude_bits,
            "history": pitch * score.history,
            "syndrome": self._code.m,
            "scores": (BLOCK if score.flips == "top" else n) * score.width,
            "block_tops": graph.block_count * score.width,
            "changes": score.width,
            "remembered": score.history,
            "window": window + 1,
            "enabled": window,
            **dict.fromkeys(("live", "fresh", "unsatisfied", "nonzero", "certain", "stopped"), 1),
        }
        if self._rescores:
            planes |= {"history": n * (score.counter_bits + 1), "disagrees": 0, "scores": 0}
        if syndromes:
            planes["target"] = padded(self._code.m)
        return Record(
            **packed_zeros({name: size * words for name, size in planes.items()}),
            pitch=pitch * words,
            margin=self._margin,
            shares=shares[graph.original] * words,
            now=np.zeros(1, np.int64),
            frame=np.zeros(count, np.int64),
            born=aligned_zeros(count, np.uint32),
            ages=aligned_zeros(64, np.uint32),
            entering=aligned_zeros(64, np.uint8),
            row_starts=np.zeros(8 * words, np.int64),
            tile=aligned_zeros(16 * 8 * words, np.int16),
        )
