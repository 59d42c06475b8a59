"""The cycle model: when the golden model's results appear on the core's ports."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.design import Design
from gdbf_model.golden import Result, decode_samples
from gdbf_model.ports import Inputs, Outputs, Streams


@dataclass
class _Frame:
    result: Result
    framing_error: bool
    padding: int
    """Cycles still to spend on the beats that an early `tlast` left out."""
    steps: int
    """Flip steps still to take."""


class CycleModel:
    """Predicts every output port on every clock. It starts as the core does after a reset.

    Read `outputs` for the present cycle, then call `clock` with that cycle's inputs.
    No output depends on the inputs of the same cycle.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._streams = Streams(design)
        self._reset()

    def _reset(self) -> None:
        self._beats: list[int] = []
        self._waiting: _Frame | None = None
        self._decoding: _Frame | None = None
        self._sending: deque[tuple[int, int]] = deque()

    @property
    def phases(self) -> set[str]:
        """What the core is doing: any of loading, decoding and unloading."""
        doing = {
            "loading": self._beats or self._waiting,
            "decoding": self._decoding,
            "unloading": self._sending,
        }
        return {phase for phase, active in doing.items() if active}

    @property
    def outputs(self) -> Outputs:
        occupied = not self._design.buffered and (self._decoding or self._sending)
        ready = int(not (self._waiting or occupied))
        if not self._sending:
            return Outputs(ready)
        data, user = self._sending[0]
        return Outputs(ready, 1, data, int(len(self._sending) == 1), user)

    def clock(self, inputs: Inputs) -> None:
        """Apply one rising edge of `clk`."""
        if inputs.rst:
            self._reset()
            return
        before = self.outputs
        if before.m_axis_tvalid and inputs.m_axis_tready:
            self._sending.popleft()
        if frame := self._decoding:
            if frame.steps:
                frame.steps -= 1
            elif not before.m_axis_tvalid:
                user = Streams.tuser(frame.result, frame.framing_error)
                self._sending.extend((x, user) for x in self._streams.pack_bits(frame.result.bits))
                self._decoding = None
        # A buffer takes a cycle to hand its frame on. Without one, the frame is already in place.
        if self._design.buffered:
            self._start()
        if self._waiting and self._waiting.padding:
            self._waiting.padding -= 1
        if before.s_axis_tready and inputs.s_axis_tvalid:
            self._receive(inputs.s_axis_tdata, bool(inputs.s_axis_tlast))
        if not self._design.buffered:
            self._start()

    def _receive(self, data: int, last: bool) -> None:
        self._beats.append(data)
        missing = self._streams.beats - len(self._beats)
        if last or not missing:
            result = decode_samples(self._design, self._streams.unpack_samples(self._beats))
            self._waiting = _Frame(result, bool(missing) or not last, missing, result.iterations)
            self._beats = []

    def _start(self) -> None:
        if self._waiting and not self._waiting.padding and not self._decoding:
            self._decoding, self._waiting = self._waiting, None


def frame_cycles(design: Design, iterations: ArrayLike) -> float:
    """Mean clock cycles a frame over frames with these iterations, neither stream stalling."""
    steps = np.asarray(iterations, dtype=np.int64)
    beats = Streams(design).beats
    if not design.buffered:
        return float(steps.mean()) + 2 * beats + 1
    # A frame takes the nodes once it is loaded and they are free, and leaves once the output is.
    start, end = 0, 0
    for count in steps.tolist():
        start = max(start + beats + 1, end)
        end = max(start + count + 1, end + beats + 1)
    return (end - beats - 1) / len(steps)


def worst_latency(design: Design) -> int:
    """The most cycles from a well-framed frame's last beat in to its first out, the sink ready."""
    alone = design.max_iterations + 2
    if not design.buffered:
        return alone
    # The frame ahead has had the nodes for as long as this one took to load.
    return alone + 1 + max(design.max_iterations - Streams(design).beats, 0)
