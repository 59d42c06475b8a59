"""The cocotb test of the encoder. It runs in the simulator."""

from typing import Any

import cocotb

from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_sim.cosim.bench import check
from gdbf_sim.cosim.encoder_stimulus import EncoderStimulus
from gdbf_sim.cosim.job import Job


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = Job.read()
    stimulus = EncoderStimulus(job.design, job.frames, job.seed, job.replay)
    await check(dut, stimulus, EncoderStreams(job.design))
