"""Frames that each follow a marker, as in telemetry.

A marker only proposes a frame, since data and noise can look like one. The period is the distance
from one marker to the next, and a marker's support is the evidence of those a period before and
after it. It is credible if its evidence and its support together are strong. Proposals are tried
from the most to the least trusted, and where they overlap, the one that decodes is taken. The frame
of a credible marker is reported even if it fails.

In this module, a frame goes by the position of its marker.
"""

import bisect
from collections.abc import Iterable
from itertools import compress

import numpy as np

from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.changes import reconciled
from gdbf_sim.receive.frames import ReceivedFrame
from gdbf_sim.receive.window import CREDIBLE, MAX_SLIP, Marker, Window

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

    def ranked(self, first: int) -> list[int]:
        """List the window's whole frames from `first` on: credible, then supported ones first."""
        last = self._window.end - self._period
        whole = [position for position in self.markers if first <= position <= last]
        return sorted(whole, key=lambda at: (at not in self.credible, not self._support[at], at))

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

    def __init__(self, source: Values, marker_length: int) -> None:
        self._source = source
        self._period = marker_length + source.n
        # A frame that has lost its last symbols may still decode, and then overlaps the next.
        self._least_distance = self._period - max(source.n // 16, 1)
        self._last_good: int | None = None
        """The last frame that decoded in an earlier window."""
        self.lookahead = 3 * self._period + MAX_SLIP
        """The symbols that a window needs beyond the last marker that it is asked about."""

    def frames(self, window: Window, first: int, limit: int) -> list[ReceivedFrame]:
        """Return the frames whose markers lie from `first` up to `limit`."""
        proposals = _Proposals(window, self._period)
        # Those just past the limit are decoded too, as they can show that one before it is false.
        ranked = proposals.ranked(first)
        frames = self._decode_likely(window, proposals, ranked)
        self._reconcile(window, proposals, frames)
        chosen = self._choose(proposals, ranked, frames)
        if limit >= window.end:
            self._warn_of_cut_frame(window, proposals, chosen)

        chosen = [position for position in chosen if first <= position < limit]
        for position in reversed(chosen):
            if frames[position].converged:
                self._last_good = position
                break
        return [frames[position] for position in chosen]

    def _decode_likely(
        self, window: Window, proposals: _Proposals, ranked: list[int]
    ) -> dict[int, ReceivedFrame]:
        """Decode the best credible proposals, and then others in the gaps that those leave."""
        credible = proposals.credible
        best = self._without_overlaps(position for position in ranked if position in credible)
        frames = self._decode(window, proposals, best)

        good = self._good(ranked, frames)
        untried = [at for at in ranked if at not in frames and self._has_room(good, at)]
        room = (window.end - window.start) // self._period
        untried = untried[: room + _SPARE_PROPOSALS]

        strong = [position for position in untried if position in credible]
        weak = [position for position in untried if position not in credible]
        is_promising = window.promising([window.place_after(proposals.markers[at]) for at in weak])
        promising = list(compress(weak, is_promising))
        return frames | self._decode(window, proposals, strong + promising)

    def _decode(
        self, window: Window, proposals: _Proposals, positions: list[int]
    ) -> dict[int, ReceivedFrame]:
        positions = [position for position in positions if position != self._last_good]
        frames = window.decode([window.place_after(proposals.markers[at]) for at in positions])
        for frame in frames:
            frame.marker_length = len(window.marker)
        return dict(zip(positions, frames, strict=True))

    def _reconcile(
        self, window: Window, proposals: _Proposals, frames: dict[int, ReceivedFrame]
    ) -> None:
        """Check each frame against the marker after it, and replace or fail it if need be."""
        for position, frame in frames.items():
            next_marker = proposals.near(position + self._period)
            if next_marker is None or next_marker.position not in proposals.credible:
                continue
            if not proposals.markers[position].is_lost:
                frames[position] = reconciled(window, frame, next_marker)

    def _choose(
        self, proposals: _Proposals, ranked: list[int], frames: dict[int, ReceivedFrame]
    ) -> list[int]:
        """List in order the good frames, and the failed ones that were surely sent."""
        chosen = self._good(ranked, frames)
        for position in ranked:
            if position not in frames or not frames[position].problem:
                continue
            was_sent = position in proposals.credible and not proposals.markers[position].is_lost
            if was_sent and not self._starts_inside(chosen, position):
                bisect.insort(chosen, position)
        return chosen

    def _warn_of_cut_frame(self, window: Window, proposals: _Proposals, chosen: list[int]) -> None:
        for position in sorted(proposals.credible):
            is_cut = position + self._period > window.end
            if is_cut and not self._starts_inside(chosen, position):
                self._source.warn(
                    f"{self._source.path}: ends inside the frame whose marker is at symbol "
                    f"{position:,}"
                )
                return

    def _good(self, ranked: list[int], frames: dict[int, ReceivedFrame]) -> list[int]:
        """List in order the frames that decoded, without those that overlap a better one."""
        return self._without_overlaps(
            at for at in ranked if at in frames and not frames[at].problem
        )

    def _without_overlaps(self, positions: Iterable[int]) -> list[int]:
        """Take each frame that overlaps none taken before it, and list them in order.

        The last good frame of an earlier window is taken first.
        """
        taken = [] if self._last_good is None else [self._last_good]
        for position in positions:
            if self._has_room(taken, position):
                bisect.insort(taken, position)
        return taken

    def _has_room(self, taken: list[int], position: int) -> bool:
        """Tell whether a frame overlaps none of the `taken` ones, which are in order."""
        index = bisect.bisect(taken, position)
        runs_into_next = index < len(taken) and taken[index] - position < self._least_distance
        return not runs_into_next and not self._starts_inside(taken, position)

    def _starts_inside(self, taken: list[int], position: int) -> bool:
        index = bisect.bisect(taken, position)
        return index > 0 and position - taken[index - 1] < self._least_distance
