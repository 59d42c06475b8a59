"""What co-simulation throws at the core. It depends on the seed and the model, never the core."""

import random
from collections import deque
from collections.abc import Iterator
from itertools import repeat
from operator import attrgetter

import numpy as np

from gdbf_hw.bundle.noisy_frames import NOISES, NoisyFrames
from gdbf_model import AllInputs, AllOutputs, CycleModel, Design, Streams
from gdbf_model.codes.matrix import Integers
from gdbf_model.cycle import timing_of
from gdbf_model.decoding.samples import sample_range
from gdbf_sim.cosim.sources import PACES, Source, deck, mishap_deck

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
_KEY_EVENTS = {
    "byte_samples": "saturating_bytes",
    "limit_input": "lower_limits",
    "syndrome_input": "misframed_syndromes",
    "gives_way": "gave_way",
    "modes": "unknown_modes",
}

_NOISES = [*NOISES, *["noise_moderate"] * 9]
_MISHAPS = ["early_tlast", "missing_tlast", "loading", "decoding", "unloading", *[""] * 14]


class Stimulus:
    """Drives the model until `frames` frames have come out of it and nothing is left inside.

    With `replay`, those are the frames, in order and with no framing errors or resets.
    Otherwise the modes vary from frame to frame, unless the design names one as its `mode`.
    """

    def __init__(
        self,
        design: Design,
        frames: int,
        seed: int,
        replay: Integers | None = None,
        wakes: bool = True,
    ) -> None:
        extra = [event for key, event in _KEY_EVENTS.items() if getattr(design, key)]
        extra += [f"mode_{name}" for name in design.mode_names]
        self.events = dict.fromkeys([*EVENTS, *extra], 0)
        self.frames_out = 0
        self._design, self._frames, self._replay = design, frames, replay
        self._streams, self._model = Streams(design), CycleModel(design, wakes=wakes)
        self._timing, self._modes = timing_of(design), design.each_mode()
        self._noisy = [NoisyFrames(mode, seed) for mode in self._modes]
        rng = self._rng = random.Random(seed)
        self._mode_numbers: Iterator[int] = repeat(design.mode_number)
        if design.modes and not design.mode and replay is None:
            known = len(design.modes)
            unknown = rng.randrange(known, 1 << known.bit_length())
            self._mode_numbers = deck([*range(known), *range(known), unknown], rng)
        self._noises, self._sink_paces = deck(_NOISES, rng), deck(PACES, rng)
        self._mishaps, self._syndrome_mishaps = (
            mishap_deck(_MISHAPS if replay is None else [""], design.tlast, rng) for _ in range(2)
        )
        widths = self._streams.widths
        lines = ("tdata", "tlast", "tid", "tuser")
        self._samples = Source(rng, [widths.get(f"s_axis_{line}", 0) for line in lines])
        self._syndromes = Source(rng, [widths.get("s_axis_syndrome_tdata", 0), 1])
        self._sink_pace = 1.0
        self._frames_in = self._beats_out = self._sink_pause = 0
        self._reset_in: deque[str] = deque()

    def cycles(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        """Each cycle's `Streams.inputs`, with the `Streams.outputs` that the core must show."""
        driven, shown = attrgetter(*self._streams.inputs), attrgetter(*self._streams.outputs)
        spare = 8
        while spare:
            expected = self._model.all_outputs
            inputs = self._drive(expected)
            yield driven(inputs), shown(expected)
            self._model.clock(inputs)
            self._account(inputs, expected)
            spare -= self.frames_out == self._frames

    def _drive(self, expected: AllOutputs) -> AllInputs:
        rng, samples, syndromes = self._rng, self._samples, self._syndromes
        # A replayed frame must not give way, so it waits for room.
        crowded = self._design.gives_way and self._design.queue < self._frames_in - self.frames_out
        if (
            not samples.beats
            and self._frames_in < self._frames
            and not (crowded and self._replay is not None)
        ):
            self._next_frame()
        data, last, *side = samples.lines(expected.s_axis_tready)
        if self._design.syndrome_input:
            target, ends = syndromes.lines(expected.s_axis_syndrome_tready)
            side += [target, int(syndromes.valid), ends]
        ready = not self._sink_pause and rng.random() < self._sink_pace
        self._sink_pause = max(self._sink_pause - expected.m_axis_tvalid, 0)
        reset = bool(self._reset_in) and self._reset_in[0] in self._model.phases
        reset = reset and rng.random() < 2 / (self._timing.load + self._timing.step)
        return AllInputs(int(reset), data, int(samples.valid), last, int(ready), *side)

    def _next_frame(self) -> None:
        rng, events, asked = self._rng, self.events, next(self._mode_numbers)
        number = asked if asked < len(self._modes) else 0
        design = self._modes[number]
        if design.modes:
            events[f"mode_{design.mode}" if asked == number else "unknown_modes"] += 1
        streams, (samples, syndrome) = Streams(design), self._draw(number)
        limit = (1 << streams.request_fields.get("limit", 0)) - 1
        if design.limit_input and self._replay is None and rng.random() < 0.6:
            limit = rng.choice([0, 1, rng.randint(0, limit), design.max_iterations])
            events["lower_limits"] += limit < design.max_iterations
        mishap, side = (
            next(self._mishaps),
            (rng.getrandbits(design.id_bits), streams.request(limit, asked)),
        )
        used = streams.pack_samples(-1)
        if self._samples.add(streams.pack_samples(samples), used, mishap, *side):
            events[mishap] += 1
        elif mishap.endswith("ing") and (mishap != "loading" or streams.beats > 1):
            self._reset_in.append(mishap)
        if design.syndrome_input:
            beats, mishap = streams.pack_syndrome(syndrome), next(self._syndrome_mishaps)
            used = streams.pack_syndrome(1)
            events["misframed_syndromes"] += self._syndromes.add(beats, used, mishap)
            self._syndromes.gap += rng.choice([0, 0, 0, rng.randrange(3 * streams.beats + 9)])
        if design.queue and rng.random() < 1 / (design.queue + 2):
            # Flat out, nearly every frame would give way. Now and then the queue may drain.
            steps = min(design.max_iterations, 50) * self._timing.step
            self._samples.gap = rng.randrange(
                (design.queue + 2) * (steps + self._timing.least_period)
            )
        if self._frames_in and not self._samples.gap and self._samples.pace == 1:
            events["back_to_back"] += 1
        self._frames_in += 1

    def _draw(self, mode: int) -> tuple[Integers, Integers]:
        """The next frame's samples, as they go into `s_axis_tdata`, and its syndrome."""
        design, syndrome = self._modes[mode], np.zeros(self._design.code.m, dtype=np.int64)
        if self._replay is not None:
            return self._replay[self._frames_in], syndrome
        noise = next(self._noises)
        if design.syndrome_input:
            word, samples, syndrome[:] = self._noisy[mode].draw_with_syndrome(noise)
        else:
            word, samples = self._noisy[mode].draw(noise)
        self.events[noise] += 1
        self.events["nonzero_codewords"] += bool(word.any())
        low, high = sample_range(design)
        if design.arithmetic.soft and (room := 2 ** (self._streams.lane_bits - 1) - 1 - high):
            beyond = np.array([self._rng.randint(0, room) for _ in samples])
            samples = samples + beyond * (samples == high) - beyond * (samples == low)
        if design.byte_samples:
            self.events["saturating_bytes"] += bool(((samples < low) | (samples > high)).any())
        return samples, syndrome

    def _account(self, inputs: AllInputs, outputs: AllOutputs) -> None:
        events = self.events
        if outputs.s_axis_tready and self._samples.beats and not inputs.s_axis_tvalid:
            events["source_stalls"] += 1
        self._samples.clock(outputs.s_axis_tready, inputs.rst)
        self._syndromes.clock(outputs.s_axis_syndrome_tready, inputs.rst)
        if inputs.rst:
            events[f"reset_{self._reset_in.popleft()}"] += 1
            self._frames_in, self._beats_out = self.frames_out, 0
        elif outputs.m_axis_tvalid and not inputs.m_axis_tready:
            events["sink_stalls"] += 1
        elif outputs.m_axis_tvalid:
            self._beats_out = (self._beats_out + 1) % self._streams.out_beats
            if not self._beats_out:
                self._frame_out(self._streams.unpack_status(outputs.m_axis_tuser))

    def _frame_out(self, status: dict[str, int]) -> None:
        self.events["converged" if status["converged"] else "not_converged"] += 1
        if status.get("gave_way"):
            self.events["gave_way"] += 1
        self.frames_out += 1
        self._sink_pace = next(self._sink_paces)
        # Now and then the sink waits long enough for every buffer to fill behind it.
        if self._rng.random() < 0.1:
            periods = 3 + self._design.queue
            self._sink_pause = self._rng.randrange(periods * self._timing.least_period + 30)
