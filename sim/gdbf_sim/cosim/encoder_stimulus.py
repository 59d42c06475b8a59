"""What co-simulation throws at the encoder. It depends on the seed and the model alone."""

import random
from collections import deque
from collections.abc import Iterator

from gdbf_model import Design
from gdbf_model.codes.matrix import Integers
from gdbf_model.cycle.encoder import EncoderCycleModel, EncoderStreams
from gdbf_model.cycle.ports import Inputs
from gdbf_sim.cosim.sources import Source, deck, mishap_deck

_CONTENTS = ("random_bits", "all_ones", "all_zeros", "single_one")
_MISHAPS = ("early_tlast", "missing_tlast", "reset_loading", "reset_solving", "reset_unloading")
EVENTS = (*_CONTENTS, "source_stalls", "sink_stalls", "back_to_back", *_MISHAPS)
"""What is counted. Stalls are counted in cycles, the rest in frames."""


class EncoderStimulus:
    """Drives the model until `frames` frames have come out of it.

    With `replay`, those carry its rows, in order and with no framing errors or resets.
    """

    def __init__(
        self, design: Design, frames: int, seed: int, replay: Integers | None = None
    ) -> None:
        self.events, self.frames_out = dict.fromkeys(EVENTS, 0), 0
        self._streams, self._model = EncoderStreams(design), EncoderCycleModel(design)
        self._frames, self._replay, self._rng = frames, replay, random.Random(seed)
        self._contents = deck([*_CONTENTS, *["random_bits"] * 8], self._rng)
        cards = [*_MISHAPS, *[""] * 10] if replay is None else [""]
        self._mishaps = mishap_deck(cards, design.tlast, self._rng)
        self._sink_paces = deck([1.0, 1.0, 0.8, 0.4], self._rng)
        self._source = Source(self._rng, [self._streams.widths["s_axis_tdata"], 1])
        self._resets: deque[str] = deque()

    def cycles(self) -> Iterator[tuple[Inputs, tuple[int, ...]]]:
        """Each cycle's inputs, with the outputs that the encoder must show during it."""
        source, events = self._source, self.events
        frames_in, beats_out, spare, sink_pace = 0, 0, 8, 1.0
        while spare:
            if not source.beats and frames_in < self._frames:
                self._next_frame(frames_in)
                frames_in, sink_pace = frames_in + 1, next(self._sink_paces)
            ready, valid, *_ = expected = self._model.outputs[:4]
            data, last = source.lines(ready)
            taking = int(self._rng.random() < sink_pace)
            inputs = Inputs(self._reset(), data, int(source.valid), last, taking)
            yield inputs, expected
            self._model.clock(inputs)
            if inputs.rst:
                events[self._resets.popleft()] += 1
                frames_in, beats_out = self.frames_out, 0
            else:
                events["source_stalls"] += bool(ready and source.beats and not source.valid)
                events["sink_stalls"] += valid and not taking
                whole, beats_out = divmod(beats_out + (valid & taking), self._streams.frame_beats)
                self.frames_out += whole
            source.clock(ready, inputs.rst)
            spare -= self.frames_out == self._frames

    def _reset(self) -> int:
        """Now and then while the encoder is in the phase that the next reset is meant for."""
        streams, phase = self._streams, self._model.phase
        if not self._resets or self._resets[0] != f"reset_{phase}":
            return 0
        tail = streams.frame_beats - streams.head_beats
        length = {"loading": streams.beats, "solving": streams.solve_cycles}.get(phase, tail)
        return int(self._rng.random() < 2 / (length + 2))

    def _next_frame(self, number: int) -> None:
        rng, streams = self._rng, self._streams
        k = streams.design.framing.k
        if self._replay is None:
            content = next(self._contents)
            self.events[content] += 1
            values = rng.getrandbits(k), (1 << k) - 1, 0, 1 << rng.randrange(k)
            bits = list(map(int, f"{values[_CONTENTS.index(content)]:0{k}b}"))
        else:
            bits = self._replay[number].tolist()
        beats, mishap = streams.pack_information(bits), next(self._mishaps)
        if self._source.add(beats, streams.pack_information(1), mishap):
            self.events[mishap] += 1
        elif mishap.startswith("reset") and (mishap != "reset_loading" or len(beats) > 1):
            self._resets.append(mishap)
        unbroken = number > 0 and self._source.pace == 1 and not self._source.gap
        self.events["back_to_back"] += unbroken
