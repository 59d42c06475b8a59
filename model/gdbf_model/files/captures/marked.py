"""Frames that each follow a marker, as in telemetry.

A marker only proposes a frame. Where proposals overlap, the decoder decides between them.
"""

import bisect
import warnings
from collections.abc import Iterable
from itertools import compress
from pathlib import Path

import numpy as np

from gdbf_model.files.captures.changes import reconciled
from gdbf_model.files.captures.window import CREDIBLE, MAX_SLIP, Frame, Marker, Place, Window

_EXPECTED = 10
"""The evidence that a marker needs where another marker predicts it."""
_SLIPS = sorted(range(-MAX_SLIP, MAX_SLIP + 1), key=abs)


class MarkedFrames:
    """Finds the frames of one window after another."""

    def __init__(self, path: Path, marker_length: int, n: int) -> None:
        self._path, self._marker_length, self._period = path, marker_length, marker_length + n
        self._slack = max(n // 16, 1)
        """A frame that has lost its last symbols may still decode, and overlaps the next."""
        self._last: list[int] = []
        """Where the marker of the last good frame was."""
        self.lookahead = 3 * self._period + MAX_SLIP

    def frames(self, window: Window, first: int, limit: int) -> list[Frame]:
        """The frames whose markers lie from `first` up to `limit`."""
        markers = self._markers(window)
        support = {at: self._support(markers, at) for at in markers}
        credible = {at for at, m in markers.items() if m.evidence + support[at] >= CREDIBLE}
        window.measure(list(markers.values()), [at in credible for at in markers])
        # Those just past the limit can show that one before it is false.
        whole = [at for at in markers if first <= at <= window.end - self._period]
        ranked = sorted(whole, key=lambda at: (at not in credible, not support[at], at))

        frames = self._decode(window, markers, self._apart(at for at in ranked if at in credible))
        good = self._apart(at for at in ranked if at in frames and not frames[at].problem)
        others = [at for at in ranked if at not in frames and self._is_free(good, at)]
        del others[64 + (window.end - window.start) // self._period :]
        weak = [at for at in others if at not in credible]
        promising = window.promising([self._place(markers[at]) for at in weak])
        others = [at for at in others if at in credible] + list(compress(weak, promising))
        frames |= self._decode(window, markers, others)
        for at in frames:
            later = self._near(markers, at + self._period)
            if later and later.position in credible and markers[at].evidence:
                frames[at] = reconciled(window, frames[at], later)

        chosen = self._apart(at for at in ranked if at in frames and not frames[at].problem)
        for at in ranked:
            sent = at in frames and at in credible and markers[at].evidence
            if sent and frames[at].problem and not self._is_inside(chosen, at):
                bisect.insort(chosen, at)
        if limit >= window.end:
            cut = sorted(at for at in credible if at > window.end - self._period)
            if cut := [at for at in cut if not self._is_inside(chosen, at)]:
                where = f"whose marker is at symbol {cut[0]:,}"
                warnings.warn(f"{self._path}: ends inside the frame {where}", stacklevel=2)
        chosen = [at for at in chosen if first <= at < limit]
        self._last = [at for at in chosen if not frames[at].problem][-1:] or self._last
        return [frames[at] for at in chosen]

    def _markers(self, window: Window) -> dict[int, Marker]:
        """Those that stand out, and those with more errors where a neighbour predicts them."""
        period, fresh = self._period, window.search()
        markers: dict[int, Marker] = {}
        while fresh:
            markers |= {marker.position: marker for marker in fresh}
            beside = {m.position + step for m in fresh for step in (-period, period)}
            fresh = window.markers_at(np.array([*beside - markers.keys()], np.int64), _EXPECTED)
        for at, marker in list(markers.items()):
            beyond = markers.get(at + 2 * period)
            if beyond and beyond.phase == marker.phase:
                markers.setdefault(at + period, Marker(at + period, marker.phase, 0))
        return markers

    def _near(self, markers: dict[int, Marker], position: int) -> Marker | None:
        for slip in _SLIPS:
            if position + slip in markers:
                return markers[position + slip]
        return None

    def _support(self, markers: dict[int, Marker], at: int) -> float:
        beside = (self._near(markers, at + step) for step in (-self._period, self._period))
        return sum(marker.evidence for marker in beside if marker)

    def _apart(self, positions: Iterable[int]) -> list[int]:
        """In order, the positions whose frames overlap none that was listed earlier."""
        taken = list(self._last)
        for at in positions:
            if self._is_free(taken, at):
                bisect.insort(taken, at)
        return taken

    def _is_free(self, taken: list[int], at: int) -> bool:
        index = bisect.bisect(taken, at)
        follows = index < len(taken) and taken[index] - at < self._period - self._slack
        return not follows and not self._is_inside(taken, at)

    def _is_inside(self, taken: list[int], at: int) -> bool:
        index = bisect.bisect(taken, at)
        return index > 0 and at - taken[index - 1] < self._period - self._slack

    def _place(self, marker: Marker) -> Place:
        return Place(marker.position + self._marker_length, marker.phase, marker.scale)

    def _decode(
        self, window: Window, markers: dict[int, Marker], positions: list[int]
    ) -> dict[int, Frame]:
        positions = [at for at in positions if at not in self._last]
        places = [self._place(markers[at]) for at in positions]
        frames = dict(zip(positions, window.decode(places), strict=True))
        for frame in frames.values():
            frame.before = self._marker_length
        return frames
