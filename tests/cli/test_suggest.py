"""`gdbf suggest`. Each run is too short to tune or synthesise, on any machine."""

import pytest

from gdbf_cli.commands import suggest
from gdbf_model import load_design, write_code

AT_ONCE = ("--minutes", "0.001", "--workers", "1")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_code(load_design("tanner-bsc").code, "code.alist")
    return tmp_path


def test_a_matrix_becomes_a_design_that_stands_alone_in_another_folder(gdbf, folder):
    done = gdbf(
        *["suggest", "code.alist", "--set", "channel=awgn", "--set", "history=0.4", "--at", "6"],
        *["--set", "shortened=3", "--mbps", "1", "-o", "far/design.toml", *AT_ONCE],
    )
    (folder / "code.alist").unlink()
    design = load_design("far/design.toml")
    assert (design.history, design.layers, len(design.shortened)) == (0.4, 31, 3)
    subjects = [line.partition(":")[0] for line in done.out.splitlines()[:8]]
    assert subjects == [
        "Rule",
        "Core",
        "Lanes",
        "Buffer",
        "Samples",
        "Limit",
        "Queue",
        "Parameters",
    ]
    assert "only estimated" in done.out and "not tuned" in done.out
    assert "Changed" not in done.out and "warning" not in done.err


def test_the_changes_to_a_preset_are_listed_and_a_useless_key_is_pointed_out(gdbf):
    command = ["suggest", "ccsds-tc128", "--at", "7", "-o", "design.toml", *AT_ONCE]
    done = gdbf(*command, "--set", "delta=0.5", "--keep", "max_iterations")
    (changed,) = [line for line in done.out.splitlines() if line.startswith("Changed")]
    assert "alpha" in changed and "max_iterations" not in changed
    assert "delta has no effect" in done.err
    with pytest.warns(UserWarning, match="delta has no effect"):
        assert load_design("design.toml").framing == load_design("ccsds-tc128").framing


def test_a_miss_writes_the_nearest_design_and_fails(gdbf):
    command = ["suggest", "code.alist", "--at", "0.001", "-o", "design.toml", "--json", *AT_ONCE]
    done = gdbf(*command, "--lut-budget", "10", "--target", "1e-12", "--target", "xc7")
    assert (done.status, done.json["met"], done.json["binding"]) == (1, False, ["luts"])
    assert done.json["checks"][0]["outcome"] == "unconfirmed"
    asked = done.json["requirement"]
    assert (asked["target"], asked["target_wer"]) == ("xc7", 1e-12)
    assert done.json["settings"] == load_design("design.toml").settings()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--at 0.01,0.02 -o design.toml", "one point"),
        ("--at 1.5 -o design.toml", "1.5"),
        ("--at 0.01 -o design.txt", "ends in .toml"),
        ("--at 0.01 -o design.toml --source continuous", "give --mbps"),
        ("--at 0.01 -o design.toml --target asic", "neither a WER nor one of"),
        ("--at 0.01 -o design.toml --target 2", "below 1"),
        ("--at 0.01 -o design.toml --keep lane", "lanes"),
    ],
)
def test_bad_input_is_refused_before_the_work(gdbf, folder, flags, message):
    done = gdbf("suggest", "code.alist", *flags.split(), *AT_ONCE)
    assert done.status == 2 and message in done.err
    assert [path.name for path in folder.iterdir()] == ["code.alist"]


def test_the_given_design_is_never_replaced(gdbf, folder):
    (folder / "own.toml").write_text('code = "code.alist"\n')
    done = gdbf("suggest", "own.toml", "--at", "0.01", "-o", "own.toml", *AT_ONCE)
    assert done.status == 2 and "it is also an input" in done.err


def test_an_interrupt_leaves_an_earlier_file_as_it_was(gdbf, folder, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(suggest, "suggest", interrupted)
    (folder / "design.toml").write_text("earlier")
    done = gdbf("suggest", "code.alist", "--at", "0.01", "-o", "design.toml")
    assert done.status == 130 and "design.toml is not written" in done.err
    assert (folder / "design.toml").read_text() == "earlier"
