"""Every command gives the same account of a frame, and of its fate at one point."""

import json

import numpy as np
import pytest

from gdbf_hw.bundle.datasheet import datasheet
from gdbf_hw.bundle.flow import Flow, flow_files
from gdbf_model import Code, load_design, save_design
from gdbf_model.channels import AWGN
from gdbf_sim.campaign import Stop, load_run, measure, simulate
from gdbf_sim.cosim.random_designs import random_encoder
from gdbf_sim.throughput import throughput


def test_shortened_bits_are_no_throughput():
    rate = throughput(load_design("tanner-bsc", shortened=32), 0.01, 1000, frames=100)
    assert rate.coded_gbps * rate.cycles_per_frame == pytest.approx(123)
    assert rate.information_gbps * rate.cycles_per_frame == pytest.approx(32)


@pytest.mark.parametrize("seed", range(8))
def test_all_commands_agree_on_the_frame(gdbf, tmp_path, seed):
    design, file = random_encoder(seed, max_lift=6), tmp_path / "d.toml"
    code = design.code
    punctured = tuple(range(1, code.n, 7)) * (seed % 2)
    code = Code(code.n, code.m, code.rows, code.columns, punctured)
    design = design.replace(code=code, output=("codeword", "information")[seed % 3 == 0])
    save_design(design, file)

    # The sizes, counted from what `encode` and `decode` do.
    k = len(gdbf("info", file, "--json").json["information_bits"])
    (tmp_path / "in.txt").write_text("1" * k)
    encoded = gdbf("encode", file, tmp_path / "in.txt", "-o", tmp_path / "sent.txt", "--json")
    length = len(encoded.json["frames"][0]["bits"])
    out = len(gdbf("decode", file, tmp_path / "sent.txt", "--json").json["frames"][0]["bits"])
    symbols = length - len(set(punctured) - set(design.shortened))
    sizes = {"length": length, "symbols": symbols, "k": k, "rate": k / symbols, "out_length": out}

    assert (f"transmit only the other {symbols}" in encoded.err) == (symbols < length)
    assert gdbf("info", file, "--json").json["frame"] == sizes
    assert f"(rate {k / symbols:.4f})" in gdbf("info", file).out
    assert gdbf("simulate", file, "--at", 0.1, "--max-frames", 9, "--json").json["frame"] == sizes
    assert AWGN.sigma(design.replace(channel="awgn"), 0) == pytest.approx(np.sqrt(symbols / k / 2))
    rate = throughput(design, 0.1, 1000, frames=9)
    assert rate.coded_gbps * rate.cycles_per_frame == pytest.approx(symbols)
    assert rate.information_gbps * rate.cycles_per_frame == pytest.approx(k)
    for encoder, name in enumerate((design.name, f"{design.name}_encoder")):
        sheet = datasheet(design, Flow(), "", encoder)
        assert f"({symbols}, {k})" in flow_files(design, Flow(), encoder)[f"{name}.core"]
        assert f"({symbols}, {k})" in sheet
        assert ("punctured" in sheet) == (symbols < length)


def test_a_punctured_code_has_the_rate_of_the_channel(gdbf, tmp_path):
    (tmp_path / "h.qc").write_text("3 1 2\n0 1 1\n\n1 1 0\n")
    facts = gdbf("info", tmp_path / "h.qc", "--json").json
    assert (facts["n"], facts["k"], facts["rate"], facts["frame"]["rate"]) == (6, 4, 1, 1)


def test_info_and_the_datasheet_warn_of_light_codewords(gdbf):
    assert "codeword of weight 12" in gdbf("info", "6x32-bsc").err
    assert "codeword of weight 12" in datasheet(load_design("6x32-bsc"), Flow(), "")
    assert "codeword" not in gdbf("info", "tanner-bsc").err


def test_frames_are_flagged_whose_information_is_right(gdbf, tmp_path):
    design, stop = load_design("tanner-bsc", max_iterations=4), Stop(frames=256)
    whole = measure(design, 0.05, stop)
    design = design.replace(output="information")
    part = simulate(design, [0.05], stop, file=tmp_path / "run.json").points[0.05]
    assert part.flagged_frames == whole.flagged_frames == whole.word_errors > part.word_errors
    rate = throughput(design, 0.05, frames=256)
    assert (rate.word_errors, rate.flagged_frames) == (part.word_errors, part.flagged_frames)
    assert load_run(tmp_path / "run.json").points[0.05] == part
    keys = ("--set", "max_iterations=4", "--set", "output=information")
    shown = gdbf("simulate", "tanner-bsc", *keys, "--at", 0.05, "--max-frames", 256).out
    assert f"{whole.wer:.2e}" in shown

    # A run from before they were counted does not pretend to know.
    stored = json.loads((tmp_path / "run.json").read_text())
    del stored["points"][0]["flagged_frames"]
    (tmp_path / "run.json").write_text(json.dumps(stored))
    more = simulate(design, [0.05], Stop(frames=300), file=tmp_path / "run.json").points[0.05]
    assert (more.frames, more.flagged_frames) == (300, None)
