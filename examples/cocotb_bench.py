"""A cocotb bench of your own: cocotbext-axi drives the core and the golden model checks it.

Run it with `python cocotb_bench.py`. It needs Icarus Verilog and `pip install cocotbext-axi`.
"""

import random
import tempfile
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_tools.runner import get_results, get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from gdbf_hw import generate_verilog
from gdbf_model import Streams, decode, encode, load_design, quantise

# Eight lanes of eight bits: one byte a sample going in, and one byte a beat coming out.
DESIGN = load_design("tanner-awgn", lanes=8, sample_bits=8, max_iterations=30, buffered=True)


def stalls():
    while True:
        yield random.random() < 0.3


@cocotb.test()
async def decodes_like_the_model(dut):
    Clock(dut.clk, 2).start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    source.set_pause_generator(stalls())
    sink.set_pause_generator(stalls())
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    code = DESIGN.code
    rng = np.random.default_rng(1)
    results = []
    for sigma in (0.1, 0.5, 0.6, 0.7, 1.5):
        word = encode(code, rng.integers(0, 2, code.k))
        received = 1 - 2.0 * word + rng.normal(0, sigma, code.n)
        results.append(decode(DESIGN, received))
        await source.send(quantise(DESIGN, received).astype(np.int8).tobytes())

    for result in results:
        frame = await with_timeout(sink.recv(), 2000)
        assert frame.tdata == np.packbits(result.bits, bitorder="little").tobytes()
        assert frame.tuser == Streams.tuser(result)
    await ClockCycles(dut.clk, 50)
    assert sink.empty()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        verilog = Path(folder) / "decoder.v"
        verilog.write_text(generate_verilog(DESIGN))
        runner = get_runner("icarus")
        runner.build(sources=[verilog], hdl_toplevel=DESIGN.name, build_dir=folder)
        tests, failures = get_results(runner.test("cocotb_bench", DESIGN.name, build_dir=folder))
    print("recovered:", (tests, failures) == (1, 0))
    raise SystemExit(failures)
