"""A whole link: bytes go through the encoder's Verilog, a noisy channel and the decoder's Verilog.

Run it with `python link.py`. It needs Icarus Verilog and `pip install cocotbext-axi`.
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
from gdbf_model import Streams, load_design, quantise
from gdbf_model.cycle.encoder import EncoderStreams

# The (128, 64) telecommand code: a frame takes eight bytes, and the decoder gives eight back.
DESIGN = load_design("tc128-awgn", lanes=8, byte_samples=True, output="information")
MESSAGE = b"Sixty-four bytes in eight frames, with wrong bits along the way."
EBN0_DB = 5


def link_verilog():
    """Both cores under a top module `link`, with their ports as encoder_* and decoder_*."""
    ports, instances = ["input clk", "input rst"], ""
    for side, module, streams in (
        ("encoder", f"{DESIGN.name}_encoder", EncoderStreams(DESIGN)),
        ("decoder", DESIGN.name, Streams(DESIGN)),
    ):
        names = [name for name in streams.widths if name != "rst"]
        for name in names:
            direction = "input" if name in streams.inputs else "output"
            ports.append(f"{direction} [{streams.widths[name] - 1}:0] {side}_{name}")
        links = "".join(f", .{name}({side}_{name})" for name in names)
        instances += f"  {module} {side}(.clk(clk), .rst(rst){links});\n"
    cores = generate_verilog(DESIGN, encoder=True) + generate_verilog(DESIGN)
    return f"{cores}module link({', '.join(ports)});\n{instances}endmodule\n"


def stalling(kind, dut, prefix):
    """A source or a sink that pauses in three cycles out of ten."""
    end, rng = kind(AxiStreamBus.from_prefix(dut, prefix), dut.clk, dut.rst), random.Random(prefix)
    end.set_pause_generator(iter(lambda: rng.random() < 0.3, None))
    return end


async def channel(transmitted, to_decoder, wrong_bits):
    """BPSK with Gaussian noise, received as one int8 a bit."""
    rng = np.random.default_rng(1)
    sigma = (2 * DESIGN.framing.rate * 10 ** (EBN0_DB / 10)) ** -0.5
    while True:
        frame = await transmitted.recv()
        bits = np.unpackbits(np.frombuffer(frame.tdata, np.uint8), bitorder="little")
        received = 1 - 2.0 * bits + rng.normal(0, sigma, len(bits))
        wrong_bits.append(int(((received < 0) != bits).sum()))
        await to_decoder.send(quantise(DESIGN, received).astype(np.int8).tobytes())


@cocotb.test()
async def the_same_bytes_come_out(dut):
    Clock(dut.clk, 2).start()
    to_encoder = stalling(AxiStreamSource, dut, "encoder_s_axis")
    transmitted = stalling(AxiStreamSink, dut, "encoder_m_axis")
    to_decoder = stalling(AxiStreamSource, dut, "decoder_s_axis")
    decoded = stalling(AxiStreamSink, dut, "decoder_m_axis")
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    size, wrong_bits, recovered = DESIGN.framing.k // 8, [], b""
    cocotb.start_soon(channel(transmitted, to_decoder, wrong_bits))
    for start in range(0, len(MESSAGE), size):
        await to_encoder.send(MESSAGE[start : start + size])
    while len(recovered) < len(MESSAGE):
        frame = await with_timeout(decoded.recv(), 2000)
        assert Streams(DESIGN).unpack_status(frame.tuser)["converged"]
        recovered += frame.tdata
    print(f"wrong bits in each frame: {wrong_bits}\n{recovered.decode()}")
    assert recovered == MESSAGE
    assert sum(wrong_bits) > 0
    await ClockCycles(dut.clk, 50)
    assert decoded.empty()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        verilog = Path(folder) / "link.v"
        verilog.write_text(link_verilog())
        runner = get_runner("icarus")
        runner.build(sources=[verilog], hdl_toplevel="link", build_dir=folder)
        quiet = {"COCOTB_LOG_LEVEL": "ERROR"}
        tests, failures = get_results(
            runner.test("link", "link", build_dir=folder, extra_env=quiet)
        )
    print("recovered:", (tests, failures) == (1, 0))
    raise SystemExit(failures)
