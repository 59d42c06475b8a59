"""Compiled decoders that run batches of noisy frames. docs/explanation/simulator.md explains how.

Nothing is compiled, and LLVM is not loaded, until a batch runs.
"""

from gdbf_sim.engines.batches import DECODERS, Batch, received_frames, run_batch
from gdbf_sim.engines.channels import check_point
from gdbf_sim.engines.passing import Baseline
from gdbf_sim.engines.samples import decode_batch

__all__ = [
    "DECODERS",
    "Baseline",
    "Batch",
    "check_point",
    "decode_batch",
    "received_frames",
    "run_batch",
]
