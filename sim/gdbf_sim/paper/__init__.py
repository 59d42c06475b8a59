"""The experiments of Savin (2021). Only `__all__` is public; see docs/explanation/paper.md."""

from gdbf_sim.paper.figures import FIGURES
from gdbf_sim.paper.reproduction import reproduce

__all__ = ["FIGURES", "reproduce"]
