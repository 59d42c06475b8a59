"""Warnings about received samples that were probably taken at the wrong levels."""

import math
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.output import note
from gdbf_model.decoding.samples import sample_range
from gdbf_model.files.captures.window import Reception
from gdbf_model.files.frames.levels import level_warning


class SampleChecks:
    """Sees the y of some frames of each batch. `scaled` says that the user gave the levels."""

    def __init__(self, path: Path, reception: Reception, scaled: bool) -> None:
        self._path, self._reception, self._scaled = path, reception, scaled
        design = reception.design
        self._step = 1 / (design.alpha * design.energy_scale)
        # Most reads of a flash cell agree, so most of its samples are at the limits.
        self._full_scale = (
            math.inf if design.channel == "flash" else -sample_range(design)[0] * self._step
        )
        self._samples, self._signs = 0, set[bool]()
        self._clipped = self._at_limits = 0.0

    @property
    def clipped(self) -> float:
        """The share of samples beyond the core's range."""
        return self._clipped / max(1, self._samples)

    def add(self, y: NDArray[np.float64], frames: int, scale: float) -> None:
        if self._reception.bits:
            return
        sizes, low, high = abs(y), y.min(), y.max()
        if not self._samples:
            self._check_first(y, sizes, scale)
        self._samples += frames * y.shape[1]
        self._signs |= {sign for sign, seen in ((False, low < 0), (True, high > 0)) if seen}
        weight = frames / len(y)
        self._clipped += weight * np.count_nonzero(sizes > self._full_scale)
        self._at_limits += weight * np.count_nonzero(sizes > self._full_scale - self._step)

    def _check_first(
        self, y: NDArray[np.float64], sizes: NDArray[np.float64], scale: float
    ) -> None:
        design, core = self._reception.design, self._reception.levels.core
        if self._reception.auto_scale:
            note(f"{self._path}: the scale is about {abs(scale):.4g}")
        if core and sizes.max() > self._full_scale:
            low, high = sample_range(design)
            self._warn(f"some samples are outside the core's {low} to {high}, and are clipped")
        elif core and design.channel == "flash":
            return
        elif warning := level_warning(np.nan_to_num(y)):
            with np.errstate(over="ignore"):
                mean = f"with this scale and offset |y| is {sizes.mean():.3g} on average"
            self._warn(f"{mean}, and should be near 1" if self._scaled else warning)
        # Samples with two values are hard decisions or have no noise, and are as they should be.
        extreme = np.mean((y == y.min()) | (y == y.max()))
        if not core and y.size > 32 and 0.5 < extreme < 1 and len(np.unique(y)) > 4:
            self._warn(f"{extreme:.0%} of the samples were clipped before they were saved")

    def finish(self) -> None:
        if not self._samples:
            return
        if len(self._signs) < 2:
            self._warn(
                "the samples are all of one sign. Unsigned ones need --offset, and hexadecimal "
                "ones of the core's width --scale core"
                if self._signs
                else "every sample is 0"
            )
        # A narrow quantiser is meant to be at its limits.
        share = self._at_limits / self._samples
        if share > 0.5 and (self._full_scale - self._step > 1.1 or self.clipped > 0.95):
            self._warn(f"{share:.0%} of the samples are clipped to the core's limits; see --scale")

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._path}: {message}", stacklevel=2)
