"""The cycle model of a decoder: every port on every clock.

The golden model says what becomes of a frame, and `design.core` says how long each part takes. This
model puts the two together as the stream layer does. A frame's beats are gathered, an *exchange*
moves the frame into the nodes and the last result out of them, each iteration takes its clocks, and
the result's beats are sent.
"""

from collections import deque

from gdbf_model.cycle.framer import Beat, FramerModel
from gdbf_model.cycle.packing import unpack
from gdbf_model.cycle.ports import AllInputs, AllOutputs, Inputs, Outputs, Streams
from gdbf_model.decoding.golden import Result, decode_samples
from gdbf_model.design import Design

_FIRST_LOOK_AHEAD = 64
_LOOK_AHEAD_GROWTH = 4


class _FrameInNodes:
    """A frame that is being decoded, and that has had `iterations` iterations so far.

    A frame in a queue may give way long before its limit, which is often high. So the golden model
    looks only some way ahead, and further whenever the frame gets there.
    """

    def __init__(
        self, streams: Streams, beats: list[Beat], syndrome: list[Beat], unknown_mode: bool
    ) -> None:
        """Take a frame's beats. `streams` are those of the frame's mode."""
        design = streams.design
        self._design = design
        port_beats = beats[:: streams.parts]
        self._samples = streams.unpack_samples([beat.data for beat in port_beats])
        self._syndrome = unpack(design, [beat.data for beat in syndrome], design.code.m)

        self.id = beats[0].id
        self.closes = beats[-1].closes
        self.misframed = beats[-1].misframed or (bool(syndrome) and syndrome[-1].misframed)
        self.unknown_mode = unknown_mode
        self.iterations = 0

        request = streams.unpack_request(beats[0].user)
        self._limit = min(design.max_iterations, request.get("limit", design.max_iterations))
        if unknown_mode:
            self._limit = 0
        self._ahead = self._decode(_FIRST_LOOK_AHEAD if design.queue else self._limit)

    @property
    def wants_an_iteration(self) -> bool:
        ahead = self._ahead
        caught_up = self.iterations == ahead.iterations
        if caught_up and not ahead.converged and self.iterations < self._limit:
            self._ahead = self._decode(_LOOK_AHEAD_GROWTH * self.iterations)
        return self.iterations < self._ahead.iterations

    @property
    def result(self) -> Result:
        """The frame as it stands now."""
        if self.iterations == self._ahead.iterations:
            return self._ahead
        return self._decode(self.iterations)

    def _decode(self, iterations: int) -> Result:
        limit = min(iterations, self._limit)
        return decode_samples(self._design, self._samples, syndrome=self._syndrome, limit=limit)


