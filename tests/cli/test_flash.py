"""Flash as a controller has it: reads in files, a retry, and a design for a page."""

import subprocess

import numpy as np
import pytest
from scipy import stats

from gdbf_hw import generate_verilog
from gdbf_hw.verilog.header import logic_digest
from gdbf_model import decode, load_design, save_design
from gdbf_model.cycle import frame_cycles
from gdbf_sim.cosim.random_designs import random_core, random_layered, random_modes
from gdbf_sim.engines import received_frames, run_batch

MODES = {"hard": {"max_iterations": 20}, "soft": {"channel": "flash", "max_iterations": 60}}
RETRY = load_design(load_design("tanner-bsc").code, name="retry", lanes=8, modes=MODES)


@pytest.fixture
def retry(tmp_path):
    save_design(RETRY, tmp_path / "retry.toml")
    return tmp_path / "retry.toml"


@pytest.fixture
def pages(tmp_path):
    """Forty pages at a raw bit error rate of 0.06: their cells, and the files of three reads."""
    rng = np.random.default_rng(2)
    words = RETRY.framing.encode(rng.integers(0, 2, (40, RETRY.framing.k)))
    cells = 1 - 2.0 * words + rng.standard_normal(words.shape) / -stats.norm.ppf(0.06)
    files = [tmp_path / f"read{number}.bin" for number in range(3)]
    for file, voltage in zip(files, (0, -0.3, 0.3), strict=True):
        file.write_bytes(np.packbits(cells < voltage, axis=1).tobytes())
    return cells, files


def test_three_reads_decode_as_the_cells_do_and_better_than_one(gdbf, retry, pages):
    cells, files = pages
    one, three = (gdbf("decode", retry, *it, "--json").json for it in (files[:1], files))
    wanted = [decode(RETRY.replace(mode="soft"), page).iterations for page in cells]
    assert [frame["iterations"] for frame in three["frames"]] == wanted
    assert one["totals"]["converged"] < three["totals"]["converged"]
    assert gdbf("decode", retry, *files[::-1], "--mode", "soft", "--json").json == three


def test_reads_that_do_not_belong_together_are_refused(gdbf, retry, pages, tmp_path):
    _, (first, second, third) = pages
    third.write_bytes(third.read_bytes()[:-20])
    for files, message in (
        ((first, second), "that makes 2 reads, and retry takes 1 or 3"),
        ((first, second, first), "is named twice"),
        ((first, second, third), f"{third}: has 39 frames, and {first} has more"),
        ((first, second, third, "--mode", "hard"), "that makes 3 reads, and retry takes 1"),
    ):
        done = gdbf("decode", retry, *files, "-o", tmp_path / "out.txt")
        assert done.status == 2 and message in done.err and not (tmp_path / "out.txt").exists()


@pytest.mark.parametrize("seed", range(18))
def test_the_simulator_equals_the_model_in_every_mode(seed):
    design = random_modes((random_layered if seed % 2 else random_core)(seed, 40), seed)
    for mode in design.each_mode():
        mode = mode.replace(max_iterations=min(mode.max_iterations, 10))
        point = 3.0 if mode.channel == "awgn" else 0.06
        if mode.channel == "awgn" and not mode.framing.k:
            continue
        batch = run_batch(mode, "hardware", point, 1, 0, 6)
        results = [
            decode(mode, y) for y in received_frames(mode, "hardware", point, 1, 0, range(6))
        ]
        assert batch.iterations.tolist() == [result.iterations for result in results]
        assert batch.bit_errors.tolist() == [result.bits.sum() for result in results]


def test_the_point_is_the_raw_bit_error_rate_and_baselines_hear_the_reads():
    soft = RETRY.replace(mode="soft")
    y = received_frames(soft, "hardware", 0.06, 1, 0, range(2000))
    sigma = -1 / stats.norm.ppf(0.06)
    assert (y < 0).mean() == pytest.approx(0.06, rel=0.03)
    assert (y < -0.3).mean() == pytest.approx(stats.norm.cdf(-1.3 / sigma), rel=0.03)
    errors = {
        decoder: (run_batch(soft, decoder, 0.1, 1, 0, 1500).bit_errors > 0).sum()
        for decoder in ("bp", "float", "hardware")
    }
    one_read = (run_batch(RETRY, "bp", 0.1, 1, 0, 1500).bit_errors > 0).sum()
    assert (
        0 < errors["bp"] < min(one_read / 2, errors["float"])
        and errors["float"] < 1.5 * errors["hardware"]
    )


