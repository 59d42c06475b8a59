"""A file of samples goes through the decoder's Verilog as one DMA transfer, and bytes come out.

Run it with `python dma_bench.py DESIGN SAMPLES OUT`, for a design that suits a DMA as `ccsds-c2`
does. With no arguments it makes a few frames of its own. It needs Icarus Verilog and
`pip install cocotbext-axi`.
"""

import os
import sys
import tempfile
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_tools.runner import get_results, get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from gdbf_hw import generate_verilog
from gdbf_model import load_design, quantise


@cocotb.test()
async def one_transfer(dut):
    Clock(dut.clk, 2).start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    source.log.setLevel("WARNING")
    sink.log.setLevel("WARNING")
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    await source.send(Path(os.environ["DMA_IN"]).read_bytes())
    transfer = await with_timeout(sink.recv(), int(os.environ["DMA_STEPS"]))
    Path(os.environ["DMA_OUT"]).write_bytes(transfer.tdata)


def through_verilog(design, samples):
    """Return the bytes of the frames that converge."""
    frames, left_over = divmod(len(samples), design.framing.length)
    if left_over or not frames:
        sys.exit(f"the samples are no whole frames of {design.framing.length}")
    cycles = frames * (4 * design.fold * design.max_iterations + 4 * design.framing.length)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "decoder.v").write_text(generate_verilog(design))
        (folder / "in").write_bytes(samples)
        files = {"DMA_IN": f"{folder}/in", "DMA_OUT": f"{folder}/out", "DMA_STEPS": f"{2 * cycles}"}
        runner = get_runner("icarus")
        runner.build(sources=[folder / "decoder.v"], hdl_toplevel=design.name, build_dir=folder)
        results = runner.test("dma_bench", design.name, build_dir=folder, extra_env=files)
        if get_results(results) != (1, 0):
            sys.exit("the transfer did not end")
        packets = np.fromfile(folder / "out", np.uint8).reshape(frames, -1)
    # Each frame's status follows its bytes. Bit 0 says that it converged.
    size = design.framing.k // 8
    return packets[packets[:, size] & 1 == 1, :size].tobytes()


if __name__ == "__main__":
    if len(sys.argv) == 4:
        name, samples, out = sys.argv[1:]
        Path(out).write_bytes(through_verilog(load_design(name), Path(samples).read_bytes()))
    else:
        design = load_design("ccsds-tc128")
        message = b"Three frames of 8 bytes."
        sent = design.framing.encode(np.unpackbits(np.frombuffer(message, np.uint8)).reshape(3, 64))
        y = 1.0 - 2 * sent + np.random.default_rng(1).normal(0, 0.5, sent.shape)
        recovered = through_verilog(design, quantise(design, y).astype(np.int8).tobytes())
        print("recovered:", recovered == message)
