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
PAUSE_PROBABILITY = 0.3
CLOCK_PERIOD = 2
FRAME_TIMEOUT = 1000 * CLOCK_PERIOD


def link_verilog():
    """Return both cores under a top module `link`, with their ports as encoder_* and decoder_*."""
    encoder_ports, encoder = placed("encoder", f"{DESIGN.name}_encoder", EncoderStreams(DESIGN))
    decoder_ports, decoder = placed("decoder", DESIGN.name, Streams(DESIGN))
    ports = ", ".join(["input clk", "input rst", *encoder_ports, *decoder_ports])
    top = f"module link({ports});\n{encoder}{decoder}endmodule\n"
    return generate_verilog(DESIGN, encoder=True) + generate_verilog(DESIGN) + top


def placed(name, module, streams):
    """Return the ports that the top module needs for a core, and the core's instance."""
    declarations = []
    connections = [".clk(clk)", ".rst(rst)"]
    for port, width in streams.widths.items():
        if port == "rst":
            continue
        direction = "input" if port in streams.inputs else "output"
        declarations.append(f"{direction} [{width - 1}:0] {name}_{port}")
        connections.append(f".{port}({name}_{port})")
    return declarations, f"  {module} {name}({', '.join(connections)});\n"


def random_pauses(seed):
    rng = random.Random(seed)
    while True:
        yield rng.random() < PAUSE_PROBABILITY


def stalling(source_or_sink, dut, prefix):
    """Attach a source or a sink that pauses at random to the stream with this prefix."""
    bus = AxiStreamBus.from_prefix(dut, prefix)
    endpoint = source_or_sink(bus, dut.clk, dut.rst)
    endpoint.set_pause_generator(random_pauses(seed=prefix))
    return endpoint


async def channel(transmitted, to_decoder, wrong_bits):
    """Send each frame as BPSK with Gaussian noise, and pass it on as one int8 a bit."""
    rng = np.random.default_rng(1)
    ebn0 = 10 ** (EBN0_DB / 10)
    sigma = (2 * DESIGN.framing.rate * ebn0) ** -0.5
    while True:
        frame = await transmitted.recv()
        bits = np.unpackbits(np.frombuffer(frame.tdata, np.uint8), bitorder="little")
        received = 1 - 2.0 * bits + rng.normal(0, sigma, len(bits))

        hard_decisions = received < 0
        wrong_bits.append(int((hard_decisions != bits).sum()))
        samples = quantise(DESIGN, received).astype(np.int8)
        await to_decoder.send(samples.tobytes())


@cocotb.test()
async def the_same_bytes_come_out(dut):
    Clock(dut.clk, CLOCK_PERIOD).start()
    to_encoder = stalling(AxiStreamSource, dut, "encoder_s_axis")
    transmitted = stalling(AxiStreamSink, dut, "encoder_m_axis")
    to_decoder = stalling(AxiStreamSource, dut, "decoder_s_axis")
    decoded = stalling(AxiStreamSink, dut, "decoder_m_axis")
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    wrong_bits = []
    cocotb.start_soon(channel(transmitted, to_decoder, wrong_bits))
    frame_bytes = DESIGN.framing.k // 8
    for start in range(0, len(MESSAGE), frame_bytes):
        await to_encoder.send(MESSAGE[start : start + frame_bytes])

    recovered = b""
    while len(recovered) < len(MESSAGE):
        frame = await with_timeout(decoded.recv(), FRAME_TIMEOUT)
        assert Streams(DESIGN).unpack_status(frame.tuser)["converged"]
        recovered += frame.tdata
    print(f"wrong bits in each frame: {wrong_bits}\n{recovered.decode()}")
    assert recovered == MESSAGE
    assert sum(wrong_bits) > 0

    # Nothing more may come out.
    await ClockCycles(dut.clk, 50)
    assert decoded.empty()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        verilog = Path(folder) / "link.v"
        verilog.write_text(link_verilog())
        runner = get_runner("icarus")
        runner.build(sources=[verilog], hdl_toplevel="link", build_dir=folder)
        results = runner.test(
            test_module="link",
            hdl_toplevel="link",
            build_dir=folder,
            extra_env={"COCOTB_LOG_LEVEL": "ERROR"},
        )
        tests, failures = get_results(results)
    print("recovered:", tests == 1 and failures == 0)
    raise SystemExit(failures)
