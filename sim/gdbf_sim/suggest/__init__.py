"""A whole design for a requirement. Only `__all__` is public; see docs/explanation/suggest.md.

`suggesting` has the steps, `planning` chooses the shape of the core, and `results` judges it.
"""

from gdbf_sim.suggest.requirement import Requirement
from gdbf_sim.suggest.results import Suggestion
from gdbf_sim.suggest.suggesting import suggest

__all__ = ["Requirement", "Suggestion", "suggest"]
