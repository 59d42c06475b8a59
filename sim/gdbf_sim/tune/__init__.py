"""The search for decoder parameters. Only `__all__` is public; see docs/explanation/tuning.md."""

from gdbf_sim.tune.tuning import Tuning, tune

__all__ = ["Tuning", "tune"]
