"""The search for decoder parameters. Only `__all__` is public; see docs/explanation/tuning.md.

Each rule has a folder with its tuner, and `tuners.py` has the table of them. What they share is
beside this file.
"""

from gdbf_sim.tune.results import Tuning
from gdbf_sim.tune.tuning import tune

__all__ = ["Tuning", "tune"]
