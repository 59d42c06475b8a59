"""History and post-processing in the layered rule's golden model, and their keys."""

import warnings

import numpy as np
import pytest

from gdbf_model import Design, decode, load_design, save_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.rules.layered.post import PassKind

Z = 12
STILL = {
    "layers": Z,
    "alpha": 2,
    "energy_scale": 4,
    "momentum": [],
    "noise": 0,
    "escape_probability": 0,
    "restart_every": 0,
    "post_weight": 0,
}


def tanner(**keys):
    return Design.for_code(load_design("tanner-bsc").code, **STILL | {"layers": 31} | keys)


def trace(design, errors, passes):
    received = np.zeros(design.code.n, np.uint8)
    received[errors] = 1
    return decode(design.replace(max_iterations=passes), received, trace=True).trace


def flips(steps):
    return [np.flatnonzero(step.flips).tolist() for step in steps]


def test_a_bit_that_stayed_gains_a_share_of_its_last_checks():
    steps = trace(tanner(history=0.5, thresholds=[-60]), [7], 3)
    # The wrong bit has the channel's 2 and three unsatisfied checks, and then half of them again.
    assert [step.energies[7] / 4 for step in steps] == [2 - 3, 2 - 3 - 1.5, 2 - 3 - 1.5]


def test_a_bit_that_flipped_has_its_last_checks_turned_round():
    design = tanner(history=0.5, flip_history=2, momentum=[0.25], thresholds=[-1, -60])
    stuck = stuck_pair(design)
    steps = trace(design, [7, *stuck], 2)
    assert flips(steps) == [[7], []]
    assert [step.energies[7] / 4 for step in steps] == [2 - 3, -2 + 3 + 2 * 3 + 0.25]


def stuck_pair(design):
    """Return two bits that share a check, far from bit 7, so that they keep the decoder going."""
    checks = [set(row) for row in design.code.check_table.tolist()]
    near_7 = set().union(*(row for row in checks if row & checks[7]))
    far = [bit for bit, row in enumerate(checks) if not row & near_7]
    return next(
        (one, other) for one in far for other in far if len(checks[one] & checks[other]) == 1
    )


def test_with_history_a_bit_with_no_unsatisfied_check_never_flips():
    def first_flips(history):
        design = tanner(history=history, thresholds=[60], alpha=2)
        return flips(trace(design, [7], 1))[0]

    assert len(first_flips(0)) == 155
    assert 0 not in first_flips(0.5)


def lone_checks(**keys):
    """Every bit has two checks to itself, so k errors give a syndrome of weight 2k."""
    code = lift_blocks([(0, 0, 0), (1, 0, 5)], (2, 1), Z)
    return Design.for_code(code, **STILL | keys)


@pytest.mark.parametrize(("post_weight", "corrected"), [(5, False), (6, True)])
def test_post_processing_needs_a_light_syndrome_in_the_pass_before(post_weight, corrected):
    design = lone_checks(thresholds=[-1], post_weight=post_weight, post_channel=0.5)
    assert flips(trace(design, [1, 5, 9], 2)) == [[], [1, 5, 9] if corrected else []]


def test_post_processing_begins_with_the_last_threshold():
    design = lone_checks(thresholds=[-1] * 4, post_weight=9, post_channel=1, post_bonus=[1])
    assert flips(trace(design, [3], 9)) == [[], [], [], [3]]


def test_a_perturbation_moves_a_bit_with_one_unsatisfied_check():
    code = lift_blocks([(0, 0, 0)], (1, 1), Z)
    keys = {"history": 0.1, "thresholds": [0], "perturbation": 64, "post_bonus": [64]}
    design = Design.for_code(code, **STILL | keys | {"post_weight": 2})
    assert flips(trace(design, [3], 99)) == [[]] * 16 + [[3]]
    assert not any(flips(trace(design.replace(post_weight=1), [3], 99)))


def test_every_eighth_pass_from_the_sixteenth_may_be_a_perturbation():
    post = tanner(post_weight=9).arithmetic.post
    ages = [age for age in range(41) if post.kind_of_pass(age, 4) is PassKind.PERTURBATION]
    assert ages == [16, 24, 32, 40]
    assert post.kind_of_pass(16, 5) is PassKind.POST
    assert post.kind_of_pass(16, 10) is PassKind.PLAIN


def test_the_defaults_follow_history_both_ways():
    code = load_design("4x8-awgn").code
    plain = Design.for_code(code, channel="awgn", layers=27)
    remembering = Design.for_code(code, channel="awgn", layers=27, history=0.5)
    assert plain.post_weight == 0 < remembering.post_weight
    assert plain.replace(history=0.5) == remembering
    assert remembering.replace(history=0) == plain
    assert remembering.replace(noise=1).replace(history=0.4).noise == 1


def test_history_changes_no_default_of_the_papers_rule():
    paper = load_design("tanner-awgn")
    assert paper.replace(history=0.5).arithmetic == paper.arithmetic


def test_history_in_one_mode_leaves_the_other_as_it_was():
    design = load_design("flash-retry")
    for changed in (design.replace(history=0.5), design.replace(**{"modes.hard.history": 0.5})):
        hard, soft = changed.algorithms
        assert soft == design.algorithms[1]
        assert hard.post_weight > 0 and hard.thresholds == ()


@pytest.mark.parametrize("mode", ["with", "without"])
def test_a_saved_design_keeps_a_value_that_equals_the_fixed_default(tmp_path, mode):
    modes = {"with": {"history": 0.5, "post_weight": 0, "noise": 0.2}, "without": {}}
    design = Design.for_code(load_design("tanner-bsc").code, layers=31, modes=modes, mode=mode)
    save_design(design, tmp_path / "saved.toml")
    with warnings.catch_warnings(action="error"):
        assert load_design(tmp_path / "saved.toml").algorithms == design.algorithms
