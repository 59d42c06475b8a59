"""What co-simulation throws at the encoder. It depends on the seed and the model alone."""

import random
from collections import deque
from collections.abc import Iterator

from gdbf_model import Design
from gdbf_model.codes.matrix import Integers
from gdbf_model.cycle.encoder import EncoderCycleModel, EncoderStreams
from gdbf_model.cycle.ports import Inputs, Outputs
from gdbf_sim.cosim.sources import (
    CYCLES_AFTER_THE_END,
    MISHAPS,
    NO_MISHAP,
    StreamSource,
    deck,
    mishap_deck,
)

_CONTENTS = ("random_bits", "all_ones", "all_zeros", "single_one")
_RESETS = ("reset_loading", "reset_solving", "reset_unloading")
EVENTS = (*_CONTENTS, "source_stalls", "sink_stalls", "back_to_back", *MISHAPS, *_RESETS)
"""What is counted. Stalls are counted in cycles, and the rest in frames."""

_CONTENT_CARDS = [*_CONTENTS, *["random_bits"] * 8]
_MISHAP_CARDS = [*MISHAPS, *_RESETS, *[NO_MISHAP] * 10]
_SINK_PACES = [1.0, 1.0, 0.8, 0.4]


class EncoderStimulus:
    """Drives the model until `frames` frames have come out of it.

    With `replay`, those frames carry its rows, in order and with no framing errors or resets.
    """

    def __init__(
        self, design: Design, frames: int, seed: int, replay: Integers | None = None
    ) -> None:
        self.events = dict.fromkeys(EVENTS, 0)
        self.frames_out = 0
        self._frames = frames
        self._replay = replay
        self._streams = EncoderStreams(design)
        self._model = EncoderCycleModel(design)

        self._rng = random.Random(seed)
        self._contents = deck(_CONTENT_CARDS, self._rng)
        mishaps = _MISHAP_CARDS if replay is None else [NO_MISHAP]
        self._mishaps = mishap_deck(mishaps, design.tlast, self._rng)
        self._sink_paces = deck(_SINK_PACES, self._rng)
        self._source = StreamSource(self._rng, [self._streams.widths["s_axis_tdata"], 1])

        self._sink_pace = 1.0
        self._frames_in = 0
        self._beats_out = 0
        self._resets_due: deque[str] = deque()

    def cycles(self) -> Iterator[tuple[Inputs, tuple[int, ...]]]:
        """Yield each cycle's inputs, with the outputs that the encoder must show during it."""
        cycles_left = CYCLES_AFTER_THE_END
        while cycles_left > 0:
            if not self._source.beats and self._frames_in < self._frames:
                self._next_frame()
            outputs = self._model.outputs
            inputs = self._drive(outputs)
            yield inputs, outputs[: len(self._streams.outputs)]
            self._model.clock(inputs)
            self._account(inputs, outputs)
            if self.frames_out == self._frames:
                cycles_left -= 1

    def _drive(self, outputs: Outputs) -> Inputs:
        data, last = self._source.lines(outputs.s_axis_tready)
        sink_ready = self._rng.random() < self._sink_pace
        return Inputs(
            rst=int(self._resets_now()),
            s_axis_tdata=data,
            s_axis_tvalid=int(self._source.valid),
            s_axis_tlast=last,
            m_axis_tready=int(sink_ready),
        )

    def _resets_now(self) -> bool:
        """Decide on a reset, which comes at a random time in the phase that it is meant for."""
        streams = self._streams
        phase = self._model.phase
        if not self._resets_due or self._resets_due[0] != f"reset_{phase}":
            return False
        phase_cycles = {
            "loading": streams.beats,
            "solving": streams.solve_cycles,
            "unloading": streams.frame_beats - streams.head_beats,
        }
        return self._rng.random() < 2 / (phase_cycles[phase] + 2)

    def _next_frame(self) -> None:
        streams = self._streams
        beats = streams.pack_information(self._next_information())
        used = streams.pack_information(1)
        mishap = next(self._mishaps)
        if self._source.add(beats, used, mishap):
            self.events[mishap] += 1
        elif mishap in _RESETS:
            never_loading = mishap == "reset_loading" and len(beats) == 1
            if not never_loading:
                self._resets_due.append(mishap)

        if self._frames_in > 0 and self._source.is_flat_out:
            self.events["back_to_back"] += 1
        self._frames_in += 1
        self._sink_pace = next(self._sink_paces)

    def _next_information(self) -> list[int]:
        if self._replay is not None:
            return list(self._replay[self._frames_in].tolist())
        k = self._streams.design.framing.k
        content = next(self._contents)
        self.events[content] += 1
        words = {
            "random_bits": self._rng.getrandbits(k),
            "all_ones": (1 << k) - 1,
            "all_zeros": 0,
            "single_one": 1 << self._rng.randrange(k),
        }
        return [int(digit) for digit in f"{words[content]:0{k}b}"]

    def _account(self, inputs: Inputs, outputs: Outputs) -> None:
        """Count what happened in a cycle."""
        source = self._source
        if inputs.rst:
            self.events[self._resets_due.popleft()] += 1
            self._frames_in = self.frames_out  # The frames that were inside are lost.
            self._beats_out = 0
        else:
            if outputs.s_axis_tready and source.beats and not source.valid:
                self.events["source_stalls"] += 1
            if outputs.m_axis_tvalid and not inputs.m_axis_tready:
                self.events["sink_stalls"] += 1
            elif outputs.m_axis_tvalid:
                self._beats_out = (self._beats_out + 1) % self._streams.frame_beats
                if self._beats_out == 0:
                    self.frames_out += 1
        source.clock(outputs.s_axis_tready, inputs.rst)
