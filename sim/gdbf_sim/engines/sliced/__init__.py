"""Bit flipping on as many frames at once as a vector has bits.

Each bit of a vector register is a lane that holds one frame. A plane is such a vector: one bit of
the decoder's state, in all lanes. One pass over the nodes, a step, advances all lanes.

In a step, idle lanes take new frames, the syndrome is computed, and adders give each bit a score
that is high where its energy is low. The node degrees, the weights, the momentum and the sample
width are compiled in. The graph is a table.

`decoder`, `lanes`, `refill`, `layout`, `logic` and `tables` serve every rule. This module adds the
paper's rule, with `syndrome`, `scoring`, `windows`, `step` and `rescoring`. It finds the highest
score a digit at a time, and has delta, p and the LFSR as tables.
"""

import numpy as np

from gdbf_sim.engines.flip_rule import FlipRule
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Fixed, Record, aligned_zeros, target
from gdbf_sim.engines.sliced import rescoring, step, windows
from gdbf_sim.engines.sliced.decoder import LaneDecoder, StepKernels, plane_words
from gdbf_sim.engines.sliced.layout import BLOCK, WORD_LANES, block_layout
from gdbf_sim.engines.sliced.scoring import scoring_of
from gdbf_sim.engines.sliced.syndrome import find_syndrome
from gdbf_sim.engines.sources import Source

_HISTORY_GAP = 6
"""Planes between the history's steps: whole cache lines, so that they do not share cache sets."""


class SlicedDecoder(LaneDecoder):
    """The bit-sliced decoder of the paper's rule."""

    def __init__(self, rule: FlipRule) -> None:
        layout = block_layout(rule.code, plane_words())
        scoring, self._margin = scoring_of(rule, layout.bit_degrees)
        super().__init__(layout, scoring, scoring.magnitude_bits, rule.max_iterations)
        self.scoring = scoring
        self._rule = rule
        self._rescores = target().ternary and scoring.flips == "near top"
        self._history_pitch = padded(rule.code.n) + _HISTORY_GAP

    def serial_advantage(self, source: Source) -> float:
        # A fixed threshold can flip half the bits in every step, which only slicing makes cheap.
        return 0 if self._rule.delta is None else 1

    def rule_planes(self) -> dict[str, int]:
        scoring = self.scoring
        n = padded(self._rule.code.n)
        scored_bits = BLOCK if scoring.flips == "top" else n
        planes = {
            "disagrees": n,  # Whether each bit differs from the sign of its sample.
            "history": self._history_pitch * scoring.history,  # A ring of the last steps' flips.
            "scores": scored_bits * scoring.width,
            "block_tops": self.layout.tables.block_count * scoring.width,
            "changes": scoring.width,
            "remembered": scoring.history,
            "window": self._rule.window + 1,
            "enabled": self._rule.window,
            "certain": 1,  # The lanes that have not yet reached `random_after`.
        }
        if self._rescores:
            planes["history"] = n * (scoring.counter_bits + 1)
            planes["disagrees"] = 0
            planes["scores"] = 0
        return planes

    def rule_arrays(self) -> Record:
        rule = self._rule
        shares = np.zeros(rule.code.n, np.int64) if rule.shares is None else rule.shares
        return Record(
            pitch=self._history_pitch * self.words,
            margin=self._margin,
            shares=shares[self.layout.tables.original] * self.words,
            ages=aligned_zeros(WORD_LANES, np.uint32),
            entering=aligned_zeros(WORD_LANES, np.uint8),
        )

    def step_kernels(self, graph: Fixed, state: Fixed) -> StepKernels:
        rule = self._rule
        settings = Record(
            max_iterations=rule.max_iterations,
            history=self.scoring.history,
            randomised=self.scoring.randomised,
            enables=np.ones(1, np.uint8) if rule.enables is None else rule.enables,
            window=rule.window,
            random_after=rule.random_after,
        )
        flip_step = rescoring.flip_step if self._rescores else step.flip_step
        return StepKernels(
            find_syndrome=find_syndrome.bind(graph, state, degrees=self.layout.check_degrees),
            prepare=windows.move.bind(state, settings),
            flip=flip_step.bind(graph, state, scoring=self.scoring),
        )
