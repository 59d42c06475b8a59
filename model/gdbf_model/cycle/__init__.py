"""The ports and their timing: when the golden model's results appear on a core's ports."""

from gdbf_model.cycle.core import CycleModel
from gdbf_model.cycle.frames import Timing, frame_cycles, timing_of, worst_latency

__all__ = ["CycleModel", "Timing", "frame_cycles", "timing_of", "worst_latency"]
