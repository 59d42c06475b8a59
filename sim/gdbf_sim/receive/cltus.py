"""Telecommand CLTUs: a start sequence, any number of codewords, and perhaps a tail.

Nothing gives a CLTU's length. Codewords are therefore laid out from each start sequence up to a
tail, the next start or the end of the window, and all are decoded. Which of them belong to the CLTU
then follows from where the first one fails, and from the tail. A start is sure if its first
codeword decodes.

From a slow pipe, a CLTU whose end is not yet known hands on its first good codewords as soon as one
fails or the pipe pauses. The rest is then taken up by the next window.
"""

import bisect
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from gdbf_model.files.frames.binary import Continuation
from gdbf_model.files.frames.markers import TAIL_LENGTH, TAILS
from gdbf_sim.receive.dropouts import fail_dropouts, fail_noise
from gdbf_sim.receive.flips import fail_after_flip
from gdbf_sim.receive.frames import UNCERTAIN_PHASE, FoundFrames, ReceivedFrame
from gdbf_sim.receive.slips import fail_after_slip
from gdbf_sim.receive.support import fits_like_noise, may_decode_noise, unexplained_share
from gdbf_sim.receive.window import CREDIBLE, MAX_SLIP, FramePlace, Window

_LONGEST_CLTU = 2**15
"""A CLTU of up to so many symbols is seen whole. The longest transfer frame takes 19,008."""
_TAIL_ERRORS = 24
"""The errors that a tail may have. An idle sequence has 34 of 128, and noise about 64."""
_NOISE_RATIO = 1.3
"""A codeword from noise leaves so many times as much unexplained as the one before it."""


class _CltuLayout(NamedTuple):
    """The places at which one CLTU may have codewords."""

    start: FramePlace
    places: list[FramePlace]
    tail_orientation: int | None
    """The orientation of the tail that follows those places, or None if none was found."""
    resumed: bool
    """Whether the CLTU began in an earlier window, so that no start sequence precedes `start`."""
    may_go_on: bool
    """Whether only the end of the window cut it short."""


