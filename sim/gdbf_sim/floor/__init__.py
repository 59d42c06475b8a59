"""Error floors on the BSC. Only `__all__` is public; see docs/explanation/floors.md."""

from gdbf_sim.floor.curves import plot_results
from gdbf_sim.floor.estimation import estimate_floor
from gdbf_sim.floor.floors import Floor, load_floor
from gdbf_sim.floor.intervals import Estimate

__all__ = ["Estimate", "Floor", "estimate_floor", "load_floor", "plot_results"]
