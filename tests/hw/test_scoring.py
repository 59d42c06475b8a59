import numpy as np
import pytest

from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import decode_samples, load_design
from gdbf_sim.cosim.random_designs import random_design


@pytest.mark.parametrize("seed", range(60))
def test_scores_choose_the_bits_that_energies_do(seed):
    design = random_design(seed).replace(flip_probability=1)
    code, scoring = design.code, Scoring(design)
    (own,) = scoring.modes
    _, samples = NoisyFrames(design, seed).draw("noise_hopeless")
    x = received = (samples < 0 if scoring.soft else samples).astype(np.uint8)
    ages = np.full(code.n, 99)
    searched = sum(digit.width for digit in scoring.digits)
    for step in decode_samples(design, samples, trace=True).trace:
        unsatisfied = np.bincount(code.columns, code.syndrome(x)[code.rows], code.n)
        channel = own.max_channel * (x ^ received).astype(int)
        if scoring.soft:
            channel = np.where(x, samples, ~samples) + (own.max_channel + 1) // 2
        momenta = [own.momentum[weight] for weight in code.column_weights]
        momentum = [
            terms[min(age, len(terms) - 1)] for terms, age in zip(momenta, ages, strict=True)
        ]
        score = scoring.check_weight * unsatisfied + channel + momentum
        assert (score >= score.max() - scoring.delta).tolist() == (step.flips == 1).tolist()
        assert 0 <= score.max() - scoring.base < 1 << searched
        assert 0 <= score.min() <= score.max() <= scoring.highest
        x, ages = x ^ step.flips, np.where(step.flips, 0, ages + 1)


def test_levels_that_cannot_win_are_not_searched():
    scoring = Scoring(load_design("3x6-bsc"))
    assert (scoring.highest, scoring.base) == (9, 2)
    assert [digit.width for digit in scoring.digits] == [2, 1]
