"""The scores that the hardware searches, against the energies of the golden model."""

import numpy as np
import pytest

from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import decode_samples, load_design
from gdbf_sim.cosim.random_designs import random_design

LONG_AGO = 99
"""An age that is greater than the length of any momentum here."""


def channel_terms(scores, samples, received, x):
    if scores.soft:
        return np.where(x, samples, ~samples) + (scores.max_channel + 1) // 2
    return np.where(x != received, scores.max_channel, 0)


def momentum_terms(scores, weights, ages):
    terms = []
    for weight, age in zip(weights, ages, strict=True):
        by_age = scores.momentum[weight]
        terms.append(by_age[min(age, len(by_age) - 1)])
    return terms


@pytest.mark.parametrize("seed", range(60))
def test_scores_choose_the_bits_that_energies_do(seed):
    design = random_design(seed).replace(flip_probability=1)
    code = design.code
    scoring = Scoring(design)
    (scores,) = scoring.modes
    searched_bits = sum(digit.width for digit in scoring.digits)
    _, samples = NoisyFrames(design, seed).draw("noise_hopeless")
    received = (samples < 0 if scoring.soft else samples).astype(np.uint8)

    x = received
    ages = np.full(code.n, LONG_AGO)
    for step in decode_samples(design, samples, trace=True).trace:
        unsatisfied = np.bincount(code.columns, code.syndrome(x)[code.rows], code.n)
        score = (
            scoring.check_weight * unsatisfied
            + channel_terms(scores, samples, received, x)
            + momentum_terms(scores, code.column_weights, ages)
        )
        assert (score >= score.max() - scoring.delta).tolist() == (step.flips == 1).tolist()
        assert 0 <= score.max() - scoring.base < (1 << searched_bits)
        assert 0 <= score.min() <= score.max() <= scoring.highest
        x = x ^ step.flips
        ages = np.where(step.flips, 0, ages + 1)


def test_levels_that_cannot_win_are_not_searched():
    scoring = Scoring(load_design("3x6-bsc"))
    assert (scoring.highest, scoring.base) == (9, 2)
    assert [digit.width for digit in scoring.digits] == [2, 1]
