"""How a core whose nodes take turns lays a frame out, and the timing of its ways in and out.

Each block column of Z bits has Z / fold nodes, so it fills `fold` words of RAM. A *group* is some
block columns that load side by side. A gearbox regroups the beats of the input stream into the
words of one group after another, and a second one turns the words of the result into beats.
"""

from __future__ import annotations

from collections import deque
from functools import lru_cache
from math import gcd
from typing import TYPE_CHECKING

import numpy as np

from gdbf_model.codes.structure import circulants
from gdbf_model.cores.gearbox import ZERO, GearModel, GearPlan
from gdbf_model.integers import ceil_div

if TYPE_CHECKING:
    from gdbf_model.design import Design

_LEAST_GROUPS = 4
"""Loading gains nothing from taking fewer passes than this."""
_OUTPUT_BANKS = 2
"""The groups that the way out can hold: one is written while another is read."""
_WRITE_DELAY = 2
"""The clocks after its last word is written until a bank can be read."""


class Folding:
    """The sizes that follow from `fold` and `lanes`."""

    def __init__(self, design: Design) -> None:
        structure = circulants(design.code)
        assert structure is not None, "a design with a fold has circulants"
        self.circulants = structure
        self.fold = design.fold
        self.columns = structure.shape[1]
        self.nodes = structure.z // design.fold
        """The nodes in each block column."""
        self.group = self._group_size(design.lanes)
        """The block columns in a group."""
        self.groups = ceil_div(self.columns, self.group)

        framing = design.framing
        group_bits = self.group * structure.z
        word_bits = self.group * self.nodes
        sources = np.full(self.groups * group_bits, ZERO)
        sources[framing.sent] = np.arange(len(framing.sent))
        self.gears_in = GearPlan.of(design.lanes, word_bits, design.frame_beats, sources.tolist())

        self.groups_out = int(framing.kept[-1]) // group_bits + 1
        """The groups up to the last that has a bit of the output."""
        words_out = self.groups_out * design.fold
        self.gears_out = GearPlan.of(word_bits, design.lanes, words_out, framing.kept.tolist())

    def _group_size(self, lanes: int) -> int:
        """Return the fewest block columns that keep up with the stream, or else the most that help.

        A count that shares no factor with the fold spreads every access evenly over as many RAMs.
        """
        largest = ceil_div(self.columns, _LEAST_GROUPS)
        usable = [size for size in range(1, largest + 1) if gcd(size, self.fold) == 1]
        for size in usable:
            if size * self.nodes >= lanes:
                return size
        return usable[-1]


folding_of = lru_cache(maxsize=8)(Folding)


class FoldedInput:
    """The way in. A frame is `loaded` in RAM one pass after its last word leaves the gearbox."""

    def __init__(self, folding: Folding) -> None:
        self._fold = folding.fold
        self._gears = GearModel(folding.gears_in)
        self._clocks_to_load = 0
        self.loaded = False

    @property
    def ready(self) -> bool:
        return self._gears.ready(sink_ready=True)

    def clock(self, taken: bool, start: bool) -> None:
        if self._clocks_to_load == 1:
            self.loaded = True
        elif start:
            self.loaded = False

        if self._gears.valid and self._gears.last:
            self._clocks_to_load = self._fold
        elif self._clocks_to_load > 0:
            self._clocks_to_load -= 1
        self._gears.clock(taken, sink_ready=True)


class FoldedOutput:
    """The way out. The result is copied a group at a time into banks of RAM, and read from there.

    The copying starts `unloaded` clocks after the exchange that brought the result to its store.
    """

    def __init__(self, folding: Folding, unloaded: int) -> None:
        self._fold = folding.fold
        self._words = folding.groups_out * folding.fold
        self._start_delay = folding.fold + unloaded
        self._gears = GearModel(folding.gears_out)

        self._clocks_to_start = 0
        self._words_to_write = 0
        self._read_address = 0
        self._banks_in_use = 0
        self._banks_readable = 0
        self._bank_completed = deque([False] * _WRITE_DELAY)
        """Whether a bank got its last word, for each of the last few clocks."""
        self._has_word = False
        """Whether a word that was read waits for the gearbox."""

    @property
    def valid(self) -> bool:
        return self._gears.valid

    def clock(self, finished: bool, sink_ready: bool) -> None:
        gearbox_ready = self._gears.ready(sink_ready)
        self._gears.clock(self._has_word, sink_ready)

        # Both sides decide on the counts of banks as they were before this edge.
        has_free_bank = self._banks_in_use < _OUTPUT_BANKS
        self._read(gearbox_ready)
        self._write(has_free_bank)

        if self._clocks_to_start == 1:
            self._words_to_write = self._words
        if finished:
            self._clocks_to_start = self._start_delay
        elif self._clocks_to_start > 0:
            self._clocks_to_start -= 1

    def _read(self, gearbox_ready: bool) -> None:
        if gearbox_ready:
            self._has_word = False
        if self._has_word or self._banks_readable == 0:
            return
        self._has_word = True
        self._read_address = (self._read_address + 1) % self._fold
        if self._read_address == 0:
            self._banks_in_use -= 1
            self._banks_readable -= 1

    def _write(self, has_free_bank: bool) -> None:
        needs_bank = self._words_to_write % self._fold == 0
        completes_bank = False
        if self._words_to_write > 0 and (has_free_bank or not needs_bank):
            if needs_bank:
                self._banks_in_use += 1
            self._words_to_write -= 1
            completes_bank = self._words_to_write % self._fold == 0

        self._bank_completed.append(completes_bank)
        if self._bank_completed.popleft():
            self._banks_readable += 1
