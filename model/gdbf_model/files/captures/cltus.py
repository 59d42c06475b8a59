"""Telecommand CLTUs: a start sequence, any number of codewords, and perhaps a tail."""

import bisect
from itertools import islice, takewhile

import numpy as np

from gdbf_model.files.captures.markers import TAILS
from gdbf_model.files.captures.window import CREDIBLE, MAX_SLIP, Frame, Place, Window

_TAIL_ERRORS = 24
"""An idle sequence differs from a tail in 34 of its 128 symbols, and noise in about 64."""
_QUICK = 5
"""Iterations."""
_NOISE_SHARE = 0.36
"""A (128, 64) codeword leaves about 0.45 of noise unexplained, and 0.25 of a signal at 4.5 dB."""
_UNCERTAIN = "its phase is uncertain"


class Cltus:
    """Finds the codewords of one window after another."""

    def __init__(self, marker_length: int, n: int) -> None:
        self._marker_length, self._n = marker_length, n
        self._end = 0
        """Where the last good codeword ended."""
        self._open: Place | None = None
        """The next codeword of a CLTU that outlasted the last window."""
        self._margin = 2 * (marker_length + n) + len(TAILS[0])
        self.lookahead = 2**15 + self._margin
        """A CLTU of the longest transfer frame has 19,008 symbols, and is seen whole."""

    def frames(self, window: Window, first: int, limit: int) -> list[Frame]:
        """The codewords of the CLTUs that start from `first` up to `limit`."""
        n, lead, last = self._n, self._marker_length, limit >= window.end
        markers = [m for m in window.search() if first <= m.position <= window.end - lead - n]
        window.measure(markers, [marker.evidence >= CREDIBLE for marker in markers])
        places = [Place(marker.position + lead, marker.phase, marker.scale) for marker in markers]
        # Only a start whose first codeword decodes can cut another CLTU short.
        decoded = [not frame.problem for frame in window.decode(places)]
        sure = [place.position for place, good in zip(places, decoded, strict=True) if good]
        starts = [
            place
            for place, marker, good in zip(places, markers, decoded, strict=True)
            if good or marker.evidence >= CREDIBLE
        ]
        every, resumed = [place.position for place in starts], self._open
        end = window.end if last else window.end - self._margin
        due, runs = [place for place in starts if place.position - lead < limit], []
        for place in [resumed, *due] if resumed else due:
            is_sure = place is resumed or _following(sure, place.position - 1) == place.position
            following = _following(sure if is_sure else every, place.position)
            stop = end if following is None else min(end, following - lead + MAX_SLIP)
            runs.append((place, *self._run(window, place, stop), stop == end and not last))

        words = iter(window.decode([word for _, run, _, _ in runs for word in run]))
        found, self._open = [], None
        for place, run, tail, at_end in runs:
            frames = list(islice(words, len(run)))
            if place is not resumed and place.position - lead + MAX_SLIP < self._end:
                continue
            if tail is None and at_end and not any(frame.problem for frame in frames):
                self._open = place._replace(position=place.position + n * len(frames))
            if frames := _accepted(frames, place.phase, tail, place is not resumed):
                if tail is None and len(frames) > 1 and _is_overrun(window, *frames[-2:]):
                    frames[-1].problem = "it may be only the noise after its CLTU"
                frames[0].before = lead * (place is not resumed)
                ends = (frame.position + n for frame in frames if not frame.problem)
                self._end = max(ends, default=self._end)
            found += frames
        return found

    def _run(self, window: Window, start: Place, stop: int) -> tuple[list[Place], int | None]:
        """The places of codewords up to `stop` or a tail, and that tail's phase."""
        positions = np.arange(start.position, stop - len(TAILS[0]) + 1, self._n)
        phase = None
        for tail in TAILS:
            phases, errors = window.match(tail, positions)
            if len(at := np.flatnonzero(errors <= _TAIL_ERRORS)):
                stop, phase = int(positions[at[0]]), int(phases[at[0]])
                positions = positions[: at[0]]
        words = range(start.position, stop - self._n + 1, self._n)
        return [Place(position, start.phase, start.scale) for position in words], phase


def _following(positions: list[int], position: int) -> int | None:
    index = bisect.bisect(positions, position)
    return positions[index] if index < len(positions) else None


def _is_overrun(window: Window, before: Frame, last: Frame) -> bool:
    """Whether a CLTU's last codeword fits its samples as badly as one decoded from noise does.

    A short code now and then decodes what follows a CLTU that has no tail, though never quickly.
    """
    if last.problem or last.iterations < _QUICK:
        return False

    def unexplained(frame: Frame) -> float:
        """The share of the samples' power that is not the codeword's."""
        agreement = window.y(frame) * window.sent(frame)
        return float(agreement.var() / np.square(agreement).mean())

    return (share := unexplained(last)) > _NOISE_SHARE and share > 1.3 * unexplained(before)


def _accepted(frames: list[Frame], phase: int, tail: int | None, new: bool) -> list[Frame]:
    """The frames that belong to a CLTU.

    The inverse of a codeword decodes too, so only a tail in the start's phase shows that the
    codewords after a failed one are right. Without that, the failed one ends the CLTU.
    """
    count = len(list(takewhile(lambda frame: not frame.problem, frames)))
    if tail is None:
        # What follows the last codeword fails too, but then nothing decodes after it.
        after = len(list(takewhile(lambda frame: not frame.problem, frames[count + 1 :])))
        frames = frames[: count + after + bool(after or (new and not count))]
    elif frames:
        frames[-1].after = len(TAILS[0])
    if tail != phase:
        unseen_flip = tail is not None and count == len(frames)
        for frame in frames[0 if unseen_flip else count :]:
            frame.problem = frame.problem or _UNCERTAIN
    return frames
