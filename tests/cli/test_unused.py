"""Every command names the flags and keys that it leaves unused, and defaults that do not suit."""

from pathlib import Path

import pytest

from gdbf_model import GdbfError, load_design
from gdbf_sim.engines import DECODERS, run_batch
from gdbf_sim.engines.unused import unused_keys

INPUTS = Path(__file__).parents[1] / "model" / "samples" / "inputs"
WORK = (
    "synth.synthesise",
    "cosim.cosimulate",
    "regress.regress",
    "loops.find_loops",
    "tune.tune",
    "simulate.Counting.count",
    "generate.write_bundle",
    "floor.estimate_floor",
    "board.build_for_board",
)


@pytest.fixture
def start(gdbf, monkeypatch, tmp_path):
    """Run a command up to its slow work, and give what it has said by then."""

    def stop(*_, **__):
        raise GdbfError("stopped before the work")

    monkeypatch.chdir(tmp_path)
    for function in WORK:
        monkeypatch.setattr(f"gdbf_cli.commands.{function}", stop)
    monkeypatch.setattr("gdbf_sim.explore.exploration.measure_rates", stop)
    Path("frame.txt").write_text("0" * 155 + "\n")
    Path("bits.txt").write_text("0" * 64 + "\n")

    def run(command):
        done = gdbf(*(word.format(inputs=INPUTS) for word in command.split()))
        assert done.status == 0 or "stopped before the work" in done.err, done.err
        return done.err

    return run


@pytest.mark.parametrize(
    ("command", "name", "remedy"),
    [
        ("synth tanner-bsc --seed 1", "--seed", "--route"),
        ("synth tanner-bsc --seed=2", "--seed", "--device 25f"),
        ("synth flash-retry --mode soft", "--mode", "--at 0.01"),
        ("synth tanner-bsc --encoder --set alpha=3", "alpha", None),
        ("simulate tanner-bsc --at 0.03 --max-failures 5", "--max-failures", "--save-failures f"),
        ("simulate tanner-bsc --at 0.03 --histogram --json", "--histogram", None),
        ("simulate tanner-bsc --at 0.03 --set alpha=3 --decoder bp", "alpha", "--decoder float"),
        ("simulate tanner-bsc --at 0.03 --set seed=3 --decoder float", "seed", None),
        (
            "simulate tanner-bsc --at 0.03 --baseline-iterations 5",
            "--baseline-iterations",
            "--decoder bp",
        ),
        ("simulate tanner-bsc --at 0.03 --normalisation 0.5", "--normalisation", "--decoder nms"),
        ("simulate tanner-bsc --at 0.03 --decoder bp --message-bits 5", "--message-bits", None),
        ("explore tanner-bsc --at 0.03 -o out --no-area --target xc7", "--target", None),
        ("explore tanner-bsc --at 0.03 -o out --width 4", "--width", "--plot-format pdf"),
        ("cosim tanner-bsc --format stream", "--format", "--replay frame.txt"),
        ("cosim tanner-bsc --replay frame.txt --frames 3", "--frames", None),
        ("cosim tanner-bsc --encoder --replay bits.txt --scale 2", "--scale", None),
        ("regress tanner-bsc --first 3", "--first", "--random 1"),
        ("regress --random 1 --core layered --set delta=1", "delta", "--core parallel"),
        ("loops tanner-bsc --at 0.03 --set momentum=[2]", "momentum", None),
        ("export tanner-bsc -o h.alist --set shortened=3", "shortened", None),
        ("tune tanner-bsc --at 0.03 --choose sample_bits=3,4", "--choose sample_bits", None),
        ("explore tanner-bsc --at 0.03 -o out --set alpha=1 --sweep alpha=2,3", "alpha", None),
    ],
)
def test_an_unused_flag_or_key_is_named(start, command, name, remedy):
    assert f"warning: {name} has no effect" in start(command)
    if remedy:
        assert "has no effect" not in start(f"{command} {remedy}")


@pytest.mark.parametrize("decoder", [name for name in DECODERS if name != "hardware"])
def test_the_keys_that_a_decoder_does_not_use_change_none_of_its_frames(decoder):
    changes = {"alpha": 3, "delta": 2, "momentum": [4], "max_iterations": 2, "seed": 9}
    changes |= {"sample_bits": 2, "energy_scale": 1, "probability_bits": 1, "random_bits": 3}
    design = load_design("tanner-awgn")
    unused = {key: changes[key] for key in unused_keys(design, decoder) if key in changes}
    before = run_batch(design, decoder, 2.0, 1, 0, 20)
    after = run_batch(design.replace(**unused), decoder, 2.0, 1, 0, 20)
    assert unused
    assert after.iterations.tolist() == before.iterations.tolist()


@pytest.mark.parametrize(
    "command",
    [
        "simulate @ --at 5.5",
        "generate @ -o out",
        "synth @",
        "cosim @",
        "regress @",
        "loops @ --at 5.5",
        "board @ --board ulx3s -o out",
        "explore @ --at 5.5 --sweep lanes=8,16 -o out",
    ],
)
def test_every_command_that_uses_unsuitable_defaults_names_the_remedy(start, command):
    command = command.replace("@", "{inputs}/high_rate.qc --set channel=awgn")
    assert "fits it with `gdbf suggest" in start(command)
    assert "gdbf suggest" not in start(f"{command} --set alpha=2.5 --set delta=0.5")


@pytest.mark.parametrize("command", ["tune --at 0.002", "simulate --at 0.002 --decoder bp"])
def test_a_command_that_does_not_keep_to_the_defaults_is_silent_on_them(start, command):
    assert "default parameters" not in start(command + " {inputs}/high_rate.qc")


def test_explore_refuses_to_sweep_ignored_keys(gdbf, tmp_path):
    sweeps = ("--sweep", "random_bits=1,63", "--sweep", "delta=0,2")
    done = gdbf("explore", "c2-layered", *sweeps, "--at", 3.5, "-o", tmp_path / "out")
    assert done.status == 2
    assert "random_bits has no effect: the layered rule does not use it; delta has no" in done.err
    assert not (tmp_path / "out").exists()


def test_explore_sweeps_a_key_that_some_of_its_designs_read(start):
    said = start("explore tanner-bsc --sweep layers=0,31 --sweep delta=0,2 --at 0.03 -o out")
    assert "has no effect" not in said


def test_the_roundings_of_every_mode_are_printed(start):
    said = start("generate flash-retry --set modes.soft.momentum=[0.01] -o out")
    assert "modes.soft.momentum = [0.01] is rounded to [0.0] in hardware" in said


def test_info_shows_only_the_keys_that_apply(gdbf):
    keys = [line.split()[0] for line in gdbf("info", "tanner-bsc").out.splitlines() if line]
    assert "delta" in keys
    assert {"sample_bits", "noise", "give_way"}.isdisjoint(keys)
    facts = gdbf("info", "tanner-bsc", "--json").json
    assert "sample_bits" in facts["settings"]
    assert "sample_bits" in facts["ignored"]
