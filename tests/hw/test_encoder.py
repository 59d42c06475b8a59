"""The encoder in Amaranth's simulator, its limits, and its part of the bundle."""

import shutil
import subprocess

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from gdbf_hw import generate_verilog, write_bundle
from gdbf_hw.rtl import encoder
from gdbf_hw.rtl.encoder import Encoder, check_encoder
from gdbf_model import Code, Design, GdbfError, Inputs, load_design
from gdbf_model.codes.construction import construct
from gdbf_model.cycle.encoder import EncoderCycleModel, EncoderStreams
from gdbf_model.cycle.packing import unpack
from gdbf_sim.cosim.encoder_stimulus import EncoderStimulus
from gdbf_sim.cosim.random_designs import random_encoder

SEEDS = range(30)
DESIGN = Design.for_code(construct(93, 0.3, 2, 31).code, name="one", max_iterations=4, lanes=6)


@pytest.mark.long_after(16)
@pytest.mark.parametrize("seed", SEEDS)
def test_random_designs_match_the_cycle_model(seed):
    design = random_encoder(seed, max_lift=10)
    m = Module()
    domain = ClockDomain("sync")
    m.domains.sync = domain
    top = Encoder(design)
    m.submodules.encoder = top
    inputs = [domain.rst, *(getattr(top, name) for name in EncoderStreams.inputs[1:])]

    async def bench(context):
        for given, expected in EncoderStimulus(design, 5, seed).cycles():
            for port, value in zip(inputs, given, strict=True):
                context.set(port, value)
            for name, value in zip(EncoderStreams.outputs, expected, strict=True):
                assert context.get(getattr(top, name)) == value, name
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def test_those_designs_reach_every_part():
    plans = [check_encoder(random_encoder(seed, max_lift=10)) for seed in SEEDS]
    for reached in (
        lambda plan: plan.z == 1,
        lambda plan: plan.slack,
        lambda plan: len(plan.streams.loose) and len(plan.free_bits) and plan.streams.steps > 1,
        lambda plan: plan.free_bit_rule is not None,
        lambda plan: len(plan.free_bits) and plan.free_bit_rule is None,
        lambda plan: plan.design.lanes % plan.streams.stride and plan.streams.steps > 1,
        lambda plan: plan.z % plan.streams.stride,
        lambda plan: plan.streams.beats == 1,
        lambda plan: plan.streams.beats > plan.streams.head_beats + 1,
    ):
        assert any(map(reached, plans))


@pytest.mark.parametrize("preset", ["c2-8160-bsc", "3x6-bsc", "tanner-bsc"])
def test_the_model_keeps_its_schedule_and_sends_what_encode_gives(preset):
    design = load_design(preset)
    streams = EncoderStreams(design)
    model = EncoderCycleModel(design)
    information = np.random.default_rng(1).integers(0, 2, design.framing.k)
    beats = streams.pack_information(information)

    taken = []
    sent = []
    for cycle in range(2 * streams.frame_cycles + 3):
        ready, valid, data, last, _ = model.outputs
        index = len(taken) % len(beats)
        model.clock(Inputs(0, beats[index], 1, index == len(beats) - 1, 1))
        if ready:
            taken.append(cycle)
        if valid:
            sent.append((cycle, data, last))

    cycles, data, lasts = zip(*sent[: streams.frame_beats], strict=True)
    bits = unpack(design, list(data), design.framing.length)
    assert np.array_equal(bits, design.framing.encode(information))
    assert lasts.index(1) == streams.frame_beats - 1
    assert taken[len(beats)] - taken[0] == streams.frame_cycles
    assert cycles[streams.head_beats] - taken[len(beats) - 1] == streams.latency


@pytest.mark.parametrize(
    ("limit", "what"),
    [
        ("MAX_BITS", "code bits"),
        ("MAX_REGISTER", "bits in one register"),
        ("MAX_CHECKS", "checks"),
        ("MAX_DENSE", "entries in its dense matrix"),
        ("MAX_TAPS", "taps"),
    ],
)
def test_an_encoder_past_a_limit_is_refused(limit, what, monkeypatch):
    monkeypatch.setattr(encoder, limit, 5)
    with pytest.raises(
        GdbfError, match=f"one: the encoder would have [0-9,]+ {what}.*limit is 5\\b"
    ):
        generate_verilog(DESIGN, encoder=True)


def test_a_refused_encoder_leaves_no_bundle(monkeypatch, tmp_path):
    monkeypatch.setattr(encoder, "MAX_TAPS", 1)
    with pytest.raises(GdbfError, match="taps"):
        write_bundle(random_encoder(1), tmp_path / "bundle", encoder=True)
    assert not (tmp_path / "bundle").exists()


def test_a_code_with_no_information_is_refused():
    with pytest.raises(GdbfError, match="k = 0"):
        generate_verilog(Design.for_code(Code.from_matrix(np.eye(3))), encoder=True)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    write_bundle(DESIGN, folder, encoder=True)
    return folder


def make_test(folder):
    command = ["make", "-f", "one_encoder.gdbf.mk", "test"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("file", "old", "new", "verdict"),
    [
        ("one_encoder.v", "module", "module", "PASS: 4 frames"),
        ("one_encoder.v", "assign turning = ", "assign turning = 1'b1 | ", "wrong tdata"),
        ("one_encoder.v", "assign m_axis_tlast = ", "assign m_axis_tlast = 1'b1 | ", "wrong tlast"),
        ("one_encoder.v", "assign solved = ", "assign solved = 1'b0 && ", "timed out"),
        ("one_encoder_tb.v", "one_encoder_out.hex", "absent.hex", "a vector is missing"),
    ],
)
def test_the_bundle_s_bench(original, tmp_path, icarus, file, old, new, verdict):
    folder = shutil.copytree(original, tmp_path / "my core")
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    done = make_test(folder)
    assert verdict in done.stdout
    assert (done.returncode == 0) == verdict.startswith("PASS")


def test_an_encoder_in_the_folder_follows_its_decoder(original, tmp_path, gdbf):
    folder = shutil.copytree(original, tmp_path / "my core")
    done = gdbf("generate", original / "one.toml", "--set", "lanes=8", "-o", folder, "--json")
    assert done.json["encoder"] == str(folder / "one_encoder.v")
    expected = generate_verilog(DESIGN.replace(lanes=8), encoder=True)
    assert (folder / "one_encoder.v").read_text() == expected


def test_synth_measures_the_encoder_by_block(gdbf, original):
    facts = gdbf("synth", original / "one.toml", "--encoder", "--json").json
    assert set(facts["blocks"]) == {"io", "accumulator", "solver"}
    assert facts["blocks"]["accumulator"]["flip_flops"] >= DESIGN.code.m
    assert facts["cycles_per_frame"] == EncoderStreams(DESIGN).frame_cycles
    assert "is for a decoder" in gdbf("synth", original / "one.toml", "--encoder", "--at", 0.1).err
