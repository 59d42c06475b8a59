"""What co-simulation throws at the core. It depends on the seed and the model, never the core."""

import random
from collections import deque
from collections.abc import Iterator
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gdbf_hw.bundle.noisy_frames import NOISES, NoisyFrames
from gdbf_model import AllInputs, AllOutputs, CycleModel, Design, Streams, decode_samples
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.cycle import timing_of
from gdbf_model.decoding.samples import sample_range
from gdbf_model.integers import ceil_div
from gdbf_sim.cosim.sources import (
    CYCLES_AFTER_THE_END,
    MISHAPS,
    NO_MISHAP,
    PACES,
    StreamSource,
    deck,
    mishap_deck,
)

SLOW = "slow_frames"
"""A frame that was chosen from several for the many iterations in which it converges.

A clean frame ends before the later parts of a rule begin, and in a hopeless one a restart wipes out
what they did. A slow frame carries their effects to the ports.
"""
_RESETS = ("reset_loading", "reset_decoding", "reset_unloading")
EVENTS = (
    "nonzero_codewords",
    *NOISES,
    SLOW,
    "source_stalls",
    "sink_stalls",
    "back_to_back",
    *MISHAPS,
    *_RESETS,
    "converged",
    "not_converged",
)
"""What is counted for every design. Stalls are counted in cycles, and the rest in frames."""
_KEY_EVENTS = {
    "byte_samples": "saturating_bytes",
    "limit_input": "lower_limits",
    "syndrome_input": "misframed_syndromes",
    "gives_way": "gave_way",
    "modes": "unknown_modes",
}
"""What is counted for a design that uses each of these keys."""

_NOISE_CARDS = [*NOISES, *["noise_moderate"] * 4, *["noise_hopeless"] * 2, *[SLOW] * 3]
_MISHAP_CARDS = [*MISHAPS, *_RESETS, *[NO_MISHAP] * 14]
_SLOW_CANDIDATES = 16
_SLOW_CANDIDATE_BITS = 2**15
"""A long code gets only as many candidates as have this many bits, since each one is decoded."""
_ATTEMPTS_SHOWN = 2
"""A rule treats all attempts after the first alike."""
_SHARE_WITH_A_LIMIT = 0.6
_SHARE_WITH_A_PAUSE = 0.1
_USUAL_ITERATIONS = 50
"""The most iterations that a slow frame takes, and that a draining queue is given time for."""


