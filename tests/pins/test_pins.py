"""Released results, as digests. Each must hold in every later release.

The other tests show that the model, the simulator and the Verilog agree with each other. These
catch a change that is made to all three at once, and one that would orphan a user's stored runs.

`python tests/pins/test_pins.py` adds the pins of a new preset. It never changes a stored one.
"""

import hashlib
import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from gdbf_model import decode, load_design, preset_names, quantise, save_design
from gdbf_sim.campaign import Run
from gdbf_sim.engines import decode_batch, received_frames, run_batch

FILE = Path(__file__).with_name("pins.json")

# By the code's length and the channel: a point where some frames fail and some decode, so that
# the results depend on the randomness, the escapes and the restarts.
POINTS = {
    (128, "awgn"): 2.5,
    (155, "awgn"): 2.0,
    (155, "bsc"): 0.07,
    (256, "awgn"): 2.5,
    (512, "awgn"): 2.25,
    (1296, "awgn"): 2.4,
    (1296, "bsc"): 0.055,
    (2048, "awgn"): 3.3,
    (2048, "bsc"): 0.012,
    (8176, "awgn"): 3.7,
    (8176, "bsc"): 0.009,
    (36960, "bsc"): 0.0082,
    (36960, "flash"): 0.016,
}
GOLDEN_ITERATIONS = 30
PERIOD = 100_000


def digest(*arrays):
    data = b"".join(np.asarray(array).astype("<i8").tobytes() for array in arrays)
    return hashlib.sha256(data).hexdigest()[:16]


def results(design):
    """What the fast simulator and the golden model make of the same seeded frames."""
    point = POINTS[design.code.n, design.channel]
    frames = min(64, 400_000 // design.code.n)
    batch = run_batch(design, "hardware", point, 1, 0, frames)
    received = received_frames(design, "hardware", point, 1, 0, range(2))
    golden = decode(design, received[0], limit=GOLDEN_ITERATIONS)
    return {
        "frames": frames,
        "converged": int(batch.converged.sum()),
        "counts": digest(batch.iterations, batch.bit_errors, batch.converged),
        "words": digest(*decode_batch(design, quantise(design, received))),
        "golden": digest(golden.word, golden.iterations),
    }


def identity(design):
    """The fingerprints by which runs and floors resume, and the design's stored form."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.toml")
        save_design(design, path)
        stored = path.read_text()
    return {
        "run": Run.empty(design, "hardware", 1).fingerprint,
        "run at a line rate": Run.empty(design, "hardware", 1, PERIOD).fingerprint,
        "design file": hashlib.sha256(stored.encode()).hexdigest()[:16],
    }


def pin_of(load):
    design = load()
    return results(design) | identity(design)


def retry_pin(name):
    design = load_design(name)
    batch = run_batch(design, "retry", 0.0152, 1, 0, 3)
    return {
        "counts": digest(batch.iterations, batch.bit_errors, batch.converged),
        "run": Run.empty(design, "retry", 1).fingerprint,
    }


def with_defaults(preset, **keys):
    """A preset's code alone, so that every other key has its default."""
    return load_design(load_design(preset).code, **keys)


def cases():
    """By name, the function that computes each pin."""
    found = {}
    for name in preset_names():
        modes = load_design(name).settings()["modes"]
        for mode in modes or [""]:
            load = partial(load_design, name, mode=mode)
            found[f"{name} {mode}".strip()] = partial(pin_of, load)
        if modes:
            found[f"{name} retry"] = partial(retry_pin, name)
    for preset, layers in [("tanner-bsc", 31), ("4x8-bsc", 27), ("c2-bsc", 73)]:
        for channel in ("bsc", "awgn"):
            for rule, keys in [("paper", {}), ("layered", {"layers": layers})]:
                load = partial(with_defaults, preset, channel=channel, **keys)
                code = preset.removesuffix("-bsc")
                found[f"defaults {code} {channel} {rule}"] = partial(pin_of, load)
    return found


CASES = cases()


@pytest.mark.parametrize("name", CASES)
def test_released_results_and_fingerprints_hold(name):
    assert CASES[name]() == json.loads(FILE.read_text())[name]


def test_no_pinned_preset_has_gone():
    assert set(json.loads(FILE.read_text())) == set(CASES)


if __name__ == "__main__":
    pins = json.loads(FILE.read_text())
    for name in CASES:
        if name not in pins:
            pins[name] = CASES[name]()
    FILE.write_text(json.dumps(pins, indent=1) + "\n")
