"""The loops of plain GDBF."""

import numpy as np
import pytest

from gdbf_model import Code, Design, decode, load_design
from gdbf_sim.campaign import find_loops
from gdbf_sim.campaign.loops import trace_loop
from gdbf_sim.campaign.stream import Stream


def test_the_papers_trapping_set_flips_four_bits_to_and_fro():
    checks = [[0, 1], [1, 2], [2, 3], [3, 0], [1, 4], [3, 4], [0], [2], [4]]
    plain = Design.for_code(Code.from_checks(5, checks), alpha=1, flip_probability=1, momentum=[])
    assert trace_loop(plain, [0, 1, 0, 1, 1]) == (0, 2)
    assert trace_loop(plain, [1, 0, 0, 0, 0]) is None
    assert trace_loop(plain.replace(max_iterations=1), [0, 1, 0, 1, 1]) == (1, 0)


def test_each_loop_is_the_first_return_to_an_earlier_word():
    design = load_design("tanner-bsc", alpha=0.5)
    plain = design.replace(flip_probability=1, momentum=[])
    loops = find_loops(design, 0.07, failures=25)
    expected = []
    for frame in Stream(plain, "hardware", 0.07, 1).received(range(loops.frames)):
        result = decode(plain, frame, trace=True)
        if not result.converged:
            words = np.bitwise_xor.accumulate([frame, *(step.flips for step in result.trace)])
            words = [word.tobytes() for word in words]
            end = next(at for at, word in enumerate(words) if word in words[:at])
            expected.append((words.index(words[end]), end - words.index(words[end])))
    assert len(expected) > 20
    assert list(zip(loops.starts, loops.lengths, strict=True)) == expected
    assert loops.mean_length == pytest.approx(np.mean([length for _, length in expected]))


def test_the_command_reports_points_with_and_without_loops(gdbf, tmp_path):
    files = ("-o", tmp_path / "loops.csv", "-o", tmp_path / "loops.png")
    options = ("--at", "0.06,0", "--errors", 10, "--max-frames", 500, "--json")
    noisy, clean = gdbf("loops", "tanner-bsc", *options, *files).json["points"]
    assert noisy["loops"] == sum(noisy["lengths"].values()) > 5
    assert noisy["mean_length"] >= 2
    assert (clean["frames"], clean["loops"], clean["mean_length"]) == (500, 0, None)
    assert (tmp_path / "loops.csv").read_text().splitlines()[
        2
    ] == "gdbf_tanner_bsc,0.0,500,0,0,,,,,1"
    assert (tmp_path / "loops.png").read_bytes().startswith(b"\x89PNG")


def test_other_codes_need_points(gdbf):
    result = gdbf("loops", "tanner-bsc")
    assert result.status == 2
    assert "--at" in result.err
