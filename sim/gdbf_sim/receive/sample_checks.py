"""Warnings about received samples that were probably taken at the wrong levels.

The checks see only a survey of each batch, which is the y of every so many of its frames.
"""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gdbf_model.decoding.samples import quantise, received_of, sample_range
from gdbf_model.files.frames.levels import level_warning
from gdbf_sim.receive.messages import Messages
from gdbf_sim.receive.options import ReceiverSettings

_SURVEY_VALUES = 1 << 18
_FEW_SAMPLES = 32
_FEW_LEVELS = 4
"""So few samples, or so few different ones, are often at their extremes without any clipping."""
_NARROW_RANGE = 1.1
"""A quantiser whose outermost step begins below this |y| is meant to be at its limits."""
_NEARLY_ALL = 0.95


def survey_step(value_count: int) -> int:
    """Return every how many frames a survey takes, from frames with so many values in all."""
    return max(1, math.ceil(value_count / _SURVEY_VALUES))


class SampleChecks:
    """Warns of the first survey at once, and of all of them together at the end."""

    def __init__(self, path: Path, settings: ReceiverSettings, messages: Messages) -> None:
        self._path = path
        self._settings = settings
        self._messages = messages

        design = settings.design
        self._step = 1 / (design.alpha * design.energy_scale)
        """The step of the core's samples, in y."""
        # Most reads of a flash cell agree, so most of its samples are at the limits, unclipped.
        self._can_clip = design.channel_model.has_gain
        lowest_sample, _ = sample_range(design)
        self._full_scale = -lowest_sample * self._step if self._can_clip else math.inf

        self._sample_count = 0
        self._clipped_count = 0.0
        self._at_limits_count = 0.0
        self._any_negative = False
        self._any_positive = False

    @property
    def clipped(self) -> float:
        """The share of samples beyond the core's range."""
        return self._clipped_count / max(1, self._sample_count)

    def add(self, survey: NDArray[np.float64], frame_count: int, scale: float) -> None:
        """Take the survey of a batch of so many frames, the first of which had this scale."""
        if self._settings.bits:
            return
        magnitudes = abs(survey)
        if self._sample_count == 0:
            if self._settings.auto_scale:
                self._messages.note(f"{self._path}: the scale is about {abs(scale):.4g}")
            if not self._are_saved_reads(survey):
                self._check_levels(survey, magnitudes)
                self._check_earlier_clipping(survey)

        self._sample_count += frame_count * survey.shape[1]
        self._any_negative |= bool(survey.min() < 0)
        self._any_positive |= bool(survey.max() > 0)
        weight = frame_count / len(survey)
        outermost_step = self._full_scale - self._step
        self._clipped_count += weight * np.count_nonzero(magnitudes > self._full_scale)
        self._at_limits_count += weight * np.count_nonzero(magnitudes > outermost_step)

    def finish(self) -> None:
        if self._sample_count == 0:
            return
        if self._settings.levels.core and not self._can_clip:
            return  # They count the reads of flash cells, which all agree in an erased page.
        if not self._any_negative and not self._any_positive:
            self._warn("every sample is 0")
        elif not self._any_negative or not self._any_positive:
            self._warn(
                "the samples are all of one sign. Unsigned ones need --offset, and hexadecimal "
                "ones of the core's width --scale core"
            )

        share = self._at_limits_count / self._sample_count
        is_wide = self._full_scale - self._step > _NARROW_RANGE
        if share > 0.5 and (is_wide or self.clipped > _NEARLY_ALL):
            self._warn(f"{share:.0%} of the samples are clipped to the core's limits; see --scale")

    def _are_saved_reads(self, y: NDArray[np.float64]) -> bool:
        """Tell whether each y is the middle of a region between reads, as failures are saved."""
        if self._can_clip or not np.isfinite(y).all():
            return False
        design = self._settings.design
        return np.allclose(received_of(design, quantise(design, y)), y)

    def _check_levels(self, y: NDArray[np.float64], magnitudes: NDArray[np.float64]) -> None:
        """Warn if the samples are far from +1 and -1, or are not the core's as they should be."""
        if self._settings.levels.core:
            if not self._can_clip:
                return
            if magnitudes.max() > self._full_scale:
                low, high = sample_range(self._settings.design)
                self._warn(f"some samples are outside the core's {low} to {high}, and are clipped")
                return

        warning = level_warning(np.nan_to_num(y))
        if warning and self._settings.levels_given:
            with np.errstate(over="ignore"):
                mean = magnitudes.mean()
            self._warn(
                f"with this scale and offset |y| is {mean:.3g} on average, and should be near 1"
            )
        elif warning:
            self._warn(warning)

    def _check_earlier_clipping(self, y: NDArray[np.float64]) -> None:
        """Warn if most samples have the lowest or the highest value.

        If all of them do, they are hard decisions or have no noise, and are as they should be.
        """
        if self._settings.levels.core or y.size <= _FEW_SAMPLES:
            return
        share = np.mean((y == y.min()) | (y == y.max()))
        if 0.5 < share < 1 and len(np.unique(y)) > _FEW_LEVELS:
            self._warn(f"{share:.0%} of the samples were clipped before they were saved")

    def _warn(self, text: str) -> None:
        self._messages.warn(f"{self._path}: {text}")