def test_the_policy_is_one_read_and_then_three_of_the_same_cells(gdbf, retry):
    hard, soft = RETRY.each_mode()
    attempts, lost = [], 0
    for y in received_frames(RETRY, "retry", 0.09, 1, 0, range(200)):
        results = [decode(hard, y < 0)]
        results += [] if results[0].converged else [decode(soft, y)]
        attempts += [result.iterations for result in results]
        lost += bool(results[-1].bits.any() or not results[-1].converged)
    done = gdbf("simulate", retry, "--at", 0.09, "--max-frames", 200, "--json")
    point = done.json["points"][0]
    assert point["retried_share"] == (len(attempts) - 200) / 200 > point["lost_frames"] / 200
    assert point["uber"] == lost / 200 / 64 > 0
    assert point["mean_clocks"] == pytest.approx(
        frame_cycles(RETRY, attempts) * len(attempts) / 200
    )
    alone = gdbf("simulate", retry, "--at", 0.09, "--max-frames", 200, "--mode", "hard", "--json")
    assert alone.json["decoder"] == "hardware" and alone.json["points"][0]["wer"] > point["wer"]
    assert "UBER" in gdbf("simulate", retry, "--at", 0.09, "--max-frames", 200).out


def test_one_core_serves_every_mode_and_its_bundle_passes(gdbf, retry, icarus, tmp_path):
    digests = {logic_digest(generate_verilog(mode), "retry") for mode in RETRY.each_mode()}
    assert len(digests) == 1
    assert gdbf("generate", retry, "--set", "fold=31", "-o", tmp_path / "out").status == 0
    assert subprocess.run(["make", "test"], cwd=tmp_path / "out", check=False).returncode == 0
    sheet = (tmp_path / "out" / "retry.md").read_text()
    assert "0 for `hard`, 1 for `soft`" in sheet and "a beat holds 16 of them" in sheet
    assert "mode `hard` is 20 bytes, in 10 beats" in sheet and "`unknown_mode`" in sheet


def test_the_cosimulation_mixes_modes_unless_one_is_named(gdbf, retry, icarus):
    asked = ("cosim", retry, "--set", "fold=31", "--set", "layers=31", "--frames", 5, "--json")
    for flags, modes in (((), (2, 2, 1)), (("--mode", "soft"), (0, 5, 0))):
        done = gdbf(*asked, "--simulator", "icarus", *flags).json
        met = [done["coverage"][name] > 0 for name in ("mode_hard", "mode_soft", "unknown_modes")]
        assert done["mismatches"] == 0 and met == [count > 0 for count in modes]


@pytest.mark.parametrize("layers", [0, 31])
def test_tune_searches_the_levels_and_the_offsets_of_one_mode(gdbf, tmp_path, layers):
    start = RETRY.replace(layers=layers).replace(mode="soft", levels=[1.6, 1.7], read_offsets=[0.9])
    save_design(start.replace(mode=""), tmp_path / "start.toml")
    flags = ("--mode", "soft", "--at", 0.06, "--minutes", 0.15, "--workers", 1, "--json")
    found = gdbf("tune", tmp_path / "start.toml", *flags, "-o", tmp_path / "tuned.toml").json
    keys = found["candidate"]["settings"]
    assert keys["levels"] != [1.6, 1.7] and keys["read_offsets"] != [0.9]
    assert load_design(tmp_path / "tuned.toml").arithmetic == start.each_mode()[0].arithmetic


@pytest.mark.parametrize(("k", "rate"), [(1000, 0.8), (517, 0.5), (64, 0.5)])
def test_a_constructed_design_carries_exactly_what_was_asked(gdbf, tmp_path, k, rate):
    done = gdbf("construct", "--information-bits", k, "--rate", rate, "-o", tmp_path / "page.toml")
    design = load_design(tmp_path / "page.toml")
    assert done.status == 0 and design.framing.k == design.framing.out_length == k
    assert rate <= design.framing.rate < rate + 0.025 and design.fold > 1
    information = np.random.default_rng(k).integers(0, 2, k)
    received = design.framing.encode(information)
    received[:2] ^= 1
    assert (decode(design, received).bits == information).all()


@pytest.mark.slow
def test_a_page_of_one_kilobyte_decodes_well_untuned(gdbf, tmp_path):
    gdbf("construct", "--information-bits", 8192, "--rate", 0.88, "-o", tmp_path / "page.toml")
    done = gdbf("simulate", tmp_path / "page.toml", "--at", 0.005, "--max-frames", 2e4, "--json")
    assert done.json["points"][0]["wer_high"] < 1e-3 and done.json["frame"]["k"] == 8192


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--information-bits 8192 --rate 0.88 -o page.alist",
            "writes a design, which ends in .toml",
        ),
        ("--information-bits 200000 --rate 0.88 -o page.toml", "the limit is 131,072"),
        ("--information-bits 8192 --rate 1 -o page.toml", "above 0 and below 1"),
        ("--information-bits 16 --rate 0.99 -o page.toml", "fewer than a block row"),
        ("--length 1024 --rate 0.5 -o page.qc", "--column-weight and --lift are required"),
    ],
)
def test_a_page_that_cannot_be_made_is_refused(gdbf, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    done = gdbf("construct", *flags.split())
    assert done.status == 2 and message in done.err and not list(tmp_path.iterdir())
