"""Levels, the reads of flash, and modes, in designs and in the golden model."""

import re

import numpy as np
import pytest

from gdbf_model import GdbfError, Streams, decode_samples, load_design, quantise, save_design
from gdbf_model.cycle import worst_latency

FILE = """code = "tanner"
max_iterations = 50

[modes.hard]
alpha = 1.5

[modes.soft]
channel = "flash"
levels = [0.4, 1.9]
max_iterations = 200
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "two.toml").write_text(FILE)
    return tmp_path / "two.toml"


def test_a_sample_counts_the_reads_that_give_0():
    design = load_design("tanner-awgn", channel="flash", read_offsets=[0.2, 0.5], alpha=1)
    y = [-3, -0.51, -0.49, -0.21, -0.19, -0.01, 0.01, 0.19, 0.21, 0.49, 0.51, 3]
    assert quantise(design, y).tolist() == [-3, -3, -2, -2, -1, -1, 0, 0, 1, 1, 2, 2]
    assert design.arithmetic.sample_bits == 3


def test_a_level_weighs_as_a_sample_of_that_size_would():
    even = load_design("tanner-awgn", energy_scale=4, sample_bits=5)
    uneven = even.replace(sample_bits=3, levels=[0.3, 1.0, 2.6])
    samples = np.random.default_rng(1).choice(
        [3, 2, 1, 0, -1, -2, -4], 155, p=np.r_[6, 6, 3, 2, 1, 1, 1] / 20
    )
    wide = np.array([1, 4, 10, 10, -11, -11, -5, -2])[samples]
    ours, theirs = (decode_samples(*it, trace=True) for it in ((uneven, samples), (even, wide)))
    assert ours.iterations == theirs.iterations > 2
    assert (ours.trace[-1].energies == theirs.trace[-1].energies).all()
    assert uneven.rounded()["levels"] == [0.375, 1.125, 2.625]


def test_each_mode_is_the_design_of_its_own_keys(path):
    hard, soft = load_design(path).each_mode()
    plain = load_design(hard.code, alpha=1.5, max_iterations=50)
    assert load_design(path).arithmetic == hard.arithmetic == plain.arithmetic
    plain = load_design(hard.code, channel="flash", levels=[0.4, 1.9], max_iterations=200)
    assert load_design(path, mode="soft").arithmetic == soft.arithmetic == plain.arithmetic


def test_a_change_reaches_one_mode(path):
    design = load_design(path)
    for changed in (design.replace(mode="soft", seed=7), load_design(path, mode="soft", seed=7)):
        assert [mode.seed for mode in changed.each_mode()] == [198, 7]
        assert changed.replace(mode="") == design.replace(**{"modes.soft.seed": 7})
    assert [mode.seed for mode in load_design(path, seed=7).each_mode()] == [7, 198]


@pytest.mark.parametrize("mode", ["", "soft"])
def test_modes_are_saved_and_read_back(path, mode):
    design = load_design(path, mode=mode)
    save_design(design, path.with_name("again.toml"))
    assert load_design(path.with_name("again.toml")) == design


def test_a_hard_frame_fills_the_port_at_one_bit_a_sample(path):
    hard, soft = map(Streams, load_design(path, lanes=8, bit_order="msb").each_mode())
    bits = np.random.default_rng(0).integers(0, 2, 155)
    sent = b"".join(beat.to_bytes(2, "little") for beat in hard.pack_samples(bits))
    assert sent == np.packbits(bits).tobytes() and len(soft.pack_samples(-bits)) == 20
    assert hard.widths == soft.widths and (hard.request(), soft.request()) == (0, 1)
    assert worst_latency(hard.design) > worst_latency(hard.design.replace(modes={}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha = 1.5", "alpha = -1", ":5: modes.hard.alpha = -1 must be above 0"),
        ("alpha = 1.5", "alpa = 1", ":5: modes.hard: unknown key 'alpa'; did you mean 'alpha'?"),
        ("alpha = 1.5", "lanes = 8", ":5: modes.hard.lanes: all modes share lanes"),
        ("= 200", "= 0", ":10: modes.soft.max_iterations = 0 must be from 1"),
        ("0.4, 1.9", "0.4", ":9: modes.soft.levels = [0.4] must have 2 terms, as 3 reads give"),
        ("0.4, 1.9", "2, 1", ":9: modes.soft.levels = [2, 1] must not be negative or fall"),
        ("[modes.hard]", '[modes."a b"]', "the name of mode 'a b' must begin with a letter"),
        ("[modes.hard]", "[modes]", "must hold a table [modes.NAME] for each mode"),
        (
            "max_iterations = 50",
            'mode = "x"',
            ":2: mode = 'x' is unknown; the modes are hard, soft",
        ),
        ("max_iterations = 50", "fast_search = true", "is for a core without modes"),
        ("max_iterations = 50", "read_offsets = [0]", "must list numbers above 0"),
    ],
)
def test_a_fault_is_refused_with_its_line(path, old, new, message):
    path.write_text(FILE.replace(old, new))
    with pytest.raises(GdbfError, match=re.escape(message)):
        load_design(path)


def test_hard_input_has_no_levels_and_no_modes_to_choose():
    with pytest.raises(GdbfError, match="is for soft input"):
        load_design("tanner-bsc", levels=[1])
    with pytest.raises(GdbfError, match="mode = 'soft' is unknown; this design has no modes"):
        load_design("tanner-bsc", mode="soft")
