"""The engines' tables cover every rule and channel, and never fall back on another."""

import pytest

from gdbf_model import load_design
from gdbf_model.channels import CHANNELS
from gdbf_model.rules import LAYERED, RULES
from gdbf_sim.engines import channel_noise, kernels, run_batch


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_a_rule_has_a_kernel_for_each_of_its_forms(rule):
    assert (kernels._KERNELS[rule].floating is not None) == rule.has_float


def test_every_channel_has_its_noise():
    assert set(channel_noise._NOISES) == set(CHANNELS.values())


def test_a_rule_without_a_kernel_is_an_error(monkeypatch):
    monkeypatch.delitem(kernels._KERNELS, LAYERED)
    with pytest.raises(KeyError):
        run_batch(load_design("tanner-bsc", layers=31), "hardware", 0.03, 1, 0, 4)
