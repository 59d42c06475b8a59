"""What co-simulation throws at the core. It depends on the seed and the model, never the core."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypeVar

from gdbf_hw.export.noisy_frames import NOISES, NoisyFrames
from gdbf_model import Design
from gdbf_model.codes.matrix import Integers
from gdbf_model.cycle import CycleModel
from gdbf_model.ports import Inputs, Outputs, Streams

T = TypeVar("T")

EVENTS = (
    "nonzero_codewords",
    *NOISES,
    "source_stalls",
    "sink_stalls",
    "back_to_back",
    "early_tlast",
    "missing_tlast",
    "reset_loading",
    "reset_decoding",
    "reset_unloading",
    "converged",
    "not_converged",
)
"""What is counted. Stalls are counted in cycles, the rest in frames."""

_NOISES = [*NOISES, *["noise_moderate"] * 9]
_MISHAPS = ["early_tlast", "missing_tlast", "loading", "decoding", "unloading", *[""] * 14]
_PACES = [1.0, 1.0, 1.0, 0.9, 0.5]


def _deck(cards: Sequence[T], rng: random.Random) -> Iterator[T]:
    """Every card once, shuffled, and again: a short run still meets each of them."""
    while True:
        yield from rng.sample(cards, len(cards))


class Stimulus:
    """Drives the model until `frames` frames have come out of it and nothing is left inside.

    With `replay`, those are the frames, in order and with no framing errors or resets.
    """

    def __init__(
        self, design: Design, frames: int, seed: int, replay: Integers | None = None
    ) -> None:
        self.events = dict.fromkeys(EVENTS, 0)
        self.frames_out = 0
        self._frames, self._replay = frames, replay
        self._streams, self._model = Streams(design), CycleModel(design)
        self._data_bits = self._streams.widths["s_axis_tdata"]
        self._source = NoisyFrames(design, seed)
        self._rng = random.Random(seed)
        self._noises = _deck(_NOISES, self._rng)
        self._mishaps = _deck(_MISHAPS if replay is None else [""], self._rng)
        self._source_paces, self._sink_paces = _deck(_PACES, self._rng), _deck(_PACES, self._rng)
        self._source_pace = self._sink_pace = 1.0
        self._beats: deque[tuple[int, int]] = deque()
        self._frames_in = self._gap = self._sink_pause = 0
        self._offering = False
        self._reset_in: deque[str] = deque()

    def cycles(self) -> Iterator[tuple[Inputs, Outputs]]:
        """Each cycle's inputs, with the outputs that the core must show during it."""
        spare = 8
        while spare:
            expected = self._model.outputs
            inputs = self._drive(expected)
            yield inputs, expected
            self._model.clock(inputs)
            self._account(inputs, expected)
            spare -= self.frames_out == self._frames

    def _drive(self, expected: Outputs) -> Inputs:
        rng = self._rng
        if not self._beats and self._frames_in < self._frames:
            self._next_frame()
        if self._gap:
            self._gap -= expected.s_axis_tready
        elif self._beats and not self._offering:
            self._offering = rng.random() < self._source_pace
        # While tvalid is low, the other lines carry noise.
        data, last = (
            self._beats[0]
            if self._offering
            else (rng.getrandbits(self._data_bits), rng.getrandbits(1))
        )
        ready = not self._sink_pause and rng.random() < self._sink_pace
        self._sink_pause = max(self._sink_pause - expected.m_axis_tvalid, 0)
        reset = bool(self._reset_in) and self._reset_in[0] in self._model.phases
        reset = reset and rng.random() < 2 / (self._streams.beats + 1)
        return Inputs(int(reset), data, int(self._offering), last, int(ready))

    def _next_frame(self) -> None:
        rng, streams = self._rng, self._streams
        if self._replay is None:
            noise = next(self._noises)
            word, samples = self._source.draw(noise)
            self.events[noise] += 1
            self.events["nonzero_codewords"] += bool(word.any())
        else:
            samples = self._replay[self._frames_in]
        beats, mishap = streams.pack_samples(samples), next(self._mishaps)
        last = len(beats) - 1
        if mishap == "early_tlast" and last:
            last = rng.randrange(last)
            del beats[last + 1 :]
            self.events[mishap] += 1
        elif mishap == "missing_tlast":
            last = -1
            self.events[mishap] += 1
        elif mishap.endswith("ing") and (mishap != "loading" or last):
            self._reset_in.append(mishap)
        design = streams.design
        for index, beat in enumerate(beats):
            lanes = min(design.lanes, design.code.n - index * design.lanes)
            used = lanes * design.arithmetic.sample_bits
            padding = rng.getrandbits(self._data_bits - used) << used
            self._beats.append((beat | padding, int(index == last)))
        self._source_pace = next(self._source_paces)
        self._gap = rng.choice([0, 0, 0, 1, rng.randrange(12)])
        if self._frames_in and not self._gap and self._source_pace == 1:
            self.events["back_to_back"] += 1
        self._frames_in += 1

    def _account(self, inputs: Inputs, outputs: Outputs) -> None:
        events = self.events
        if inputs.rst:
            events[f"reset_{self._reset_in.popleft()}"] += 1
            self._beats.clear()
            self._frames_in, self._offering = self.frames_out, False
            return
        if outputs.s_axis_tready and inputs.s_axis_tvalid:
            self._beats.popleft()
            self._offering = False
        elif outputs.s_axis_tready and self._beats:
            events["source_stalls"] += 1
        if outputs.m_axis_tvalid and not inputs.m_axis_tready:
            events["sink_stalls"] += 1
        elif outputs.m_axis_tlast:
            events["converged" if outputs.m_axis_tuser & 1 else "not_converged"] += 1
            self.frames_out += 1
            self._sink_pace = next(self._sink_paces)
            # Now and then the sink waits long enough for every buffer to fill behind it.
            if self._rng.random() < 0.1:
                self._sink_pause = self._rng.randrange(3 * self._streams.beats + 30)
