"""Naming the good frames that a dropout could have made, where the samples cannot tell.

`support` defines a featureless codeword. One that fits exactly into its place may have been sent,
so it is passed on. Among frames of ordinary data it still deserves a word.
"""

from gdbf_model.codes.positions import ranges
from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.frames import ReceivedFrame
from gdbf_sim.receive.summary import LISTED_FRAMES
from gdbf_sim.receive.support import SHORTEST_TELLING_FRAME


class FeaturelessFrames:
    """Warns once, as soon as an input has had both featureless frames and others."""

    def __init__(self, source: Values) -> None:
        self._source = source
        self._numbers: list[int] = []
        self._has_data = False
        self._is_watching = source.n >= SHORTEST_TELLING_FRAME

    def add(self, frames: list[ReceivedFrame]) -> None:
        """Take more frames, which have their numbers."""
        if not self._is_watching:
            return
        numbers = [frame.number for frame in frames if frame.is_featureless and frame.converged]
        self._numbers = [*self._numbers, *numbers][: LISTED_FRAMES + 1]
        if not self._has_data:
            self._has_data = any(frame.converged and not frame.is_featureless for frame in frames)
        if self._has_data and self._numbers:
            self._is_watching = False
            self._warn()

    def _warn(self) -> None:
        numbers = ranges(self._numbers[:LISTED_FRAMES])
        if len(self._numbers) > LISTED_FRAMES:
            numbers += ", ..."
        self._source.warn(
            f"{self._source.path}: frame {numbers} is as constant as a dropout or a bare carrier, "
            "unlike the others. The samples cannot show whether it was sent"
        )
