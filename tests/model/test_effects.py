"""No key is ignored in silence, and no key that has an effect is said to have none."""

import re
import warnings

import numpy as np
import pytest

from gdbf_hw import generate_verilog
from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import GdbfError, decode_samples, load_design, preset_names, save_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.cores import CORES
from gdbf_model.decoding.samples import sample_bounds
from gdbf_model.design.effects import cause_of_no_effect, ignored_keys, roundings
from gdbf_model.design.keys import DECLARED
from gdbf_sim.cosim.random_designs import random_of_kind
from gdbf_sim.cosim.random_values import random_value

# Two block columns have weight 2 and one has weight 3, so that votes and offsets matter.
BLOCKS = [(0, 0, 0), (0, 1, 1), (0, 2, 3), (1, 0, 2), (1, 1, 0), (1, 2, 1), (1, 2, 2)]
CODE = lift_blocks(BLOCKS, (2, 3), 4)
SMALL = {"lanes": 4, "max_iterations": 12, "random_bits": 7}
LAYERS = {"layers": 4, "escape_after": 2, "restart_every": 5}
DESIGNS = {
    "parallel": SMALL,
    "layered": SMALL | LAYERS | {"channel": "awgn"},
    "parallel, certain": SMALL | {"channel": "awgn", "flip_probability": 1, "queue": 1},
    "folded, flash": SMALL | {"fold": 4, "channel": "flash", "levels": [0.625, 2.125]},
    "layered, plain": SMALL | {"layers": 4, "noise": 0},
    "layered, history": SMALL | {"layers": 4, "history": 0.5, "post_weight": 3},
    "layered, perturbed": SMALL | {"layers": 4, "post_weight": 3, "max_iterations": 20},
    "modes": SMALL | {"modes": {"hard": {"flip_probability": 1}, "soft": {"channel": "awgn"}}},
}
CHANGES = {
    "alpha": 3.0,
    "delta": 2.0,
    "flip_probability": 0.5,
    "momentum": [4, 2],
    "max_iterations": 9,
    "sample_bits": 3,
    "energy_scale": 1,
    "probability_bits": 3,
    "random_bits": 5,
    "random_after": 3,
    "seed": 7,
    "votes": {2: 2.0},
    "offsets": {3: 1.0},
    "levels": [0.125, 3.125],
    "read_offsets": [0.5],
    "thresholds": [-3, 1],
    "noise": 1.0,
    "escape_after": 1,
    "escape_probability": 0.5,
    "escape_bonus": 4.0,
    "restart_every": 4,
    "restart_bonus": 2.0,
    "history": 1.0,
    "flip_history": 2.0,
    "post_weight": 5,
    "post_channel": 0.25,
    "post_bonus": [0.5, 3],
    "perturbation": 6.0,
    "shortened": 1,
    "trailing_zeros": 5,
    "output": "information",
    "randomiser": "ccsds-tm",
    "lanes": 3,
    "bit_order": "msb",
    "tlast": "transfer",
    "buffered": True,
    "queue": 2,
    "give_way": False,
    "byte_samples": True,
    "id_bits": 2,
    "limit_input": True,
    "syndrome_input": True,
    "count_corrected": True,
    "status_trailer": True,
    "fabric": "lut4",
    "fast_search": True,
}
# These choose the kind of design, which `DESIGNS` varies, or shape only the encoder.
NOT_CHANGED = {"name", "channel", "layers", "fold", "modes", "mode", "encoding"}


