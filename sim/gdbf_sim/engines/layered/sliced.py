"""The layered rule on as many frames at once as a vector has bits. A step is one pass.

Each pass of a frame starts GAP slices further on than the one before, so frames of different ages
would visit different slices. But rotating every circulant by a slice maps the code onto itself. So
step t starts at slice GAP * t, and a frame that enters at step t is loaded rotated by that many
slices. All lanes then visit the same slice on every clock, and end their passes together. They
differ only in each clock's margin and action, which `controls` gathers into planes.

A rotation also moves the shortened bits. The planes therefore hold the whole code, and each lane
marks its own shortened bits in `frozen`.
"""

from functools import lru_cache

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import check_slice_numbers, slice_numbers
from gdbf_model.rules.layered.arithmetic import DELAY, GAP
from gdbf_sim.engines.graph import PADDING
from gdbf_sim.engines.jit import Fixed, Record
from gdbf_sim.engines.layered import controls, passes, syndrome, weighing
from gdbf_sim.engines.layered.clocks import clock_table
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.link import SentCode
from gdbf_sim.engines.sliced.decoder import LaneDecoder, StepKernels, plane_words
from gdbf_sim.engines.sliced.layout import PlaneLayout, plane_layout
from gdbf_sim.engines.sources import Source

_USUAL_SLICE_BITS = 8
"""With few flips, the serial kernel gains on the sliced one as a slice grows past this."""


class PassDecoder(LaneDecoder):
    """The bit-sliced decoder of the layered rule."""

    def __init__(self, rule: PassRule) -> None:
        layout = _turning_layout(rule.link, rule.whole, rule.schedule.layers, plane_words())
        weight_bits = rule.whole.m.bit_length() if rule.post.weight else 0
        compiled_in = rule.scores, weight_bits
        super().__init__(layout, compiled_in, rule.scores.magnitude_bits, rule.max_iterations)
        self._rule = rule
        self._weight_bits = weight_bits

    def serial_advantage(self, source: Source) -> float:
        if not source.sparse:
            return 1
        # Where few bits flip, a serial pass costs little more than reading its vectors.
        bits_in_a_vector = min(self._rule.whole.n // self._rule.schedule.layers, PADDING)
        return max(bits_in_a_vector / _USUAL_SLICE_BITS, 1)

    def rule_planes(self) -> dict[str, int]:
        graph = self.layout.tables
        scores = self._rule.scores
        planes = {
            "disagrees": graph.n,  # Whether each bit differs from the sign of its sample.
            "passes_left": graph.n * scores.counter_bits,  # How long its momentum will last.
            "history": graph.n * scores.history_bits,
            "weight": self._weight_bits,
            "lightness": self._rule.post.weight_age * weighing.LIGHTNESS_PLANES,
            "controls": graph.slices * controls.control_planes(scores),
            "flips": min(DELAY + 1, graph.slices) * graph.n // graph.slices,
        }
        if hasattr(graph, "shortened"):
            planes["frozen"] = graph.n
        return planes

    def rule_arrays(self) -> Record:
        return Record(with_ones=np.zeros(self.layout.tables.n + 1, np.int32))

    def step_kernels(self, graph: Fixed, state: Fixed) -> StepKernels:
        clocks = Fixed(clock_table(self._rule))
        flip = passes.run_pass.bind(
            graph, state, clocks, scores=self._rule.scores, weight_bits=self._weight_bits
        )
        return StepKernels(
            find_syndrome=syndrome.find_syndrome.bind(graph, state),
            prepare=controls.gather.bind(state, clocks),
            flip=flip,
        )


@lru_cache(maxsize=4)
def _turning_layout(link: SentCode, whole: Code, layers: int, words: int) -> PlaneLayout:
    """Lay the code out so that moving every node on by one slice rotates its circulants."""
    bit_order = np.lexsort((whole.column_weights, slice_numbers(whole, layers)))
    check_order = np.lexsort((whole.row_weights, check_slice_numbers(whole, layers)))
    layout = plane_layout(whole, bit_order, check_order, layers, link.numbers, words)
    layout.tables.turn = GAP
    is_shortened = ~np.isin(bit_order, link.numbers)
    if is_shortened.any():
        layout.tables.shortened = -is_shortened.astype(np.int64)  # A word of ones or of zeros.
    return layout
