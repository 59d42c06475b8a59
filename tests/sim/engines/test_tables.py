"""The engines' tables cover every rule and channel, and never fall back on another."""

import pytest

from gdbf_model import load_design
from gdbf_model.channels import CHANNELS
from gdbf_model.rules import LAYERED, RULES
from gdbf_sim.engines import channel_noise, kernels, run_batch


def test_every_rule_has_its_kernels():
    assert set(kernels._KERNELS) == set(RULES)


def test_every_channel_has_its_noise():
    assert set(channel_noise._NOISES) == set(CHANNELS.values())


def test_a_rule_without_a_kernel_is_an_error(monkeypatch):
    monkeypatch.delitem(kernels._KERNELS, LAYERED)
    with pytest.raises(KeyError):
        run_batch(load_design("tanner-bsc", layers=31), "hardware", 0.03, 1, 0, 4)
