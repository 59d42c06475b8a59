"""The cycle model: every port of a decoder on every clock."""

from collections import deque

from gdbf_model.cycle.framer import Beat, FramerModel
from gdbf_model.cycle.ports import AllInputs, AllOutputs, Inputs, Outputs, Streams, unpack
from gdbf_model.decoding.golden import Result, decode_samples
from gdbf_model.design import Design


class _Job:
    """A frame in the nodes, which has taken `steps` flip steps."""

    def __init__(
        self, streams: Streams, beats: list[Beat], syndrome: list[Beat], unknown_mode: bool
    ) -> None:
        """`streams` are those of the frame's mode."""
        design, self.unknown_mode = streams.design, unknown_mode
        self._design = design
        self._samples = streams.unpack_samples([beat.data for beat in beats[:: streams.parts]])
        self._syndrome = unpack(design, [beat.data for beat in syndrome], design.code.m)
        self.misframed = any(part[-1].misframed for part in (beats, syndrome) if part)
        self.id, self.closes, self.steps = beats[0].id, beats[-1].closes, 0
        asked = streams.unpack_request(beats[0].user).get("limit", design.max_iterations)
        self._limit = 0 if unknown_mode else min(design.max_iterations, asked)
        # A queue goes with a high limit that few frames reach, so look only some way ahead.
        self._ahead = self._decode(64 if design.queue else self._limit)

    def _decode(self, steps: int) -> Result:
        limit = min(steps, self._limit)
        return decode_samples(self._design, self._samples, syndrome=self._syndrome, limit=limit)

    @property
    def wants_a_step(self) -> bool:
        if self.steps == self._ahead.iterations < self._limit and not self._ahead.converged:
            self._ahead = self._decode(4 * self.steps)
        return self.steps < self._ahead.iterations

    @property
    def result(self) -> Result:
        return self._ahead if self.steps == self._ahead.iterations else self._decode(self.steps)


