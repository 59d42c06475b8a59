"""The user's own results for a datasheet. Only `__all__` is public; see docs/reference/bundle.md.

`reading.py` opens the files, `matching.py` decides whether a run or a floor is of the design,
`tables.py` lays out its figures, and `commands.py` spells the commands that give them.
"""

from gdbf_hw.bundle.results import Results
from gdbf_sim.results.reading import read_results

__all__ = ["Results", "read_results"]
