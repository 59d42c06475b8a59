"""A decoder in a LiteX design, between stream endpoints, with its counters in CSRs.

`Decoder` is the part to copy into your own SoC. Run this file with `python litex_design.py` to
build a small SoC around it, and to simulate that SoC's Verilog together with the decoder's. It
needs Icarus Verilog and `pip install litex migen cocotb`.
"""

import json
import os
import tempfile
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.runner import get_results, get_runner
from litex.build.generic_platform import Pins
from litex.build.sim import SimPlatform
from litex.gen import LiteXModule
from litex.soc.integration.export import get_csr_json
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import stream, wishbone
from litex.soc.interconnect.csr import CSR, CSRStatus
from migen import ClockDomain, ClockSignal, If, Instance, ResetSignal

from gdbf_hw import generate_verilog
from gdbf_model import Streams, decode, load_design

DESIGN = load_design("tanner-bsc", max_iterations=20)
CONVERGED = 0
"""The bit of the status that is high if the frame satisfies every check."""


class Decoder(LiteXModule):
    """Decodes the frames of `sink` into `source`, for a design without optional ports.

    Each beat of `source` has the frame's `status`. The counters wrap round at 2^32.
    """

    def __init__(self, platform, design, folder):
        widths = Streams(design).widths
        self.sink = stream.Endpoint([("data", widths["s_axis_tdata"])])
        self.source = stream.Endpoint(
            [("data", widths["m_axis_tdata"]), ("status", widths["m_axis_tuser"])]
        )
        self.frames = CSRStatus(32, name="frames", description="Frames that have come out.")
        self.failures = CSRStatus(32, name="failures", description="Those that did not converge.")
        self.clear = CSR(name="clear")  # Any write sets both counters to 0.

        verilog = Path(folder) / f"{design.name}.v"
        verilog.write_text(generate_verilog(design))
        platform.add_source(str(verilog))
        self.specials += Instance(
            design.name,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_s_axis_tdata=self.sink.data,
            i_s_axis_tvalid=self.sink.valid,
            o_s_axis_tready=self.sink.ready,
            i_s_axis_tlast=self.sink.last,
            o_m_axis_tdata=self.source.data,
            o_m_axis_tvalid=self.source.valid,
            i_m_axis_tready=self.source.ready,
            o_m_axis_tlast=self.source.last,
            o_m_axis_tuser=self.source.status,
        )

        # LiteX's streams also mark a packet's first beat, which AXI4-Stream does not.
        beat_passes = self.source.valid & self.source.ready
        self.source.first.reset = 1
        self.sync += If(beat_passes, self.source.first.eq(self.source.last))

        frames = self.frames.status
        failures = self.failures.status
        self.sync += If(
            beat_passes & self.source.last,
            frames.eq(frames + 1),
            If(~self.source.status[CONVERGED], failures.eq(failures + 1)),
        )
        self.sync += If(self.clear.re, frames.eq(0), failures.eq(0))


class SoC(SoCMini):
    """The decoder on a CSR bus. Its streams are pins, and so is the bus that a CPU would drive."""

    def __init__(self, design, folder):
        platform = SimPlatform("sim", [])
        self.cd_sys = ClockDomain("sys")
        super().__init__(platform, clk_freq=50_000_000)
        self.decoder = Decoder(platform, design, folder)
        host = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        self.bus.add_master(name="host", master=host)

        sink = self.decoder.sink
        source = self.decoder.source
        self.add_pins("clk", self.cd_sys.clk, is_input=True)
        self.add_pins("rst", self.cd_sys.rst, is_input=True)
        self.add_port("sink", sink, inputs=["data", "valid", "last"], outputs=["ready"])
        self.add_port("source", source, ["ready"], outputs=["data", "valid", "first", "last"])
        self.add_port("host", host, ["adr", "sel", "cyc", "stb", "we"], outputs=["dat_r", "ack"])

    def add_port(self, name, record, inputs, outputs):
        for member in (*inputs, *outputs):
            self.add_pins(f"{name}_{member}", getattr(record, member), member in inputs)

    def add_pins(self, name, signal, is_input):
        self.platform.add_extension([(name, 0, Pins(len(signal)))])
        pins = self.platform.request(name)
        self.comb += signal.eq(pins) if is_input else pins.eq(signal)


