"""The experiments of Savin (2021). Only the names in `__all__` are public; see docs/paper.md."""

from gdbf_sim.paper.figures import FIGURES
from gdbf_sim.paper.reproduction import reproduce

__all__ = ["FIGURES", "reproduce"]
