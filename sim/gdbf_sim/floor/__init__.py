"""Error floors on the BSC. Only the names in `__all__` are public; see docs/floors.md."""

from gdbf_sim.floor.curves import plot_results
from gdbf_sim.floor.floors import Floor, load_floor
from gdbf_sim.floor.intervals import Estimate
from gdbf_sim.floor.sittings import estimate_floor

__all__ = ["Estimate", "Floor", "estimate_floor", "load_floor", "plot_results"]