class CycleModel:
    """Predicts every output port on every clock. It starts as the core does after a reset.

    Read `outputs` for the present cycle, then call `clock` with that cycle's inputs.
    No output depends on the inputs of the same cycle. Without `wakes` it is a core of gdbf 0.1.0,
    whose `s_axis_tready` stays high through a reset.
    """

    def __init__(self, design: Design, *, wakes: bool = True) -> None:
        self._design, self._wakes = design, wakes
        self._streams = Streams(design)
        self._modes = [Streams(it) for it in design.each_mode()]
        self._exchange_cycles, self._step_cycles = design.core.pass_cycles(design)
        self._reset()

    def _reset(self) -> None:
        design, streams = self._design, self._streams
        self._samples = FramerModel(
            streams.beats, design.tlast, design.queue, awake=not self._wakes
        )
        self._syndromes = FramerModel(streams.syndrome_beats, design.tlast, design.queue)
        self._way_in, self._way_out = design.core.paths(design)
        self._frame: list[Beat] = []
        self._syndrome: list[Beat] = []
        self._decoding: _Job | None = None
        self._sending: deque[int] = deque()
        self._user = self._id = self._sent = 0
        self._closes = True
        self._pass_left = 0
        self._undecoded = 0

    @property
    def phases(self) -> set[str]:
        """What the core is doing: any of loading, decoding and unloading."""
        in_use = not self._design.buffered and (self._decoding or self._sending)
        doing = {
            "loading": self._samples.occupied or (self._frame and not in_use),
            "decoding": self._decoding,
            "unloading": self._sending,
        }
        return {phase for phase, active in doing.items() if active}

    @property
    def outputs(self) -> Outputs:
        """The ports that every core has."""
        return Outputs(*self.all_outputs[: len(Outputs._fields)])

    @property
    def all_outputs(self) -> AllOutputs:
        """Those, and the ports that some keys add."""
        ready = int(self._samples.tready(not _whole(self._frame) and self._way_in.ready))
        second = int(
            self._design.syndrome_input and self._syndromes.tready(not _whole(self._syndrome))
        )
        if not self._offering:
            return AllOutputs(ready, s_axis_syndrome_tready=second)
        last = int(len(self._sending) == 1 and self._closes)
        return AllOutputs(ready, 1, self._sending[0], last, self._user, self._id, second)

    @property
    def _offering(self) -> bool:
        return bool(self._sending) and (
            self._way_out.valid or self._sent >= self._streams.core_beats
        )

    def clock(self, inputs: Inputs | AllInputs) -> None:
        """Apply one rising edge of `clk`."""
        if inputs.rst:
            self._reset()
            return
        design, was_sending = self._design, bool(self._sending)
        arrived = _whole(self._frame) and self._way_in.loaded
        arrived &= _whole(self._syndrome) or not design.syndrome_input
        crowded = design.gives_way and design.queue < self._undecoded - 1
        sent = self._offering and inputs.m_axis_tready
        taken = self._receive(inputs if isinstance(inputs, AllInputs) else AllInputs(*inputs))
        if sent:
            self._sending.popleft()
            self._sent += 1

        finished = start = False
        if self._pass_left:
            self._pass_left -= 1
        elif self._decoding and self._decoding.wants_a_step and not crowded:
            self._decoding.steps += 1
            self._pass_left = self._step_cycles - 1
        else:
            if design.core.loads_in_place(design):
                arrived = taken and _whole(self._frame)
            in_use = not design.buffered and (was_sending or self._decoding is not None)
            if self._decoding and not was_sending:
                self._finish(self._decoding)
                finished = True
            start = arrived and not self._decoding and not in_use
            if start:
                streams, unknown = self._mode_of(self._frame[0].user)
                self._decoding = _Job(streams, self._frame, self._syndrome, unknown)
            self._pass_left = (self._exchange_cycles - 1) * (start or finished)
        # Without a buffer, a frame keeps its place until it has been sent.
        if start if design.buffered else was_sending and not self._sending:
            self._frame, self._syndrome = [], []
        self._way_in.clock(taken, start)
        self._way_out.clock(finished, bool(inputs.m_axis_tready))

    def _mode_of(self, user: int) -> tuple[Streams, bool]:
        """The streams of the mode that is asked for, or else of the first; and if it is unknown."""
        number = self._streams.unpack_request(user).get("mode", 0) if self._design.modes else 0
        unknown = number >= len(self._modes)
        return self._modes[0 if unknown else number], unknown

    def _receive(self, inputs: AllInputs) -> bool:
        """Clock both framers. Returns whether a beat of samples came through."""
        room = not _whole(self._frame) and self._way_in.ready
        offer = None
        if inputs.s_axis_tvalid:
            last, user = bool(inputs.s_axis_tlast), inputs.s_axis_tuser
            parts = self._mode_of(user)[0].parts
            offer = Beat(inputs.s_axis_tdata, last, False, inputs.s_axis_tid, user, parts=parts)
            self._undecoded += self._samples.tready(room) and not self._samples.position
        if beat := self._samples.clock(offer, room):
            self._frame.append(beat)
        if self._design.syndrome_input:
            offer = Beat(inputs.s_axis_syndrome_tdata, bool(inputs.s_axis_syndrome_tlast))
            offer = offer if inputs.s_axis_syndrome_tvalid else None
            if part := self._syndromes.clock(offer, not _whole(self._syndrome)):
                self._syndrome.append(part)
        return beat is not None

    def _finish(self, job: _Job) -> None:
        streams, result = self._streams, job.result
        self._user = streams.status(result, job.misframed, job.wants_a_step, job.unknown_mode)
        self._id, self._sent = job.id % (1 << self._design.id_bits), 0
        self._closes = job.closes
        self._sending.extend([*streams.pack_bits(result.bits), *streams.trailer(self._user)])
        self._decoding = None
        self._undecoded -= 1


def _whole(beats: list[Beat]) -> bool:
    return bool(beats) and beats[-1].last
