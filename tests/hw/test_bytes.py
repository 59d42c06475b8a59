"""The cores behind a DMA: bytes from memory in, bytes to memory out, against outside values."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from gdbf_hw import Core, Encoder
from gdbf_model import Code, Design, load_design

# Three (128, 64) telecommand codewords, and the start of the sequence of CCSDS 231.0-B.
WORDS = [
    bytes.fromhex("8b4ae5f1a94106a0e903a356796297e3"),
    bytes.fromhex("956a26afbccdafe51b5ac63153e1c089"),
    bytes.fromhex("62f90a945f5693c6810dd3eb5d452a2a"),
]
SEQUENCE = bytes.fromhex("ff399e5a68e906f56c892fa1315e08c0")
SENT = [bytes(a ^ b for a, b in zip(word, SEQUENCE, strict=True)) for word in WORDS]


def through(core, transfers, wanted_bytes):
    """Send each of `transfers` with one tlast. Gives the bytes out, cut at each tlast."""
    size_in, size_out = len(core.s_axis_tdata) // 8, len(core.m_axis_tdata) // 8
    received = [b""]

    async def source(ctx):
        for transfer in transfers:
            for start in range(0, len(transfer), size_in):
                ctx.set(core.s_axis_tdata, int.from_bytes(transfer[start:][:size_in], "little"))
                ctx.set(core.s_axis_tlast, start + size_in >= len(transfer))
                ctx.set(core.s_axis_tvalid, 1)
                await ctx.tick().until(core.s_axis_tready)
        ctx.set(core.s_axis_tvalid, 0)

    async def sink(ctx):
        ctx.set(core.m_axis_tready, 1)
        lines = core.m_axis_tvalid, core.m_axis_tdata, core.m_axis_tlast
        for _ in range(2000):
            *_, valid, data, last = await ctx.tick().sample(*lines)
            received[-1] += data.to_bytes(size_out, "little") * valid
            received.extend([b""] * last)
            if sum(map(len, received)) == wanted_bytes:
                return

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source, background=True)
    simulator.add_testbench(sink)
    simulator.run()
    return received


@pytest.mark.parametrize("lanes", [8, 32])
def test_the_encoder_makes_the_standard_s_bytes(lanes):
    encoder = Encoder(load_design("ccsds-tc128", lanes=lanes))
    transfers = [WORDS[0][:8] + WORDS[1][:8], WORDS[2][:8]]
    assert through(encoder, transfers, 48) == [SENT[0] + SENT[1], SENT[2], b""]


def test_a_folded_decoder_takes_a_receiver_s_bytes():
    design = load_design("ccsds-tc128", fold=16, max_iterations=3)
    bits = np.unpackbits(np.frombuffer(b"".join(SENT), np.uint8))
    samples = np.where(bits, -100, 100).astype(np.int8)
    samples[5] //= -50
    first, second = samples[:256].tobytes(), samples[256:].tobytes()
    # The status is converged, no framing error, and the iterations from bit 2.
    out = [WORDS[0][:8] + b"\x05" + WORDS[1][:8] + b"\x01", WORDS[2][:8] + b"\x01", b""]
    assert through(Core(design), [first, second], 27) == out


def test_a_parallel_decoder_takes_packed_hard_bits():
    checks = [[(i + step) % 16 for step in (0, 1, 4)] for i in range(16)]
    keys = {"lanes": 8, "bit_order": "msb", "randomiser": "ccsds-tm", "tlast": "transfer"}
    design = Design.for_code(Code.from_checks(16, checks), limit_input=True, **keys)
    # With a limit of 0 nothing is flipped, so only the sequence FF 48 goes.
    assert through(Core(design), [bytes.fromhex("12345678")], 4) == [bytes.fromhex("ed7ca930"), b""]
