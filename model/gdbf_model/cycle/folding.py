"""The shape of a folded core, and the timing of the paths into and out of its RAM.

docs/explanation/cores.md describes them.
"""

from collections import deque
from functools import lru_cache
from math import gcd

import numpy as np

from gdbf_model.codes.structure import circulants
from gdbf_model.cycle.gearbox import GearModel, GearPlan
from gdbf_model.cycle.pipeline import Folded, Layered
from gdbf_model.cycle.ports import Streams
from gdbf_model.decoding.scores import CoreScores
from gdbf_model.design import Design


class Folding:
    """The sizes that follow from `fold` and `lanes`."""

    def __init__(self, design: Design) -> None:
        found = circulants(design.code)
        assert found is not None, "a design with a fold has circulants"
        self.circulants, self.fold = found, design.fold
        self.columns = found.shape[1]
        self.nodes = found.z // design.fold
        """Nodes in each block column."""
        self.group = _group(design.lanes, self.nodes, self.columns, design.fold)
        """Block columns that load side by side."""
        self.groups = -(-self.columns // self.group)

        framing, size, width = design.framing, self.group * found.z, self.group * self.nodes
        sources = np.full(self.groups * size, -1)
        sources[framing.sent] = np.arange(len(framing.sent))
        self.groups_out = int(framing.kept[-1]) // size + 1
        self.gears_in = GearPlan.of(design.lanes, width, Streams(design).beats, sources.tolist())
        words_out = self.groups_out * design.fold
        self.gears_out = GearPlan.of(width, design.lanes, words_out, framing.kept.tolist())

        self.pipeline = (
            Layered(self.fold) if design.layers else Folded.of(self.fold, CoreScores(design))
        )


folding_of = lru_cache(maxsize=8)(Folding)


def _group(lanes: int, nodes: int, columns: int, fold: int) -> int:
    """As many as keep up with the stream, but no more than load a frame in four passes.

    A count that shares no factor with the fold spreads every access evenly over as many RAMs.
    """
    usable = [group for group in range(1, -(-columns // 4) + 1) if gcd(group, fold) == 1]
    return next((group for group in usable if group * nodes >= lanes), usable[-1])


class FoldedInput:
    """From the beats of a frame to the moment at which it is `loaded` in RAM."""

    def __init__(self, folding: Folding) -> None:
        self._fold, self._gears = folding.fold, GearModel(folding.gears_in)
        self._wait = 0
        self.loaded = False

    @property
    def ready(self) -> bool:
        return self._gears.ready(True)

    def clock(self, taken: bool, start: bool) -> None:
        self.loaded = self._wait == 1 or (self.loaded and not start)
        self._wait = (
            self._fold if self._gears.valid and self._gears.last else max(self._wait - 1, 0)
        )
        self._gears.clock(taken, True)


class FoldedOutput:
    """From the end of decoding to the beats of the result, through two groups of RAM."""

    def __init__(self, folding: Folding) -> None:
        self._folding, self._gears = folding, GearModel(folding.gears_out)
        self._wait = self._left = self._read = self._begun = self._filled = 0
        self._landing = deque([False, False])
        self._word = False

    @property
    def valid(self) -> bool:
        return self._gears.valid

    def clock(self, finished: bool, sink_ready: bool) -> None:
        fold = self._folding.fold
        passes_on = self._gears.ready(sink_ready)
        self._gears.clock(self._word, sink_ready)
        opens = self._left % fold == 0
        writes = self._left > 0 and not (opens and self._begun == 2)
        reads = self._filled > 0 and (passes_on or not self._word)
        self._word = reads or (self._word and not passes_on)
        self._read = (self._read + reads) % fold
        self._left -= writes
        emptied = reads and self._read == 0
        self._landing.append(writes and self._left % fold == 0)
        self._begun += (writes and opens) - emptied
        self._filled += self._landing.popleft() - emptied
        if self._wait == 1:
            self._left = self._folding.groups_out * fold
        self._wait = fold + self._folding.pipeline.unloaded if finished else max(self._wait - 1, 0)
