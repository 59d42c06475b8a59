"""Error floors on the BSC. Only `__all__` is public; see docs/explanation/floors.md.

A floor is estimated from independent runs of a method. This folder has what every method shares:
the record and its file (`floors.py`), the loop that fills a time limit with runs (`estimation.py`),
the intervals, the examples of failures with their pictures, and the plots. Each method has a folder
of its own, and `hard/` is the method for hard input.
"""

from gdbf_sim.floor.curves import plot_results
from gdbf_sim.floor.estimation import estimate_floor
from gdbf_sim.floor.floors import Floor, load_floor
from gdbf_sim.floor.intervals import Estimate

__all__ = ["Estimate", "Floor", "estimate_floor", "load_floor", "plot_results"]
