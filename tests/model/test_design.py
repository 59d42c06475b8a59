import dataclasses

import pytest

from gdbf_model import GdbfError, load_design, preset_names, save_design, write_code
from gdbf_model.design.keys import DECLARED
from gdbf_sim.cosim.random_designs import random_core, random_design, random_layered, random_modes

TABLE_I = {
    "3x6-bsc": (0.5, 0, 0.9, (2, 2, 2, 1)),
    "4x8-bsc": (1.0, 0, 0.9, (4, 2, 1)),
    "6x32-bsc": (2.0, 0, 0.8, (4, 3, 2, 1)),
    "4x8-awgn": (1.8, 1.1, 0.9, (2, 2, 2, 2, 2, 1, 1)),
    "6x32-awgn": (4.5, 1.2, 0.8, (3, 3, 2, 1)),
}


def parameters(design):
    return design.alpha, design.delta, design.flip_probability, design.momentum


@pytest.mark.parametrize("preset", TABLE_I)
def test_presets_and_defaults_are_table_i(preset, tmp_path):
    design = load_design(preset)
    assert parameters(design) == TABLE_I[preset]
    assert design.max_iterations == 300
    write_code(design.code, tmp_path / "h.alist")
    assert parameters(load_design(tmp_path / "h.alist", channel=design.channel)) == TABLE_I[preset]


def test_list_shows_every_preset(gdbf):
    listed = [row["preset"] for row in gdbf("list", "--json").json["presets"]]
    assert listed == preset_names()
    assert {*TABLE_I, "tanner-bsc", "tanner-awgn"} <= set(listed)
    assert "[2,2,2,1]" in gdbf("list").out


def test_list_begins_with_the_presets_for_a_newcomer(gdbf):
    first, others, _ = gdbf("list").out.split("\n\n")
    first_names = [line.split()[0] for line in first.splitlines()[2:]]
    other_names = [line.split()[0] for line in others.splitlines()[2:]]
    assert first_names[:2] == ["tanner-bsc", "ccsds-c2-history"]
    assert sorted(first_names + other_names) == preset_names()


def test_a_design_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        load_design("tanner-bsc").alpha = 1


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("flip_probability=0", "no bit ever flips"),
        ("flip_probability=1.1", "at most 1"),
        ("momentum=[1,2]", "must not rise"),
        ("momentum=[1,-1]", "must not be negative"),
        ("momentum=2", "must be a list"),
        ("momentum=[nan]", "must not be negative or above"),
        ("seed=0", "dead"),
        ("seed=4294967296", "from 1 to 4294967295"),
        ("name=3x6", "no Verilog identifier"),
        ("name=a b", "no Verilog identifier"),
        ("name=module", "keyword"),
        ("name=logic", "keyword"),
        ("name=clk", "ports"),
        ("name=TOP", "reserved by Verilator"),
        ("alpha=nan", "above 0"),
        ("alpha=true", "must be a number"),
        ("delta=-1", "from 0"),
        ("lanes=156", "155 bits"),
        ("lanes=2.5", "whole number"),
        ("max_iterations=inf", "whole number"),
        ("buffered=yes", "true or false"),
        ("channel=bec", "'bsc', 'awgn' or 'flash'"),
        ("fabric=lut5", "'lut4'"),
        ("format=2", "reads format 1"),
        ("code=nowhere.alist", "is no file"),
        ("lift=3", "base matrix"),
        ("momentun=[]", "did you mean 'momentum'"),
        ("p=0.5", "did you mean 'flip_probability'"),
        ("alpha", "KEY=VALUE"),
    ],
)
def test_nonsense_is_refused_with_its_cause(gdbf, setting, cause):
    done = gdbf("info", "tanner-bsc", "--set", setting)
    assert done.status == 2
    assert cause in done.err
    assert done.err.count("\n") == 1


def test_an_error_in_a_file_names_its_line(tmp_path):
    (tmp_path / "d.toml").write_text('format = 1\ncode = "tanner"\n\nalpah = 1\n')
    with pytest.raises(GdbfError, match=r"d\.toml:4: unknown key 'alpah'; did you mean 'alpha'"):
        load_design(tmp_path / "d.toml")


def test_a_misspelt_preset_gets_the_nearest():
    with pytest.raises(GdbfError, match="did you mean tanner-bsc"):
        load_design("taner-bsc")


def test_rounding_is_shown(gdbf, tmp_path):
    keys = {"alpha": 0.8, "delta": 0.2, "momentum": [1.3, 0.1], "flip_probability": 0.7}
    design = load_design("tanner-bsc", probability_bits=2, **keys)
    used = {"alpha": 1.0, "delta": 0.0, "momentum": [1.5, 0.0], "flip_probability": 0.75}
    assert design.rounded() == used
    assert design.arithmetic.momentum == (3,)
    (tmp_path / "frame.txt").write_text("0" * 155)
    done = gdbf("decode", "tanner-bsc", tmp_path / "frame.txt", "--set", "alpha=0.8")
    assert "alpha = 0.8 is rounded to 1.0" in done.err


@pytest.mark.parametrize("seed", range(10))
def test_a_saved_design_loads_the_same(seed, tmp_path):
    save_design(random_design(seed), tmp_path / "d.toml")
    assert load_design(tmp_path / "d.toml") == random_design(seed)


@pytest.mark.parametrize(
    "value", [-(10**9), -1, 10**12, 0.3, float("nan"), "x", [[]], {"x": 1}, None]
)
def test_every_key_takes_a_strange_value_or_names_itself(value):
    refused = 0
    for name in DECLARED:
        try:
            load_design("tanner-bsc").replace(**{name: value})
        except GdbfError as error:
            assert str(error).startswith(f"{name} = ")
            refused += 1
    assert refused > len(DECLARED) / 2


def test_the_random_designs_try_every_key_and_every_choice():
    designs = [random_core(seed, max_bits=24) for seed in range(200)]
    designs += [random_layered(seed, max_bits=24) for seed in range(20)]
    designs += [
        mode for seed in range(20) for mode in random_modes(designs[seed], seed).each_mode()
    ]
    for name, key in DECLARED.items():
        values = {getattr(design, name) for design in designs}
        assert len(values) > 1 and values >= set(getattr(key.kind, "words", ())), name