async def access(dut, register, write=False):
    """Read a CSR through Wishbone, or write to it, and return what was read."""
    addresses = json.loads(Path(os.environ["CSR_JSON"]).read_text())["csr_registers"]
    dut.host_adr.value = addresses[register]["addr"] // 4
    dut.host_sel.value = 0b1111
    dut.host_we.value = write
    dut.host_cyc.value = 1
    dut.host_stb.value = 1
    await clock_with(dut, dut.host_ack)
    value = int(dut.host_dat_r.value)
    dut.host_cyc.value = 0
    dut.host_stb.value = 0
    await RisingEdge(dut.clk)
    return value


async def clock_with(dut, signal):
    """Wait for a clock edge at which `signal` is high."""
    await RisingEdge(dut.clk)
    while signal.value != 1:
        await RisingEdge(dut.clk)


async def send(dut, word):
    beats = beats_of(word)
    for number, beat in enumerate(beats, 1):
        dut.sink_data.value = beat
        dut.sink_last.value = number == len(beats)
        dut.sink_valid.value = 1
        await clock_with(dut, dut.sink_ready)
    dut.sink_valid.value = 0


async def receive(dut):
    """Return the beats of a frame. Each is kept waiting for a clock, and must count only once."""
    beats = []
    while True:
        await clock_with(dut, dut.source_valid)
        dut.source_ready.value = 1
        await RisingEdge(dut.clk)
        dut.source_ready.value = 0
        assert dut.source_first.value == (not beats)
        beats.append(int(dut.source_data.value))
        if dut.source_last.value:
            return beats


def beats_of(word):
    """Pack hard bits into beats, with the first bit lowest."""
    lanes = (word[start : start + DESIGN.lanes] for start in range(0, len(word), DESIGN.lanes))
    return [sum(int(bit) << lane for lane, bit in enumerate(beat)) for beat in lanes]


@cocotb.test(timeout_time=100, timeout_unit="us")
async def counts_frames_and_failures(dut):
    Clock(dut.clk, 20, "ns").start()
    for idle in (dut.sink_valid, dut.source_ready, dut.host_cyc, dut.host_stb):
        idle.value = 0
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    rng = np.random.default_rng(1)
    crossovers = (0, 0.02, 0.3, 0.02, 0.3)  # Two of the frames are beyond repair.
    for crossover in crossovers:
        sent = DESIGN.framing.encode(rng.integers(0, 2, DESIGN.framing.k))
        received = sent ^ (rng.random(len(sent)) < crossover)
        await send(dut, received)
        assert await receive(dut) == beats_of(decode(DESIGN, received).bits)

    assert await access(dut, "decoder_frames") == len(crossovers)
    assert await access(dut, "decoder_failures") == 2
    await access(dut, "decoder_clear", write=True)
    assert await access(dut, "decoder_frames") == 0
    assert await access(dut, "decoder_failures") == 0


def simulate(folder):
    """Build the SoC in `folder`, and return whether its test passes."""
    soc = SoC(DESIGN, folder)
    soc.finalize()
    top = folder / "soc.v"
    top.write_text(soc.platform.get_verilog(soc.get_fragment(), name="soc").main_source)
    addresses = folder / "csr.json"
    addresses.write_text(get_csr_json(soc.csr_regions))

    runner = get_runner("icarus")
    sources = [top, *(source[0] for source in soc.platform.sources)]
    runner.build(sources=sources, hdl_toplevel="soc", build_dir=folder)
    environment = {"CSR_JSON": str(addresses)}
    results = runner.test("litex_design", "soc", build_dir=folder, extra_env=environment)
    return get_results(results) == (1, 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print("recovered:", simulate(Path(name)))
