"""The encoder's ports and schedule, and its cycle model."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.cycle.framer import Beat, FramerModel
from gdbf_model.cycle.ports import Inputs, Outputs, pack, unpack, whole_bytes
from gdbf_model.design.views import Link

_TERMS = 21
"""The most that the solver sums in a clock if it has the choice: they cost a LUT4 a parity bit."""


@dataclass(frozen=True)
class EncoderStreams:
    """The widths of an encoder's ports, the packing of its beats, and the clocks between them."""

    design: Link

    inputs = Inputs._fields
    outputs = ("s_axis_tready", "m_axis_tvalid", "m_axis_tdata", "m_axis_tlast")

    @cached_property
    def widths(self) -> dict[str, int]:
        """The width of every port but `clk`."""
        data = dict.fromkeys(("s_axis_tdata", "m_axis_tdata"), whole_bytes(self.design.lanes))
        return dict.fromkeys(self.inputs + self.outputs, 1) | data

    @cached_property
    def beats(self) -> int:
        """Beats of information in a frame."""
        return -(-self.design.framing.k // self.design.lanes)

    @cached_property
    def frame_beats(self) -> int:
        """Beats that come out for them."""
        return -(-self.design.framing.length // self.design.lanes)

    @cached_property
    def head_beats(self) -> int:
        """The beats before the first that has a parity bit. They need not wait for the rest."""
        framing = self.design.framing
        return int(np.isin(framing.sent, framing.information).argmin()) // self.design.lanes

    @cached_property
    def z(self) -> int:
        """The size of the circulants: 1 if there are none."""
        found = circulants(self.design.code)
        return found.z if found else 1

    @property
    def full_encoding(self) -> str:
        """The encoding that uses every dimension of the code, of which the design's is a part."""
        return "latest" if self.design.encoding == "latest" else "earliest"

    @cached_property
    def parity(self) -> Integers:
        """The code bits that `full_encoding` works out."""
        code = self.design.code
        return np.setdiff1d(np.arange(code.n), information_bits(code, self.full_encoding))

    @cached_property
    def ringed(self) -> Integers:
        """The code bits that the solver holds in rings: block columns that are mostly parity.

        The circulant encoding has no information beside parity, so there a little is enough.
        """
        counts = np.bincount(self.parity // self.z)
        least = 1 if self.design.encoding == "circulant" else min(self.z // 2 + 1, counts.max())
        return np.flatnonzero(np.repeat(counts >= least, self.z))

    @cached_property
    def free_bits(self) -> Integers:
        """The bits in those rings that H leaves free."""
        return np.setdiff1d(self.ringed, self.parity)

    @cached_property
    def loose(self) -> Integers:
        """The parity bits outside them."""
        return np.setdiff1d(self.parity, self.ringed)

    @cached_property
    def stride(self) -> int:
        """The syndrome bits of each block row that the solver takes in a clock."""
        code = self.design.code
        others = len(self.free_bits) + len(self.loose) + code.m - code.rank
        return max(min((_TERMS - others) // (code.m // self.z), self.z, self.design.lanes), 1)

    @property
    def steps(self) -> int:
        """The clocks in which it takes them."""
        return -(-self.z // self.stride)

    @property
    def solve_cycles(self) -> int:
        """The clocks between taking the last beat in and queuing the first that has parity."""
        return self.steps + (6 if len(self.free_bits) else 3)

    @property
    def latency(self) -> int:
        """The clocks from a frame's last beat in to its first out with parity, the sink ready."""
        return self.solve_cycles + 2

    @property
    def frame_cycles(self) -> int:
        """The clocks from one frame to the next, with neither stream stalling."""
        return self.beats + self.solve_cycles + self.frame_beats - self.head_beats

    def pack_information(self, bits: ArrayLike) -> list[int]:
        """The `s_axis_tdata` beats of k bits."""
        return pack(self.design, bits, self.design.framing.k)

    def encoded(self, beats: list[int]) -> list[int]:
        """The `m_axis_tdata` beats for these `s_axis_tdata` beats. Missing ones count as 0."""
        design, framing = self.design, self.design.framing
        return pack(design, framing.encode(unpack(design, beats, framing.k)), framing.length)

    def head_beat(self, index: int, beat: int) -> int:
        """What comes out for one of the `head_beats`."""
        design, lanes = self.design, self.design.lanes
        added = design.framing.sequence[index * lanes :][:lanes]
        return pack(design, unpack(design, [beat], lanes) ^ added, lanes)[0]


class EncoderCycleModel:
    """Predicts the encoder's output ports on every clock, as `CycleModel` does the decoder's."""

    def __init__(self, design: Link) -> None:
        self._streams = EncoderStreams(design)
        self._reset()

    def _reset(self) -> None:
        self._framer = FramerModel(self._streams.beats, self._streams.design.tlast)
        self._beats: list[int] = []
        self._solving, self._closes = 0, True
        self._tail: deque[int] = deque()
        self._queue: deque[tuple[int, int]] = deque()
        """The beats, with their `tlast`, in the two registers before the output."""

    @property
    def phase(self) -> str:
        """One of idle, loading, solving and unloading."""
        if self._tail:
            return "solving" if self._solving else "unloading"
        return "loading" if self._beats else "idle"

    @property
    def outputs(self) -> Outputs:
        ready = int(self._framer.tready(not self._tail and len(self._queue) < 2))
        return Outputs(ready, 1, *self._queue[0]) if self._queue else Outputs(ready)

    def clock(self, inputs: Inputs) -> None:
        """Apply one rising edge of `clk`."""
        if inputs.rst:
            self._reset()
            return
        data, room = inputs.s_axis_tdata, len(self._queue) < 2
        offer = Beat(data, bool(inputs.s_axis_tlast)) if inputs.s_axis_tvalid else None
        beat = self._framer.clock(offer, room and not self._tail)
        if self._queue and inputs.m_axis_tready:
            self._queue.popleft()
        if self._solving:
            self._solving -= 1
        elif self._tail and room:
            self._queue.append((self._tail.popleft(), int(self._closes and not self._tail)))
        elif beat:
            self._take(beat)

    def _take(self, beat: Beat) -> None:
        streams = self._streams
        if len(self._beats) < streams.head_beats:
            self._queue.append((streams.head_beat(len(self._beats), beat.data), 0))
        self._beats.append(beat.data)
        if len(self._beats) == streams.beats:
            self._tail.extend(streams.encoded(self._beats)[streams.head_beats :])
            self._beats, self._solving, self._closes = [], streams.solve_cycles, beat.closes
