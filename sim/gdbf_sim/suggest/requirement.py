"""What a design is asked to do."""

import math
from dataclasses import dataclass

from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import find_target
from gdbf_model import Design, GdbfError
from gdbf_model.cores import FLOODING, FOLDED, LAYERED, PARALLEL

SOURCES = ("waits", "continuous")
USABLE_WER = 0.1
"""Stands in for a target WER that is not given."""

_USUAL_MHZ = {LAYERED: 100.0, FOLDED: 100.0, FLOODING: 60.0, PARALLEL: 20.0}
"""About what each kind of core has reached among the presets, on an ECP5 of speed grade 8."""


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """An operating point, and the limits that a design must keep to there."""

    point: float
    """Eb/N0 in dB, or the channel's probability of error."""
    mbps: float | None = None
    """The least rate of information bits, in Mb/s."""
    clock_mhz: float | None = None
    """The core's clock. With none, the usual one for its kind is assumed."""
    lut_budget: int | None = None
    """The most LUTs, or on an iCE40 the most logic cells."""
    target_wer: float | None = None
    source: str = "waits"
    """`waits` if the source heeds `s_axis_tready`, and `continuous` if it cannot."""
    target: str = "ecp5"
    """The FPGA family."""
    mapping: str = "lean"
    """The Yosys script by which the area is measured."""

    def __post_init__(self) -> None:
        for name in ("mbps", "clock_mhz", "lut_budget"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise GdbfError(f"{name} must be a number above 0, not {value}")
        if self.target_wer is not None and not 0 < self.target_wer < 1:
            raise GdbfError(f"the target WER must be above 0 and below 1, not {self.target_wer:g}")
        if self.source not in SOURCES:
            raise GdbfError(f"source {self.source!r} is not waits or continuous")
        if self.is_continuous and self.mbps is None:
            raise GdbfError("a continuous source needs a data rate: give --mbps")
        find_target(self.target)
        if self.mapping not in MAPPINGS:
            raise GdbfError(f"mapping {self.mapping!r} is not lean or stock")

    @property
    def is_continuous(self) -> bool:
        return self.source == "continuous"

    @property
    def most_wer(self) -> float:
        return self.target_wer or USABLE_WER

    def clock_of(self, design: Design) -> float:
        """Return the clock in MHz at which a design's data rate is reckoned."""
        return self.clock_mhz or usual_mhz(design)

    def clocks_allowed(self, design: Design) -> float | None:
        """Return the clocks that the data rate leaves for a frame, or None if there is no rate."""
        if self.mbps is None:
            return None
        return design.framing.k * self.clock_of(design) / self.mbps

    def mbps_at(self, design: Design, clocks: float) -> float:
        """Return the data rate of a design that takes so many clocks for a frame."""
        return design.framing.k * self.clock_of(design) / clocks


def usual_mhz(design: Design) -> float:
    """Return about the clock rate that a core of this kind reaches on an ECP5."""
    return _USUAL_MHZ[design.core]