class CltuFinder:
    """Finds the codewords of one window after another."""

    def __init__(self, marker_length: int, codeword_length: int) -> None:
        self._marker_length = marker_length
        self._codeword_length = codeword_length
        self._good_end = 0
        """The position at which the last good codeword ended."""
        self._unfinished: FramePlace | None = None
        """The next codeword of a CLTU that outlasted the last window."""
        self._margin = 2 * (marker_length + codeword_length) + TAIL_LENGTH
        """The symbols at a window's end that are left to the next, which sees what follows them."""
        self.lookback = 2 * (marker_length + codeword_length) + MAX_SLIP
        """The symbols that a window needs before the first marker that it is asked about."""
        self.lookahead = _LONGEST_CLTU + self._margin
        """The symbols that a window needs beyond the last marker that it is asked about."""

    def frames(self, window: Window, first: int, limit: int) -> FoundFrames:
        """Return the codewords of the CLTUs that start from `first` up to `limit`.

        From a slow pipe, they go on for as long as they are settled.
        """
        layouts = self._layouts(window, first, limit)
        decoded = iter(window.decode([place for layout in layouts for place in layout.places]))

        self._unfinished = None
        frames: list[ReceivedFrame] = []
        for layout in layouts:
            codewords = list(islice(decoded, len(layout.places)))
            if self._starts_in_data(layout):
                continue
            if codewords and not layout.resumed:
                codewords[0].marker_length = self._marker_length
            _fail_unsupported(window, layout, codewords)

            is_recent = layout.start.position - self._marker_length >= limit
            if layout.may_go_on and window.flow.is_live and is_recent:
                beginning = self._beginning(window, layout, codewords)
                return FoundFrames(frames + beginning.frames, max(first, beginning.limit))
            if layout.may_go_on and _count_leading_good(codewords) == len(codewords):
                self._resume_after(layout, codewords)
            frames += self._accepted(_vetted(window, layout, codewords))

        if window.flow.is_live:
            limit = max(first, self._last_start(window) + 1)
        return FoundFrames(frames, limit)

    def _beginning(
        self, window: Window, layout: _CltuLayout, codewords: list[ReceivedFrame]
    ) -> FoundFrames:
        """Hand on what is settled of a CLTU that is still arriving through a pipe."""
        good = _count_leading_good(codewords)
        is_due = window.flow is Continuation.PAUSED or good < len(codewords)
        beginning = _vetted(window, layout, codewords[:good]) if is_due else []
        beginning = beginning[: _count_leading_good(beginning)]
        if not beginning and not layout.resumed:
            return FoundFrames([], layout.start.position - self._marker_length)

        next_place = self._resume_after(layout, beginning)
        return FoundFrames(self._accepted(beginning), next_place.position - MAX_SLIP)

    def _resume_after(self, layout: _CltuLayout, codewords: list[ReceivedFrame]) -> FramePlace:
        position = layout.start.position + self._codeword_length * len(codewords)
        self._unfinished = layout.start._replace(position=position)
        return self._unfinished

    def _accepted(self, codewords: list[ReceivedFrame]) -> list[ReceivedFrame]:
        """Note where the last good one of some codewords ends, and return them."""
        for codeword in reversed(codewords):
            if codeword.converged:
                self._good_end = codeword.end
                break
        return codewords

    def _last_start(self, window: Window) -> int:
        """Return the last position at which a start sequence has a codeword within the window."""
        return window.end - self._marker_length - self._codeword_length

    def _starts_in_data(self, layout: _CltuLayout) -> bool:
        """Tell whether a start sequence is only a pattern within the previous CLTU's codewords."""
        marker_position = layout.start.position - self._marker_length
        return not layout.resumed and marker_position + MAX_SLIP < self._good_end

    def _layouts(self, window: Window, first: int, limit: int) -> list[_CltuLayout]:
        starts, sure_positions = self._starts(window, first)
        all_positions = [start.position for start in starts]
        end = window.end - self._margin if window.flow is Continuation.READY else window.end
        if window.flow.is_live:
            limit = window.end

        due = [start for start in starts if start.position - self._marker_length < limit]
        if self._unfinished:
            due.insert(0, self._unfinished)

        layouts = []
        sure = set(sure_positions)
        for start in due:
            resumed = start is self._unfinished
            # Only a sure start can cut a sure CLTU short.
            is_sure = resumed or start.position in sure
            stop = self._stop(start, sure_positions if is_sure else all_positions, end)
            places, tail_orientation = self._places_up_to_tail(window, start, stop)
            may_go_on = (
                tail_orientation is None and stop == end and window.flow is not Continuation.ENDED
            )
            layouts.append(_CltuLayout(start, places, tail_orientation, resumed, may_go_on))
        return layouts

    def _starts(self, window: Window, first: int) -> tuple[list[FramePlace], list[int]]:
        """List the first codewords after sure or credible starts, and the sure ones' positions."""
        last = self._last_start(window)
        markers = [marker for marker in window.search() if first <= marker.position <= last]
        credible = [marker.evidence >= CREDIBLE for marker in markers]
        window.set_scales(markers, credible)
        places = [window.place_after(marker) for marker in markers]

        starts = []
        sure_positions = []
        for place, is_credible, frame in zip(places, credible, window.decode(places), strict=True):
            if not is_credible:
                fail_noise(window, frame, is_announced=False)
            if frame.converged:
                sure_positions.append(place.position)
            if frame.converged or is_credible:
                starts.append(place)
        return starts, sure_positions

    def _stop(self, start: FramePlace, other_starts: list[int], end: int) -> int:
        """Return where a CLTU ends at the latest: a slip into the next one, or at `end`."""
        index = bisect.bisect(other_starts, start.position)
        if index == len(other_starts):
            return end
        return min(end, other_starts[index] - self._marker_length + MAX_SLIP)

    def _places_up_to_tail(
        self, window: Window, start: FramePlace, stop: int
    ) -> tuple[list[FramePlace], int | None]:
        """List the places of codewords up to `stop` or a tail, and give that tail's orientation."""
        length = self._codeword_length
        tail_positions = np.arange(start.position, stop - TAIL_LENGTH + 1, length)
        tail_orientation = None
        for tail in TAILS:
            orientations, errors = window.match(tail, tail_positions)
            matches = np.flatnonzero(errors <= _TAIL_ERRORS)
            if len(matches):
                earliest = matches[0]
                stop = int(tail_positions[earliest])
                tail_orientation = int(orientations[earliest])
                tail_positions = tail_positions[:earliest]

        positions = range(start.position, stop - length + 1, length)
        places = [FramePlace(position, start.orientation, start.scale) for position in positions]
        return places, tail_orientation


