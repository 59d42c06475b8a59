"""Error floors. Only `__all__` is public; see docs/explanation/floors.md.

A floor is estimated from independent runs of a method, and checked against a count. This folder has
what the methods share: the record (`floors.py`), the loop that fills a time limit with counts and
runs (`estimation.py`), the intervals, the examples of failures with their pictures, and the plots.
`hard/` is the method for the paper's rule on the BSC, and `gaussian/` that for all other decoders.
`planted.py` gives the latter's frames to a search that compares many designs.
"""

from gdbf_sim.floor.curves import plot_results
from gdbf_sim.floor.estimation import estimate_floor
from gdbf_sim.floor.floors import Floor
from gdbf_sim.floor.intervals import Estimate
from gdbf_sim.floor.methods import load_floor

__all__ = ["Estimate", "Floor", "estimate_floor", "load_floor", "plot_results"]