class CycleModel:
    """Predicts every output port on every clock. It starts as the core does after a reset.

    Read `outputs` for the present cycle, then call `clock` with that cycle's inputs.
    No output depends on the inputs of the same cycle. Without `wakes` it is a core of gdbf 0.1.0,
    whose `s_axis_tready` stays high through a reset.
    """

    def __init__(self, design: Design, *, wakes: bool = True) -> None:
        self._design = design
        self._wakes = wakes
        self._streams = Streams(design)
        self._mode_streams = [Streams(mode) for mode in design.each_mode()]
        self._pass_cycles = design.core.pass_cycles(design)
        self._loads_in_place = design.core.loads_in_place(design)
        self._reset()

    def _reset(self) -> None:
        design = self._design
        streams = self._streams
        self._sample_framer = FramerModel(
            streams.beats, design.tlast, design.queue, awake=not self._wakes
        )
        self._syndrome_framer = FramerModel(streams.syndrome_beats, design.tlast, design.queue)
        self._way_in, self._way_out = design.core.paths(design)

        self._frame: list[Beat] = []
        self._syndrome: list[Beat] = []
        self._undecoded = 0
        """The frames that have begun at the port, and have not left the nodes."""
        self._decoding: _FrameInNodes | None = None
        self._pass_left = 0
        """The clocks until the control next decides."""
        self._was_crowded = deque([False] * self._pass_cycles.lead)
        """Whether the core was crowded in each of the clocks by which the nodes lead."""

        self._sending: deque[int] = deque()
        self._beats_sent = 0
        self._status = 0
        self._id = 0
        self._closes = True

    @property
    def phases(self) -> set[str]:
        """What the core is doing: any of loading, decoding and unloading."""
        phases = set()
        if self._sample_framer.occupied or (self._frame and not self._input_in_use):
            phases.add("loading")
        if self._decoding:
            phases.add("decoding")
        if self._sending:
            phases.add("unloading")
        return phases

    @property
    def outputs(self) -> Outputs:
        """The ports that every core has."""
        return Outputs(*self.all_outputs[: len(Outputs._fields)])

    @property
    def all_outputs(self) -> AllOutputs:
        """The ports that every core has, and the ports that some keys add."""
        sample_ready = self._sample_framer.tready(self._has_room)
        syndrome_ready = False
        if self._design.syndrome_input:
            syndrome_ready = self._syndrome_framer.tready(not _is_whole(self._syndrome))
        if not self._offering:
            return AllOutputs(int(sample_ready), s_axis_syndrome_tready=int(syndrome_ready))
        return AllOutputs(
            s_axis_tready=int(sample_ready),
            m_axis_tvalid=1,
            m_axis_tdata=self._sending[0],
            m_axis_tlast=int(len(self._sending) == 1 and self._closes),
            m_axis_tuser=self._status,
            m_axis_tid=self._id,
            s_axis_syndrome_tready=int(syndrome_ready),
        )

    def clock(self, inputs: Inputs | AllInputs) -> None:
        """Apply one rising edge of `clk`."""
        if inputs.rst:
            self._reset()
            return
        if not isinstance(inputs, AllInputs):
            inputs = AllInputs(*inputs)

        # The control decides on the state as it was before this edge.
        arrived = self._has_arrived
        self._was_crowded.append(self._is_crowded)
        crowded = self._was_crowded.popleft()
        input_in_use = self._input_in_use
        was_sending = bool(self._sending)

        if self._offering and inputs.m_axis_tready:
            self._sending.popleft()
            self._beats_sent += 1
        taken = self._receive_samples(inputs)
        if self._design.syndrome_input:
            self._receive_syndrome(inputs)
        if self._loads_in_place:
            arrived = taken and _is_whole(self._frame)

        finishes = False
        starts = False
        if self._pass_left > 0:
            self._pass_left -= 1
        elif self._decoding and self._decoding.wants_an_iteration and not crowded:
            self._decoding.iterations += 1
            self._pass_left = self._pass_cycles.step - 1
        else:
            if self._decoding and not was_sending:
                finishes = True
                self._finish(self._decoding)
            if arrived and not self._decoding and not input_in_use:
                starts = True
                self._start()
            if starts or finishes:
                self._pass_left = self._pass_cycles.exchange - 1

        # Without a buffer, a frame keeps its place at the input until its result has been sent.
        all_sent = was_sending and not self._sending
        frees_input = starts if self._design.buffered else all_sent
        if frees_input:
            self._frame = []
            self._syndrome = []
        self._way_in.clock(taken, starts)
        self._way_out.clock(finishes, bool(inputs.m_axis_tready))

    @property
    def _has_room(self) -> bool:
        """Whether the core can take a beat of samples from the framer."""
        return not _is_whole(self._frame) and self._way_in.ready

    @property
    def _has_arrived(self) -> bool:
        """Whether a whole frame, with its syndrome if it needs one, waits for the nodes."""
        if self._design.syndrome_input and not _is_whole(self._syndrome):
            return False
        return _is_whole(self._frame) and self._way_in.loaded

    @property
    def _input_in_use(self) -> bool:
        """Whether the frame at the input of an unbuffered core has already started."""
        return not self._design.buffered and bool(self._decoding or self._sending)

    @property
    def _is_crowded(self) -> bool:
        """Whether more frames wait than the queue is for, so that the present one gives way."""
        waiting = self._undecoded - 1
        return self._design.gives_way and waiting > self._design.queue

    @property
    def _offering(self) -> bool:
        """Whether `m_axis_tvalid` is high. Trailing zeros and status do not wait for the core."""
        if not self._sending:
            return False
        return self._way_out.valid or self._beats_sent >= self._streams.core_beats

    def _receive_samples(self, inputs: AllInputs) -> bool:
        """Clock the framer of the samples, and return whether a beat came through it."""
        framer = self._sample_framer
        has_room = self._has_room
        offer = None
        if inputs.s_axis_tvalid:
            streams, _ = self._mode_of(inputs.s_axis_tuser)
            offer = Beat(
                data=inputs.s_axis_tdata,
                last=bool(inputs.s_axis_tlast),
                id=inputs.s_axis_tid,
                user=inputs.s_axis_tuser,
                parts=streams.parts,
            )
            if framer.tready(has_room) and framer.position == 0:
                self._undecoded += 1
        beat = framer.clock(offer, has_room)
        if beat:
            self._frame.append(beat)
        return beat is not None

    def _receive_syndrome(self, inputs: AllInputs) -> None:
        offer = None
        if inputs.s_axis_syndrome_tvalid:
            offer = Beat(inputs.s_axis_syndrome_tdata, bool(inputs.s_axis_syndrome_tlast))
        beat = self._syndrome_framer.clock(offer, not _is_whole(self._syndrome))
        if beat:
            self._syndrome.append(beat)

    def _mode_of(self, user: int) -> tuple[Streams, bool]:
        """Return the streams of the mode that is asked for, and whether that mode is unknown.

        A frame of an unknown mode is framed as one of the first mode.
        """
        number = 0
        if self._design.modes:
            number = self._streams.unpack_request(user)["mode"]
        if number >= len(self._mode_streams):
            return self._mode_streams[0], True
        return self._mode_streams[number], False

    def _start(self) -> None:
        streams, unknown_mode = self._mode_of(self._frame[0].user)
        self._decoding = _FrameInNodes(streams, self._frame, self._syndrome, unknown_mode)

    def _finish(self, frame: _FrameInNodes) -> None:
        streams = self._streams
        result = frame.result
        self._status = streams.status(
            result,
            framing_error=frame.misframed,
            gave_way=frame.wants_an_iteration,
            unknown_mode=frame.unknown_mode,
        )
        self._id = frame.id % (1 << self._design.id_bits)
        self._closes = frame.closes
        self._sending.extend(streams.pack_bits(result.bits))
        self._sending.extend(streams.trailer(self._status))
        self._beats_sent = 0
        self._decoding = None
        self._undecoded -= 1


def _is_whole(beats: list[Beat]) -> bool:
    return bool(beats) and beats[-1].last