def _fail_unsupported(window: Window, layout: _CltuLayout, codewords: list[ReceivedFrame]) -> None:
    """Fail the codewords of a dropout, which then count as any other failure."""
    if any(codeword.is_featureless for codeword in codewords):
        fail_dropouts(window, codewords, is_closed=layout.tail_orientation is not None)


def _vetted(
    window: Window, layout: _CltuLayout, codewords: list[ReceivedFrame]
) -> list[ReceivedFrame]:
    """Return the codewords that belong to a CLTU, with those that are in doubt failed."""
    has_tail = layout.tail_orientation is not None
    if not has_tail:
        codewords = codewords[: _length_without_tail(codewords, resumed=layout.resumed)]
    if not codewords:
        return []

    if has_tail:
        codewords[-1].tail_length = TAIL_LENGTH

    if layout.tail_orientation != layout.start.orientation:
        fail_after_flip(window, codewords)
    fail_after_slip(window, codewords)
    for codeword in _of_uncertain_phase(layout, codewords):
        if codeword.converged:
            codeword.problem = UNCERTAIN_PHASE
    if not has_tail:
        _fail_doubtful_end(window, codewords, resumed=layout.resumed)
    return codewords


def _fail_doubtful_end(window: Window, codewords: list[ReceivedFrame], *, resumed: bool) -> None:
    """Fail the last codewords of a CLTU without a tail, if they may be what came after it."""
    last = codewords[-1]
    if len(codewords) == 1:
        fail_noise(window, last, is_announced=True)
    elif _is_noise(window, last, codewords[-2]):
        last.problem = "it may be only the noise after its CLTU"

    featureless = list(takewhile(lambda word: word.is_featureless, reversed(codewords)))
    follow_data = resumed or len(featureless) < len(codewords)
    if follow_data and len(featureless) > 1:
        for codeword in featureless:
            codeword.problem = codeword.problem or "it may be only the carrier after its CLTU"


def _length_without_tail(codewords: list[ReceivedFrame], *, resumed: bool) -> int:
    """Count the codewords of a CLTU that has no tail.

    What follows its last codeword fails, and nothing decodes after that. A failed codeword was
    therefore sent only if others decode after it, or if it directly follows the start sequence.
    """
    good = _count_leading_good(codewords)
    good_after_failure = _count_leading_good(codewords[good + 1 :])
    if good_after_failure or (good == 0 and not resumed):
        return good + 1 + good_after_failure
    return good


def _of_uncertain_phase(layout: _CltuLayout, codewords: list[ReceivedFrame]) -> list[ReceivedFrame]:
    """List the codewords that may have been inverted by a flip of the phase.

    The inverse of a codeword decodes too, so only a tail in the start's orientation shows that the
    codewords after a failed one are right.
    """
    if layout.tail_orientation == layout.start.orientation:
        return []
    good = _count_leading_good(codewords)
    if layout.tail_orientation is not None and good == len(codewords):
        return codewords  # The tail shows a flip, and no failure shows where it was.
    return codewords[good:]


def _count_leading_good(codewords: list[ReceivedFrame]) -> int:
    for index, codeword in enumerate(codewords):
        if codeword.problem:
            return index
    return len(codewords)


def _is_noise(window: Window, last: ReceivedFrame, previous: ReceivedFrame) -> bool:
    """Tell whether a CLTU's last codeword fits its samples as badly as one decoded from noise.

    A short code now and then decodes what follows a CLTU that has no tail, though never quickly.
    """
    if not last.converged or not may_decode_noise(window.design, last.iterations):
        return False
    agreements = window.agreements(last)
    usual_share = unexplained_share(window.agreements(previous))
    is_worse = unexplained_share(agreements) > _NOISE_RATIO * usual_share
    return is_worse and fits_like_noise(agreements)