class _DrawnFrame(NamedTuple):
    word: Bits
    samples: Integers
    syndrome: Bits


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
        self.events = dict.fromkeys(_events_of(design), 0)
        self.frames_out = 0
        self._design = design
        self._frames = frames
        self._replay = replay
        self._streams = Streams(design)
        self._timing = timing_of(design)
        self._model = CycleModel(design, wakes=wakes)
        self._modes = design.each_mode()

        rng = random.Random(seed)
        self._rng = rng
        self._noisy_frames = [NoisyFrames(mode, seed) for mode in self._modes]
        self._mode_numbers = self._mode_deck()
        self._noises = deck(_NOISE_CARDS, rng)
        self._hopeless_limits = [self._limit_deck(mode) for mode in self._modes]
        self._sink_paces = deck(PACES, rng)
        mishaps = _MISHAP_CARDS if replay is None else [NO_MISHAP]
        self._mishaps = mishap_deck(mishaps, design.tlast, rng)
        self._syndrome_mishaps = mishap_deck(mishaps, design.tlast, rng)

        widths = self._streams.widths
        lines = ("s_axis_tdata", "s_axis_tlast", "s_axis_tid", "s_axis_tuser")
        self._samples = StreamSource(rng, [widths.get(line, 0) for line in lines])
        self._syndromes = StreamSource(rng, [widths.get("s_axis_syndrome_tdata", 0), 1])

        self._sink_pace = 1.0
        self._sink_pause = 0
        """The cycles with a beat on offer that the sink lets pass before it takes one."""
        self._frames_in = 0
        self._beats_out = 0
        self._resets_due: deque[str] = deque()

    def _mode_deck(self) -> Iterator[int]:
        """Return the mode that each frame asks for. Some ask for one that does not exist."""
        design = self._design
        if not design.modes or design.mode or self._replay is not None:
            return repeat(design.mode_number)
        count = len(design.modes)
        unknown = self._rng.randrange(count, 1 << count.bit_length())
        return deck([*range(count), *range(count), unknown], self._rng)

    def _limit_deck(self, design: Design) -> Iterator[int | None]:
        """Return the limits of hopeless frames, among which None stands for any.

        Such a frame runs to its limit, and so shows the word at that time. The word at the end of
        an attempt holds the effects of all its passes, which a restart would then wipe out.
        """
        ends = design.rule.attempt_ends(design)[:_ATTEMPTS_SHOWN]
        return deck([*ends, None], self._rng)

    def cycles(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        """Yield each cycle's `Streams.inputs`, and the `Streams.outputs` that are due in it."""
        present_inputs = attrgetter(*self._streams.inputs)
        present_outputs = attrgetter(*self._streams.outputs)
        cycles_left = CYCLES_AFTER_THE_END
        while cycles_left > 0:
            if self._needs_a_frame():
                self._next_frame()
            outputs = self._model.all_outputs
            inputs = self._drive(outputs)
            yield present_inputs(inputs), present_outputs(outputs)
            self._model.clock(inputs)
            self._account(inputs, outputs)
            if self.frames_out == self._frames:
                cycles_left -= 1

    def _needs_a_frame(self) -> bool:
        if self._samples.beats or self._frames_in >= self._frames:
            return False
        if self._replay is not None and self._design.gives_way:
            # A replayed frame must not give way, so the next one waits for room.
            return self._frames_in - self.frames_out <= self._design.queue
        return True

    def _drive(self, outputs: AllOutputs) -> AllInputs:
        data, last, frame_id, user = self._samples.lines(outputs.s_axis_tready)
        syndrome = 0
        syndrome_last = 0
        if self._design.syndrome_input:
            syndrome, syndrome_last = self._syndromes.lines(outputs.s_axis_syndrome_tready)
        sink_ready = self._sink_is_ready(outputs)
        return AllInputs(
            rst=int(self._resets_now()),
            s_axis_tdata=data,
            s_axis_tvalid=int(self._samples.valid),
            s_axis_tlast=last,
            m_axis_tready=int(sink_ready),
            s_axis_tid=frame_id,
            s_axis_tuser=user,
            s_axis_syndrome_tdata=syndrome,
            s_axis_syndrome_tvalid=int(self._syndromes.valid),
            s_axis_syndrome_tlast=syndrome_last,
        )

    def _sink_is_ready(self, outputs: AllOutputs) -> bool:
        if self._sink_pause == 0:
            return self._rng.random() < self._sink_pace
        if outputs.m_axis_tvalid:
            self._sink_pause -= 1
        return False

    def _resets_now(self) -> bool:
        """Decide on a reset, which comes at a random time in the phase that it is meant for."""
        if not self._resets_due:
            return False
        if self._resets_due[0].removeprefix("reset_") not in self._model.phases:
            return False
        return self._rng.random() < 2 / (self._timing.load + self._timing.step)

    def _next_frame(self) -> None:
        asked = next(self._mode_numbers)
        is_known = asked < len(self._modes)
        number = asked if is_known else 0
        design = self._modes[number]
        if design.modes:
            self.events[f"mode_{design.mode}" if is_known else "unknown_modes"] += 1

        streams = Streams(design)
        samples, syndrome, limit = self._draw(number, streams)
        request = streams.request(limit, asked)
        self._send_samples(streams, samples, request)
        if design.syndrome_input:
            self._send_syndrome(streams, syndrome)
        if design.queue:
            self._sometimes_let_the_queue_drain(design)
        if self._frames_in > 0 and self._samples.is_flat_out:
            self.events["back_to_back"] += 1
        self._frames_in += 1

    def _draw(self, mode: int, streams: Streams) -> tuple[Integers, Bits, int]:
        """Return the next frame's samples for `s_axis_tdata`, its syndrome and its limit."""
        design = streams.design
        if self._replay is not None:
            syndrome = np.zeros(design.code.m, dtype=np.uint8)
            return self._replay[self._frames_in], syndrome, _highest_limit(streams)

        noise = next(self._noises)
        frame = self._slow_frame(mode) if noise == SLOW else self._noisy_frame(mode, noise)
        limit = self._draw_limit(mode, streams, noise)
        if design.limit_input and limit < design.max_iterations:
            self.events["lower_limits"] += 1
        self.events[noise] += 1
        if frame.word.any():
            self.events["nonzero_codewords"] += 1
        return self._overdriven(self._modes[mode], frame.samples), frame.syndrome, limit

    def _noisy_frame(self, mode: int, noise: str) -> _DrawnFrame:
        source = self._noisy_frames[mode]
        if self._design.syndrome_input:
            return _DrawnFrame(*source.draw_with_syndrome(noise))
        word, samples = source.draw(noise)
        return _DrawnFrame(word, samples, np.zeros(self._design.code.m, dtype=np.uint8))

    def _slow_frame(self, mode: int) -> _DrawnFrame:
        design = self._modes[mode]

        def iterations_to_converge(frame: _DrawnFrame) -> int:
            result = decode_samples(
                design, frame.samples, syndrome=frame.syndrome, limit=_USUAL_ITERATIONS
            )
            return result.iterations if result.converged else 0

        count = min(_SLOW_CANDIDATES, ceil_div(_SLOW_CANDIDATE_BITS, design.code.n))
        candidates = [self._noisy_frame(mode, "noise_moderate") for _ in range(count)]
        return max(candidates, key=iterations_to_converge)

    def _overdriven(self, design: Design, samples: Integers) -> Integers:
        """Move the extreme samples further out if their lanes have room, for the core to clip."""
        low, high = sample_range(design)
        room = 2 ** (self._streams.lane_bits - 1) - 1 - high
        if not design.arithmetic.soft or room == 0:
            return samples
        beyond = np.array([self._rng.randint(0, room) for _ in samples])
        moved = np.select([samples == high, samples == low], [high + beyond, low - beyond], samples)
        if design.byte_samples and (moved != samples).any():
            self.events["saturating_bytes"] += 1
        return np.asarray(moved)

    def _draw_limit(self, mode: int, streams: Streams, noise: str) -> int:
        """Return the iteration limit that a frame with this noise brings."""
        rng = self._rng
        design = streams.design
        highest = _highest_limit(streams)
        if not design.limit_input or noise == SLOW:
            return highest
        if noise == "noise_hopeless":
            return next(self._hopeless_limits[mode]) or rng.randint(1, design.max_iterations)
        if rng.random() < _SHARE_WITH_A_LIMIT:
            return rng.choice([0, 1, rng.randint(0, highest), design.max_iterations])
        return highest

    def _send_samples(self, streams: Streams, samples: Integers, request: int) -> None:
        mishap = next(self._mishaps)
        frame_id = self._rng.getrandbits(self._design.id_bits)
        beats = streams.pack_samples(samples)
        used = streams.pack_samples(-1)
        if self._samples.add(beats, used, mishap, frame_id, request):
            self.events[mishap] += 1
        elif mishap in _RESETS:
            never_loading = mishap == "reset_loading" and streams.beats == 1
            if not never_loading:
                self._resets_due.append(mishap)

    def _send_syndrome(self, streams: Streams, syndrome: Bits) -> None:
        beats = streams.pack_syndrome(syndrome)
        used = streams.pack_syndrome(1)
        if self._syndromes.add(beats, used, next(self._syndrome_mishaps)):
            self.events["misframed_syndromes"] += 1
        # One syndrome in four comes late, often after the whole of its frame.
        delay = self._rng.randrange(3 * streams.beats + 9)
        self._syndromes.gap += self._rng.choice([0, 0, 0, delay])

    def _sometimes_let_the_queue_drain(self, design: Design) -> None:
        """Make the source wait now and then. Flat out, nearly every frame would give way."""
        frames_held = design.queue + 2
        if self._rng.random() < 1 / frames_held:
            decoding = min(design.max_iterations, _USUAL_ITERATIONS) * self._timing.step
            frame_cycles = decoding + self._timing.least_period
            self._samples.gap = self._rng.randrange(frames_held * frame_cycles)

    def _account(self, inputs: AllInputs, outputs: AllOutputs) -> None:
        """Count what happened in a cycle."""
        if outputs.s_axis_tready and self._samples.beats and not inputs.s_axis_tvalid:
            self.events["source_stalls"] += 1
        self._samples.clock(outputs.s_axis_tready, inputs.rst)
        self._syndromes.clock(outputs.s_axis_syndrome_tready, inputs.rst)
        if inputs.rst:
            self.events[self._resets_due.popleft()] += 1
            self._frames_in = self.frames_out  # The frames that were inside are lost.
            self._beats_out = 0
        elif outputs.m_axis_tvalid and not inputs.m_axis_tready:
            self.events["sink_stalls"] += 1
        elif outputs.m_axis_tvalid:
            self._beats_out = (self._beats_out + 1) % self._streams.out_beats
            if self._beats_out == 0:
                self._frame_out(self._streams.unpack_status(outputs.m_axis_tuser))

    def _frame_out(self, status: dict[str, int]) -> None:
        self.events["converged" if status["converged"] else "not_converged"] += 1
        if status.get("gave_way"):
            self.events["gave_way"] += 1
        self.frames_out += 1
        self._sink_pace = next(self._sink_paces)
        # Now and then the sink waits long enough for every buffer to fill behind it.
        if self._rng.random() < _SHARE_WITH_A_PAUSE:
            periods = 3 + self._design.queue
            self._sink_pause = self._rng.randrange(periods * self._timing.least_period + 30)


def _events_of(design: Design) -> list[str]:
    for_keys = [event for key, event in _KEY_EVENTS.items() if getattr(design, key)]
    for_modes = [f"mode_{name}" for name in design.mode_names]
    return [*EVENTS, *for_keys, *for_modes]


def _highest_limit(streams: Streams) -> int:
    """Return the greatest number that the field `limit` holds, which leaves the design's own."""
    return (1 << streams.request_fields.get("limit", 0)) - 1