def load(source, **keys):
    """Return a design, and the warnings that loading it drew."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = load_design(source, **keys)
    return design, [str(warning.message) for warning in caught]


def product_of(design):
    """Return all that a design makes: its logic, and how the user is to make its samples."""
    logic = re.sub(r"//.*|\s+", "", generate_verilog(design))
    return logic, [sample_bounds(mode) for mode in design.each_mode()]


def test_every_key_is_tried():
    assert set(CHANGES) | NOT_CHANGED == set(DECLARED)


@pytest.mark.slow
@pytest.mark.long_after(2)
@pytest.mark.parametrize("kind", DESIGNS)
def test_changing_a_key_changes_the_verilog_or_draws_the_warning(kind, tmp_path):
    design, _ = load(CODE, **DESIGNS[kind])
    save_design(design, tmp_path / "d.toml")
    before = product_of(design)
    silent = []
    for key, value in CHANGES.items():
        try:
            changed, drawn = load(tmp_path / "d.toml", **{key: value})
            is_named = any(f"{key} has no effect" in warning for warning in drawn)
            if not is_named and product_of(changed) == before:
                silent.append(key)
        except GdbfError:
            continue  # A refusal is not silent.
    assert silent == []


@pytest.mark.parametrize("seed", range(8 * len(CORES)))
def test_a_key_that_is_said_to_have_no_effect_changes_no_result(seed):
    rng = np.random.default_rng(seed)
    for design in random_of_kind(seed, max_bits=24).each_mode():
        frames = NoisyFrames(design, seed)
        samples = [frames.draw("noise_hopeless")[1] for _ in range(2)]
        before = [decode_samples(design, frame, limit=12) for frame in samples]
        for key in ignored_keys(design):
            try:
                changed = design.replace(**{key: random_value(key, design, rng)})
            except GdbfError:
                continue
            if not cause_of_no_effect(changed, key):
                continue  # Its new value has brought it into effect, and then it draws no warning.
            for frame, result in zip(samples, before, strict=True):
                after = decode_samples(changed, frame, limit=12)
                assert after.word.tolist() == result.word.tolist(), key
                assert after.iterations == result.iterations, key


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_and_its_saved_copy_draw_no_warning(name, tmp_path):
    design, drawn = load(name)
    save_design(design, tmp_path / "d.toml")
    assert drawn + load(tmp_path / "d.toml")[1] == []


@pytest.mark.parametrize(
    ("source", "keys", "warning"),
    [
        ("c2-layered", {"delta": 2}, "delta has no effect: the layered rule does not use it"),
        ("tanner-bsc", {"noise": 0.2}, "noise has no effect: the paper's rule does not use it"),
        ("tanner-bsc", {"sample_bits": 4}, "sample_bits has no effect: channel bsc does not use"),
        ("tanner-bsc", {"give_way": False}, "give_way has no effect: there is no queue"),
        ("tanner-bsc", {"votes": {4: 2}}, "votes has no effect: the code has no bit of the"),
        ("flash-retry", {"read_offsets": [0.2]}, "modes.hard.read_offsets has no effect"),
        ("flash-retry", {"modes.soft.alpha": 9}, "modes.soft.alpha has no effect: on channel"),
    ],
)
def test_the_warning_names_the_key_and_the_cause_once(source, keys, warning):
    (drawn,) = load(source, **keys)[1]
    assert drawn.startswith(f"{source}: {warning}")


def test_a_key_in_a_file_is_named_unless_some_mode_reads_it(tmp_path):
    file = tmp_path / "d.toml"
    file.write_text('code = "tanner"\nsample_bits = 4\n[modes.a]\n[modes.b]\nchannel = "awgn"\n')
    assert load(file)[1] == []
    file.write_text('code = "tanner"\nsample_bits = 4\n[modes.a]\n[modes.b]\nalpha = 1\n')
    assert load(file)[1] == [f"{file}: sample_bits has no effect: channel bsc does not use it"]


def test_a_change_of_rule_names_the_keys_that_it_drops(tmp_path):
    file = tmp_path / "d.toml"
    file.write_text('code = "tanner"\nalpha = 3.0\nmomentum = [3, 2, 1]\nenergy_scale = 8\n')
    design, (drawn,) = load(file, layers=31, energy_scale=8)
    assert "the layered rule has dropped its alpha, momentum for" in drawn
    assert design == load_design(design.code, layers=31, energy_scale=8, name="gdbf_d")


@pytest.mark.parametrize(
    ("keys", "key", "used"),
    [
        ({"layers": 31, "noise": 0.02}, "noise", 0),
        ({"layers": 31, "restart_bonus": 0.1}, "restart_bonus", 0),
        ({"delta": 0.5}, "delta", 0),  # Energies on this code differ by whole units.
        ({"random_bits": 200}, "random_bits", 155),
        ({"modes": {"a": {}, "b": {"momentum": [0.1]}}}, "modes.b.momentum", [0]),
    ],
)
def test_a_value_that_the_hardware_cannot_hold_is_a_rounding(keys, key, used):
    design, _ = load(load_design("tanner-bsc").code, **keys)
    assert roundings(design)[key][1] == used
