"""Frames that each follow a marker, as in telemetry.

A marker only proposes a frame, since data and noise can look like one. The period is the distance
from one marker to the next, and a marker's support is the evidence of those a period before and
after it. It is credible if its evidence and its support together are strong. Proposals are tried
from the most to the least trusted, and where they overlap, the one that decodes is taken. The frame
of a credible marker is reported even if it fails.

The frames behind one marker are a codeblock, which most often has just one. In this module, a
codeblock goes by the position of its marker, and is good if any of its frames is.
"""

import bisect
from collections.abc import Iterable
from itertools import compress, dropwhile, pairwise

import numpy as np

from gdbf_model.files.frames.binary import Continuation
from gdbf_model.files.frames.markers import Sync
from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.changes import reconciled, reconciled_codeblock
from gdbf_sim.receive.dropouts import fail_dropouts, fail_noise
from gdbf_sim.receive.flips import can_hide_flip, fail_after_flip
from gdbf_sim.receive.frames import UNCERTAIN_PHASE, FoundFrames, ReceivedFrame
from gdbf_sim.receive.slips import fail_after_slip
from gdbf_sim.receive.window import CREDIBLE, MAX_SLIP, FramePlace, Marker, Window

_Codeblocks = dict[int, list[ReceivedFrame]]

_PREDICTED_EVIDENCE = 10
"""The evidence that a marker needs where another marker predicts it."""
_SLIPS = sorted(range(-MAX_SLIP, MAX_SLIP + 1), key=abs)
_SPARE_PROPOSALS = 64
"""The second round tries so many more proposals than the window has room for frames."""


class _Proposals:
    """The markers of a window by their positions, and how far each can be trusted."""

    def __init__(self, window: Window, period: int) -> None:
        self._window = window
        self._period = period
        self.markers: dict[int, Marker] = {}
        self._add_seen_markers()
        self._add_lost_markers()

        self._support = {position: self._support_of(position) for position in self.markers}
        self.credible = {
            position
            for position, marker in self.markers.items()
            if marker.evidence + self._support[position] >= CREDIBLE
        }
        is_credible = [position in self.credible for position in self.markers]
        window.set_scales(list(self.markers.values()), is_credible)

    def ranked(self, first: int, last: int) -> list[int]:
        """List the markers from `first` to `last`: the credible, then the supported ones first."""
        wanted = [position for position in self.markers if first <= position <= last]
        return sorted(wanted, key=lambda at: (at not in self.credible, not self._support[at], at))

    def near(self, position: int) -> Marker | None:
        """Return the marker that is nearest to a position, if one is within a slip of it."""
        for slip in _SLIPS:
            if position + slip in self.markers:
                return self.markers[position + slip]
        return None

    def _add_seen_markers(self) -> None:
        """Add the markers that stand out, and weaker ones where another predicts them."""
        steps = (-self._period, self._period)
        new_markers = self._window.search()
        while new_markers:
            self.markers |= {marker.position: marker for marker in new_markers}
            predicted = {marker.position + step for marker in new_markers for step in steps}
            unseen = np.array(list(predicted - self.markers.keys()), np.int64)
            new_markers = self._window.markers_at(unseen, _PREDICTED_EVIDENCE)

    def _add_lost_markers(self) -> None:
        """Add a marker midway between any two that are two periods apart and oriented alike."""
        for position, marker in list(self.markers.items()):
            beyond = self.markers.get(position + 2 * self._period)
            if beyond and beyond.orientation == marker.orientation:
                midway = position + self._period
                self.markers.setdefault(midway, Marker(midway, marker.orientation, evidence=0))

    def _support_of(self, position: int) -> float:
        neighbours = (self.near(position - self._period), self.near(position + self._period))
        return sum(marker.evidence for marker in neighbours if marker)


