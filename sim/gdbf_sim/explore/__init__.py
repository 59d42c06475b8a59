"""Sweeps of error rate against area. Only `__all__` is public; see docs/reference/sweeps.md."""

from gdbf_sim.explore.exploration import explore
from gdbf_sim.explore.plots import PlotOptions
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.sweep import Sweep
from gdbf_sim.explore.sweep_file import load_sweep

__all__ = ["Exploration", "PlotOptions", "Sweep", "explore", "load_sweep"]
