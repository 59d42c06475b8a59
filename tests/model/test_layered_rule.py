"""The layered rule's golden model, and its keys."""

import numpy as np
import pytest

from gdbf_model import Design, GdbfError, decode, load_design, save_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.rules.layered.arithmetic import DELAY

Z = 12
QUIET = {"alpha": 0.5, "momentum": [], "noise": 0, "escape_probability": 0, "restart_every": 0}


def pairs(shift, **keys):
    """Check j joins bit j of one block column, in slice j, to a bit of the other `shift` on."""
    code = lift_blocks([(0, 0, 0), (0, 1, shift)], (1, 2), Z)
    return Design.for_code(code, layers=Z, **QUIET | keys)


def flipped(design, errors, passes=1):
    received = np.zeros(design.code.n, np.uint8)
    received[errors] = 1
    trace = decode(design.replace(max_iterations=passes), received, trace=True).trace
    return [np.flatnonzero(step.flips).tolist() for step in trace]


@pytest.mark.parametrize("shift", range(1, Z))
def test_a_flip_is_unseen_by_exactly_the_next_three_slices(shift):
    design = pairs(shift, thresholds=[0])
    (partner,) = {
        *design.code.columns[design.code.rows == design.code.rows[design.code.columns == 0]]
    } - {0}
    # The partner flips too if it still sees their check unsatisfied.
    assert flipped(design, [0]) == [[0, partner] if partner - Z <= DELAY == 3 else [0]]


def test_each_pass_has_its_threshold_and_the_last_one_stays():
    design = pairs(6, thresholds=[-3, -2, -1.5], max_iterations=5)
    trace = decode(design, [1] + [0] * (2 * Z - 1), trace=True).trace
    assert [step.threshold / design.energy_scale for step in trace] == [-3, -2, -1.5, -1.5, -1.5]
    assert not any(step.flips.any() for step in trace)


def test_a_restart_flips_every_bit_back_to_its_sample():
    design = load_design("tanner-bsc", layers=31, restart_every=4, max_iterations=4)
    received = (np.random.default_rng(1).random(155) < 0.3).astype(np.uint8)
    assert (decode(design.replace(max_iterations=3), received).word != received).any()
    assert decode(design, received).word.tolist() == received.tolist()


def test_an_escape_flips_a_bit_with_most_checks_unsatisfied_whatever_its_energy():
    keys = {"thresholds": [-60], "escape_probability": 1, "escape_after": 2, "escape_bonus": 0}
    assert flipped(load_design("tanner-bsc", layers=31, **QUIET | keys), [7], 9) == [[], [], [7]]


def test_the_fold_and_the_weights_follow_a_change_of_rule(tmp_path):
    paper, layered = load_design("3x6-bsc", fold=6), load_design("3x6-bsc", layers=54)
    assert paper.replace(layers=54) == layered
    assert layered.fold == 54 and (layered.alpha, layered.momentum, layered.energy_scale) == (
        1,
        (0.5, 0.25),
        4,
    )
    assert layered.replace(layers=0) == paper.replace(fold=54)
    assert paper.replace(layers=54, momentum=[3]).replace(layers=27).momentum == (3,)
    save_design(paper, tmp_path / "paper.toml")
    assert "layers" not in (tmp_path / "paper.toml").read_text()
    assert load_design(tmp_path / "paper.toml", layers=54) == layered
    save_design(layered, tmp_path / "layered.toml")
    assert load_design(tmp_path / "layered.toml", layers=9) == layered.replace(layers=9)


@pytest.mark.parametrize(
    ("preset", "keys", "cause"),
    [
        ("3x6-bsc", {"layers": 1, "fold": 2}, "must follow layers = 1"),
        ("3x6-bsc", {"layers": 1, "restart_every": 2}, "must be 0, or at least 3"),
        ("3x6-bsc-fast", {"layers": 1}, "is for the parallel core"),
        ("3x6-bsc", {"layers": 5}, "layers = 5 does not divide Z = 54"),
        (np.tri(4, dtype=int)[1:], {"layers": 2}, "needs a matrix of circulants"),
        ("c2-layered", {"fold": 7}, "must follow layers = 73"),
        ("c2-layered", {"max_iterations": 10**6}, "at most 871,543"),
        ("c2-layered", {"thresholds": [0, "high"]}, "thresholds"),
    ],
)
def test_refusals(preset, keys, cause):
    with pytest.raises(GdbfError, match=cause):
        load_design(preset, **keys)