class MarkedFrameFinder:
    """Finds the frames of one window after another."""

    def __init__(self, source: Values, sync: Sync) -> None:
        self._source = source
        self._marker_length = len(sync.marker)
        self._codewords = sync.codewords
        self._period = self._marker_length + sync.codewords * source.n
        # A frame that has lost its last symbols may still decode, and then overlaps the next.
        self._overlap = max(source.n // 16, 1)
        self._least_reach = self._marker_length + source.n - self._overlap
        self._reaches: dict[int, int] = {}
        """How far after its marker the next may come, for each codeblock with later good frames."""
        self._last_good: int | None = None
        """The last good codeblock of an earlier window."""
        self.lookback = 2 * self._period + MAX_SLIP
        """The symbols that a window needs before the first marker that it is asked about."""
        self.lookahead = 3 * self._period + MAX_SLIP
        """The symbols that a window needs beyond the last marker that it is asked about."""

    def frames(self, window: Window, first: int, limit: int) -> FoundFrames:
        """Return the frames whose markers lie from `first` up to `limit`.

        From a slow pipe, they go on to the last good one.
        """
        proposals = _Proposals(window, self._period)
        # Those just past the limit are decoded too, as they can show that one before it is false.
        ranked = proposals.ranked(first, window.end - self._marker_length - self._source.n)
        codeblocks = self._decode_likely(window, proposals, ranked)
        chosen = self._choose(proposals, ranked, codeblocks)
        if window.flow is Continuation.ENDED:
            self._warn_of_cut_frame(window, proposals, chosen)

        good = [at for at in chosen if at in codeblocks and _is_good(codeblocks[at])]
        if window.flow.is_live:
            limit = max([limit, *(at + 1 for at in good if self._is_settled(window, at))])
        self._remember_last([position for position in good if position < limit])

        frames = []
        for position, following in pairwise([*chosen, window.end]):
            if first <= position < limit:
                frames += self._up_to(codeblocks[position], following)
        return FoundFrames(frames, limit)

    def _is_settled(self, window: Window, position: int) -> bool:
        """Tell whether a codeblock has the marker after it, or need not wait for that."""
        awaited = 0 if window.flow is Continuation.PAUSED else self._marker_length + MAX_SLIP
        return position + self._period + awaited <= window.end

    def _remember_last(self, good: list[int]) -> None:
        if good:
            self._last_good = good[-1]
        self._reaches = {at: reach for at, reach in self._reaches.items() if at == self._last_good}

    def _up_to(self, codeblock: list[ReceivedFrame], next_marker: int) -> list[ReceivedFrame]:
        """Leave out the failed frames that a codeblock lacks, because the next began early."""
        if len(codeblock) == 1:
            return codeblock
        first, *others = codeblock
        end = next_marker + self._overlap
        return [first, *(frame for frame in others if frame.converged or frame.end <= end)]

    def _decode_likely(
        self, window: Window, proposals: _Proposals, ranked: list[int]
    ) -> _Codeblocks:
        """Decode the best credible proposals, and then others in the gaps that those leave."""
        credible = proposals.credible
        best = self._without_overlaps(position for position in ranked if position in credible)
        codeblocks = self._decode(window, proposals, best)

        good = self._good(ranked, codeblocks)
        untried = [at for at in ranked if at not in codeblocks and self._has_room(good, at)]
        room = (window.end - window.start) // self._period
        untried = untried[: room + _SPARE_PROPOSALS]

        strong = [position for position in untried if position in credible]
        weak = [position for position in untried if position not in credible]
        is_promising = window.promising([window.place_after(proposals.markers[at]) for at in weak])
        promising = list(compress(weak, is_promising))
        return codeblocks | self._decode(window, proposals, strong + promising)

    def _decode(self, window: Window, proposals: _Proposals, positions: list[int]) -> _Codeblocks:
        """Decode and check the codeblocks at some markers, as far as the window holds them."""
        positions = [position for position in positions if position != self._last_good]
        places = [window.place_after(proposals.markers[position]) for position in positions]
        if self._codewords > 1:
            places = [later for place in places for later in self._places_from(window, place)]

        codeblocks: _Codeblocks = {}
        for frame in window.decode(places):
            if frame.index == 0:
                frame.marker_length = self._marker_length
                position = frame.position - self._marker_length
                codeblocks[position] = []
            codeblocks[position].append(frame)
        for position, codeblock in codeblocks.items():
            codeblocks[position] = self._checked(window, proposals, position, codeblock)
            if self._codewords > 1:
                self._note_reach(position, codeblocks[position])
        return codeblocks

    def _places_from(self, window: Window, first: FramePlace) -> list[FramePlace]:
        length = self._source.n
        count = min(self._codewords, (window.end - first.position) // length)
        return [
            first._replace(position=first.position + index * length, index_in_codeblock=index)
            for index in range(count)
        ]

    def _checked(
        self, window: Window, proposals: _Proposals, position: int, codeblock: list[ReceivedFrame]
    ) -> list[ReceivedFrame]:
        """Check a codeblock against the markers around it, and replace or fail its frames."""
        is_lost = proposals.markers[position].is_lost
        next_marker = proposals.near(position + self._period)
        if next_marker is not None and next_marker.position not in proposals.credible:
            next_marker = None

        if next_marker is None:
            fail_after_flip(window, codeblock)
            _fail_after_failure(window, codeblock)
        elif self._codewords > 1 and not is_lost:
            codeblock = reconciled_codeblock(window, codeblock, next_marker)
        elif not is_lost:
            codeblock[0] = reconciled(window, codeblock[0], next_marker)
        if next_marker is None or next_marker.position != position + self._period:
            fail_after_slip(window, codeblock)

        is_closed = next_marker is not None and not next_marker.is_lost
        if is_lost or not is_closed:
            is_announced = not is_lost and position in proposals.credible
            for frame in codeblock:
                fail_noise(window, frame, is_announced=is_announced)
        if codeblock[0].is_featureless or self._codewords > 1:
            fail_dropouts(window, codeblock, is_closed=is_closed)
        return codeblock

    def _note_reach(self, position: int, codeblock: list[ReceivedFrame]) -> None:
        good_ends = [frame.end for frame in codeblock[1:] if frame.converged]
        if good_ends:
            self._reaches[position] = good_ends[-1] - self._overlap - position

    def _choose(
        self, proposals: _Proposals, ranked: list[int], codeblocks: _Codeblocks
    ) -> list[int]:
        """List in order the good codeblocks, and the failed ones that were surely sent."""
        chosen = self._good(ranked, codeblocks)
        for position in ranked:
            if position not in codeblocks or _is_good(codeblocks[position]):
                continue
            was_sent = position in proposals.credible and not proposals.markers[position].is_lost
            if was_sent and not self._starts_inside(chosen, position):
                bisect.insort(chosen, position)
        return chosen

    def _warn_of_cut_frame(self, window: Window, proposals: _Proposals, chosen: list[int]) -> None:
        unit = "frame" if self._codewords == 1 else "codeblock"
        for position in sorted(proposals.credible):
            is_cut = position + self._period > window.end
            if is_cut and (position in chosen or not self._starts_inside(chosen, position)):
                self._source.warn(
                    f"{self._source.path}: ends inside the {unit} whose marker is at symbol "
                    f"{position:,}"
                )
                return

    def _good(self, ranked: list[int], codeblocks: _Codeblocks) -> list[int]:
        """List in order the good codeblocks, without those that overlap a better one."""
        return self._without_overlaps(
            at for at in ranked if at in codeblocks and _is_good(codeblocks[at])
        )

    def _without_overlaps(self, positions: Iterable[int]) -> list[int]:
        """Take each codeblock that overlaps none taken before it, and list them in order.

        The last good one of an earlier window is taken first.
        """
        taken = [] if self._last_good is None else [self._last_good]
        for position in positions:
            if self._has_room(taken, position):
                bisect.insort(taken, position)
        return taken

    def _has_room(self, taken: list[int], position: int) -> bool:
        """Tell whether a codeblock overlaps none of the `taken` ones, which are in order."""
        index = bisect.bisect(taken, position)
        if index < len(taken) and self._covers(position, taken[index]):
            return False
        return index == 0 or not self._covers(taken[index - 1], position)

    def _starts_inside(self, taken: list[int], position: int) -> bool:
        index = bisect.bisect(taken, position)
        return index > 0 and self._covers(taken[index - 1], position)

    def _covers(self, position: int, later: int) -> bool:
        return later - position < self._reaches.get(position, self._least_reach)


def _is_good(codeblock: list[ReceivedFrame]) -> bool:
    return codeblock[0].problem is None or any(frame.converged for frame in codeblock)


def _fail_after_failure(window: Window, codeblock: list[ReceivedFrame]) -> None:
    """Fail the frames after a failed one, in which the phase may have flipped unseen."""
    if not can_hide_flip(window):
        return
    for frame in dropwhile(lambda frame: frame.converged, codeblock):
        frame.problem = frame.problem or UNCERTAIN_PHASE
