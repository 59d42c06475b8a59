"""The encoder's ports and schedule, and its cycle model.

The *head* of a frame, which has only information, passes straight through. Meanwhile the encoder
sums the syndrome of the information. A *solver* then turns that syndrome into the parity bits, and
the *tail* of the frame follows. docs/reference/encoder.md has more.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.cycle.framer import Beat, FramerModel
from gdbf_model.cycle.packing import pack, unpack, whole_bytes
from gdbf_model.cycle.ports import Inputs, Outputs
from gdbf_model.design.views import Link
from gdbf_model.integers import ceil_div

_MOST_TERMS = 21
"""The most terms that the solver sums in a clock, if it has the choice. Each costs logic."""
_SOLVER_DELAY = 3
"""The clocks that the solver takes besides its steps."""
_FREE_BITS_DELAY = 3
"""The further clocks in which it sets the bits that H leaves free, if there are any."""
_OUTPUT_REGISTERS = 2


@dataclass(frozen=True)
class EncoderStreams:
    """The widths of an encoder's ports, the packing of its beats, and the clocks between them."""

    design: Link

    inputs = Inputs._fields
    outputs = ("s_axis_tready", "m_axis_tvalid", "m_axis_tdata", "m_axis_tlast")

    @cached_property
    def widths(self) -> dict[str, int]:
        """The width of every port but `clk`."""
        widths = dict.fromkeys(self.inputs + self.outputs, 1)
        widths["s_axis_tdata"] = whole_bytes(self.design.lanes)
        widths["m_axis_tdata"] = whole_bytes(self.design.lanes)
        return widths

    @cached_property
    def beats(self) -> int:
        """The beats of information that go in for a frame."""
        return ceil_div(self.design.framing.k, self.design.lanes)

    @cached_property
    def frame_beats(self) -> int:
        """The beats that come out for a frame."""
        return self.design.frame_beats

    @cached_property
    def head_beats(self) -> int:
        """The beats before the first that has a parity bit, which need not wait for the rest."""
        framing = self.design.framing
        is_information = np.isin(framing.sent, framing.information)
        first_parity = int(is_information.argmin())
        return first_parity // self.design.lanes

    @cached_property
    def z(self) -> int:
        """The size of the circulants, or 1 if there are none."""
        structure = circulants(self.design.code)
        return structure.z if structure else 1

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
        """The code bits that the solver holds in rings: block columns that are mostly parity."""
        parity_by_column = np.bincount(self.parity // self.z)
        if self.design.encoding == "circulant":
            least = 1  # No block column has both information and parity in this encoding.
        else:
            least = min(self.z // 2 + 1, parity_by_column.max())
        return np.flatnonzero(np.repeat(parity_by_column >= least, self.z))

    @cached_property
    def free_bits(self) -> Integers:
        """The bits in the solver's rings that H leaves free."""
        return np.setdiff1d(self.ringed, self.parity)

    @cached_property
    def loose(self) -> Integers:
        """The parity bits that are outside the solver's rings."""
        return np.setdiff1d(self.parity, self.ringed)

    @cached_property
    def stride(self) -> int:
        """How many syndrome bits of each block row the solver takes in a clock."""
        code = self.design.code
        redundant_checks = code.m - code.rank
        other_terms = len(self.free_bits) + len(self.loose) + redundant_checks
        block_rows = code.m // self.z
        affordable = (_MOST_TERMS - other_terms) // block_rows
        return max(min(affordable, self.z, self.design.lanes), 1)

    @property
    def steps(self) -> int:
        """The clocks in which the solver takes the whole syndrome."""
        return ceil_div(self.z, self.stride)

    @property
    def solve_cycles(self) -> int:
        """The clocks between taking the last beat in and queuing the first that has parity."""
        cycles = self.steps + _SOLVER_DELAY
        if len(self.free_bits) > 0:
            cycles += _FREE_BITS_DELAY
        return cycles

    @property
    def latency(self) -> int:
        """The clocks from a frame's last beat in to its first out with parity, the sink ready."""
        return self.solve_cycles + 2  # One clock queues that beat, and the next one offers it.

    @property
    def frame_cycles(self) -> int:
        """The clocks from one frame to the next, with neither stream stalling."""
        tail_beats = self.frame_beats - self.head_beats
        return self.beats + self.solve_cycles + tail_beats

    def pack_information(self, bits: ArrayLike) -> list[int]:
        """Return the `s_axis_tdata` beats of k bits."""
        return pack(self.design, bits, self.design.framing.k)

    def encoded(self, beats: list[int]) -> list[int]:
        """Return the `m_axis_tdata` beats for these `s_axis_tdata` beats. Missing ones are 0."""
        framing = self.design.framing
        information = unpack(self.design, beats, framing.k)
        return pack(self.design, framing.encode(information), framing.length)

    def head_beat(self, index: int, beat: int) -> int:
        """Return what comes out for a beat of the head, which only the randomiser changes."""
        lanes = self.design.lanes
        start = index * lanes
        sequence = self.design.framing.sequence[start : start + lanes]
        bits = unpack(self.design, [beat], lanes) ^ sequence
        return pack(self.design, bits, lanes)[0]


class _OutputBeat(NamedTuple):
    data: int
    last: bool


class EncoderCycleModel:
    """Predicts the encoder's output ports on every clock, as `CycleModel` does the decoder's."""

    def __init__(self, design: Link) -> None:
        self._streams = EncoderStreams(design)
        self._reset()

    def _reset(self) -> None:
        self._framer = FramerModel(self._streams.beats, self._streams.design.tlast)
        self._information: list[int] = []
        self._solving_left = 0
        self._tail: deque[int] = deque()
        self._closes = True
        self._output: deque[_OutputBeat] = deque()
        """The beats in the registers before the output port."""

    @property
    def phase(self) -> str:
        """What the encoder is doing: one of idle, loading, solving and unloading."""
        if self._solving_left > 0 and self._tail:
            return "solving"
        if self._tail:
            return "unloading"
        if self._information:
            return "loading"
        return "idle"

    @property
    def outputs(self) -> Outputs:
        """The output ports in the present cycle."""
        has_room = len(self._output) < _OUTPUT_REGISTERS
        ready = int(self._framer.tready(has_room and not self._tail))
        if not self._output:
            return Outputs(ready)
        beat = self._output[0]
        return Outputs(ready, m_axis_tvalid=1, m_axis_tdata=beat.data, m_axis_tlast=int(beat.last))

    def clock(self, inputs: Inputs) -> None:
        """Apply one rising edge of `clk`."""
        if inputs.rst:
            self._reset()
            return
        offer = None
        if inputs.s_axis_tvalid:
            offer = Beat(inputs.s_axis_tdata, bool(inputs.s_axis_tlast))
        has_room = len(self._output) < _OUTPUT_REGISTERS
        beat = self._framer.clock(offer, has_room and not self._tail)

        if self._output and inputs.m_axis_tready:
            self._output.popleft()
        if self._solving_left > 0:
            self._solving_left -= 1
        elif self._tail and has_room:
            data = self._tail.popleft()
            self._output.append(_OutputBeat(data, last=self._closes and not self._tail))
        elif beat:
            self._take(beat)

    def _take(self, beat: Beat) -> None:
        streams = self._streams
        index = len(self._information)
        if index < streams.head_beats:
            self._output.append(_OutputBeat(streams.head_beat(index, beat.data), last=False))
        self._information.append(beat.data)
        if len(self._information) < streams.beats:
            return

        self._tail.extend(streams.encoded(self._information)[streams.head_beats :])
        self._information = []
        self._solving_left = streams.solve_cycles
        self._closes = beat.closes
