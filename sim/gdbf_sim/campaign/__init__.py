"""Error-rate campaigns. Only the names in `__all__` are public; see docs/reference/python.md."""

from gdbf_sim.campaign.curves import simulate
from gdbf_sim.campaign.loops import Loops, find_loops
from gdbf_sim.campaign.normalisation import search_normalisation
from gdbf_sim.campaign.plots import plot_runs
from gdbf_sim.campaign.points import Progress, measure
from gdbf_sim.campaign.published import Published, load_published
from gdbf_sim.campaign.runs import Run, load_run
from gdbf_sim.campaign.stop import Stop
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.campaign.workers import Workers, open_workers

__all__ = [
    "Loops",
    "Progress",
    "Published",
    "Run",
    "Stop",
    "Tally",
    "Workers",
    "find_loops",
    "load_published",
    "load_run",
    "measure",
    "open_workers",
    "plot_runs",
    "search_normalisation",
    "simulate",
]
