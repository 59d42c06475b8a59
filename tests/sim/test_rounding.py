"""Printed intervals hold the intervals that they stand for."""

import numpy as np
import pytest

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.explore.words import wer_text


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((1.29e-5, 1.31e-5), "1.2e-05..1.4e-05"),
        ((1.1e-7, 3e-4), "1.1e-07..3.0e-04"),
        ((9.99e-3, 9.91e-2), "9.9e-03..1.0e-01"),
        ((0, 1), "0..1.0e+00"),
        ((-0.011, -0.001, "z.2f"), "-0.02..0.00"),
        ((None, 0.012341, ".3g"), "?..0.0124"),
        ((3.259, None, ".2f"), "3.25..?"),
    ],
)
def test_ends_are_rounded_outwards(ends, text):
    assert interval_text(*ends) == text


def test_any_value_lies_inside_and_within_a_digit():
    for value in 10 ** np.random.default_rng(1).uniform(-20, 0, 500):
        low, high = map(float, interval_text(value, value).split(".."))
        assert value / 1.1 < low <= value <= high < value * 1.1


def test_the_bound_of_a_point_without_errors_is_rounded_up():
    assert wer_text(Tally(frames=2900)) == "<1.1e-03"  # It is 1.03e-3.
