"""The cocotb test of the encoder. It runs in the simulator."""

import pickle
from pathlib import Path
from typing import Any

import cocotb

from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_sim.cosim.bench import check
from gdbf_sim.cosim.encoder_stimulus import EncoderStimulus


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    # `cosimulate` wrote this file a moment ago, in a private folder that is our working folder.
    design, frames, seed, replay, *_ = pickle.loads(Path("job.pickle").read_bytes())
    await check(dut, EncoderStimulus(design, frames, seed, replay), EncoderStreams(design))
