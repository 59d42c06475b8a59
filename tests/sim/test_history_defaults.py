"""The defaults with history. benchmarks/defaults.py has the whole comparison."""

from pathlib import Path

import pytest

from gdbf_model import Design, GdbfError, load_design, save_design
from gdbf_model.channels import AWGN
from gdbf_sim.campaign import Stop, measure

CODES = {name: load_design(name).code for name in ("3x6-bsc", "4x8-bsc", "c2-awgn")}


@pytest.mark.parametrize(
    ("name", "channel", "point"),
    [("3x6-bsc", "bsc", 0.052), ("4x8-bsc", "awgn", 2.6), ("4x8-bsc", "flash", 0.072)],
)
def test_history_alone_is_a_gain_and_one_slice_does_not_avalanche(name, channel, point):
    def count(**keys):
        design = Design.for_code(CODES[name], channel=channel, **keys)
        return measure(design, point, Stop(frames=1500))

    plain = count(layers=54)
    remembering = count(layers=54, history=0.5)
    assert remembering.word_errors < 0.7 * plain.word_errors
    assert remembering.mean_iterations < 0.8 * plain.mean_iterations
    for keys in ({"layers": 1, "history": 0.5}, {"layers": 9, "history": 0.2}):
        assert count(**keys).word_errors < 3 * plain.word_errors


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("given", [{}, {"energy_scale": 8}])
def test_samples_do_not_clip_early(name, given):
    for bits in (2, 3, 4, 5, 6, 8):
        keys = {"channel": "awgn", "layers": 1, "history": 0.5, "sample_bits": bits}
        design = Design.for_code(CODES[name], **keys, **given)
        assert AWGN.clip_level(design) > 1 and design.energy_scale >= 2
        assert not {"momentum", "levels", "post_bonus", "perturbation"} & design.rounded().keys()


def test_a_given_alpha_is_the_weight_and_decides_the_scale():
    keys = {"channel": "awgn", "layers": 73, "history": 0.5, "alpha": 5}
    design = Design.for_code(CODES["c2-awgn"], **keys)
    assert (design.alpha, design.energy_scale, design.levels) == (5, 3, ())


@pytest.mark.parametrize("key", ["layers", "history", "alpha", "sample_bits", "energy_scale"])
def test_a_bad_key_that_the_defaults_follow_is_refused(key):
    keys = {"channel": "awgn", "layers": 54, "history": 0.5, key: "many"}
    with pytest.raises(GdbfError, match=f"{key} = 'many'"):
        Design.for_code(CODES["4x8-bsc"], **keys)


def test_the_escapes_follow_history_and_a_file_keeps_their_fixed_defaults(tmp_path):
    plain = Design.for_code(CODES["3x6-bsc"], layers=54)
    remembering = plain.replace(history=0.5)
    assert remembering.post_weight == 0 and remembering.escape_bonus < plain.escape_bonus
    assert remembering.replace(history=0) == plain

    bold = remembering.replace(escape_bonus=plain.escape_bonus)
    save_design(bold, tmp_path / "bold.toml")
    assert load_design(tmp_path / "bold.toml").arithmetic == bold.arithmetic


def test_the_defaults_follow_the_heavy_columns_of_a_code_from_a_finite_geometry():
    path = Path(__file__).parents[2] / "benchmarks" / "matrices" / "eg255.alist"
    with pytest.warns(UserWarning, match="square"):
        design = load_design(path, channel="awgn", layers=51, history=0.5)
    assert measure(design, 4.0, Stop(frames=5000)).wer < 2e-3


@pytest.mark.parametrize("channel", ["bsc", "awgn", "flash"])
def test_the_defaults_of_the_densest_code_are_within_the_ranges_of_their_keys(channel):
    design = Design.for_code([[1] * 1024] * 64, channel=channel, layers=1, history=2)
    assert max([design.alpha, *design.levels]) > 50
