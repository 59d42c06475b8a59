"""Sweeps and their files, without measuring anything."""

import json
from pathlib import Path

import pytest

from gdbf_cli.choices import key_values
from gdbf_model import GdbfError, load_design, write_code
from gdbf_sim.campaign import Stop
from gdbf_sim.explore import Sweep, load_sweep
from gdbf_sim.explore.area import load_cost

SAMPLES = Path(__file__).parent / "samples"
SAMPLE = SAMPLES / "sweep-format-1.toml"


def variants(sweep):
    return sweep.variants(sweep.base())


def test_a_sweep_of_format_1_opens():
    sweep = load_sweep(SAMPLE)
    assert (sweep.at, sweep.target_wer, sweep.lut_budget) == ([4, 4.5], 1e-3, 5000)
    assert (sweep.target, sweep.seed, sweep.stop) == ("ice40", 7, Stop(errors=50, frames=10**6))
    designs = [variant.design for variant in variants(sweep)]
    assert [(x.sample_bits, x.momentum, x.flip_probability) for x in designs] == [
        (bits, momentum, p) for bits in (3, 5) for momentum in ((2, 1), ()) for p in (0.75, 1)
    ]
    assert {x.max_iterations for x in designs} == {100}


def test_a_stored_cost_of_format_1_opens_and_a_damaged_one_does_not(tmp_path):
    text = (SAMPLES / "area-format-1.json").read_text()
    assert load_cost(SAMPLES / "area-format-1.json").luts == 2703
    for damaged in (text[:-20], "[]", text.replace('"format": 1', '"format": 2')):
        (tmp_path / "area.json").write_text(damaged)
        assert load_cost(tmp_path / "area.json") is None


@pytest.mark.parametrize(
    ("problem", "kept"), [("does not fit", True), ("was not routed within the time limit", False)]
)
def test_a_routing_that_ran_out_of_time_is_tried_again(tmp_path, problem, kept):
    stored = json.loads((SAMPLES / "area-format-1.json").read_text())
    (tmp_path / "area.json").write_text(json.dumps({**stored, "problem": problem}))
    assert (load_cost(tmp_path / "area.json") is not None) == kept


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "sweep.toml"
    path.write_text(SAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert load_sweep(path) == load_sweep(SAMPLE)


def test_the_shipped_sweeps_hold_only_valid_designs():
    files = list((Path(__file__).parents[2] / "examples" / "sweeps").glob("*.toml"))
    assert files
    for file in files:
        assert {variant.reason for variant in variants(load_sweep(file))} == {None}, file


def test_paths_are_relative_to_the_file(tmp_path):
    code = load_design("tanner-bsc").code
    write_code(code, tmp_path / "my code.alist")
    file = tmp_path / "sweep.toml"
    file.write_text('design = "my code.alist"\n[sweep]\ncode = ["3x6", "my code.alist"]\n')
    assert [variant.design.code.n for variant in variants(load_sweep(file))] == [1296, 155]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", ":2: format must be 1"),
        ("at = [nan]", ":2: at must be a number or a list"),
        ("errors = 0.5", ":2: errors must be a whole number"),
        ("target_wer = 2", ":2: the target WER must be"),
        ("targt = 1", ":2: unknown key 'targt'; did you mean 'target'"),
        ("sample_bits = [3, 4]", ":2: sample_bits belongs under"),
        ("[sweep]\nat = [3]", ":3: at belongs above the first table"),
        ("[sweep]\np = [1]", ":3: unknown key 'p'; did you mean 'flip_probability'"),
        ("[sweep]\nalpha = 1", ":3: alpha must be swept over a list"),
        ("[sweep]\nalpha = []", ":3: alpha must be swept over a list"),
        ("[sweep]\nmomentum = [2, 1]", ":3: momentum must be swept over lists"),
        ("[sweep]\nalpha = [1]\n[[designs]]\nalpha = 2", ":3: alpha is both swept and set"),
        ('mapping = "vivado"', ":2: mapping 'vivado' is not lean or stock"),
        ('target = "xc7"\nroute = true', ":3: gdbf cannot route xc7"),
        (f"[sweep]\nseed = {[1] * 40}\nalpha = {[1] * 40}", ": the sweep has 1,600 designs"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(f'design = "tanner-bsc"\n{text}\n')
    with pytest.raises(GdbfError, match=rf"s\.toml{message}"):
        load_sweep(tmp_path / "s.toml")


def test_an_invalid_combination_has_a_reason_and_a_repeat_is_dropped():
    values = {"channel": ["bsc", "awgn"], "alpha": [1, 1.0, float("nan")]}
    found = variants(Sweep(design="tanner-bsc", sweep=values, at=[0.04]))
    assert [variant.reason for variant in found] == [
        None,
        "alpha = nan must be above 0 and at most 64",
        "the sweep's noise levels are for bsc",
        "alpha = nan must be above 0 and at most 64",
    ]
    assert found[1].settings["alpha"] == "nan"


def test_the_default_limits_resolve_a_deep_target():
    assert Sweep(design="tanner-bsc", target_wer=1e-7).point_stop.frames >= 2e9


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("sample_bits=3, 4,", [3, 4]),
        ("sample_bits=[3,4]", [3, 4]),
        ("sample_bits=3:6:1", [3, 4, 5, 6]),
        ("delta=0.1:0.3:0.1,2", [0.1, 0.2, 0.3, 2]),
        ("momentum=[2,1],[3],[]", [[2, 1], [3], []]),
        ("momentum=[[2,1],[]]", [[2, 1], []]),
        ("votes={2=1.5,3=1},{}", [{"2": 1.5, "3": 1}, {}]),
        ("shortened=0,4,[1,3]", [0, 4, [1, 3]]),
        ("reduce_shifts=modulo,scale:96", ["modulo", "scale:96"]),
        ("buffered=true,false", [True, False]),
        ("code=tanner,'a,b.alist',C:/h.qc", ["tanner", "a,b.alist", "C:/h.qc"]),
    ],
)
def test_values_in_a_flag(text, values):
    assert list(key_values("--sweep", [text]).values()) == [values]


@pytest.mark.parametrize("text", ["alpha", "alpha=", "=1", "momentum=2,1", "momentum=[2", "a=1:2"])
def test_a_bad_flag_is_refused(text):
    with pytest.raises(GdbfError, match="--sweep"):
        key_values("--sweep", [text])
