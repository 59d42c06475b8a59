"""Co-simulation of the Verilog against the cycle model, under cocotb."""

from gdbf_sim.cosim.regression import Outcome, regress, write_junit
from gdbf_sim.cosim.run import Mismatch, Report, cosimulate

__all__ = ["Mismatch", "Outcome", "Report", "cosimulate", "regress", "write_junit"]
