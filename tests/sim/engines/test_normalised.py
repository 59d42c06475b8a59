"""Normalised min-sum against plain NumPy, and the search for its factor."""

import numpy as np
import pytest

from gdbf_model import GdbfError, load_design
from gdbf_sim.campaign import Stop, measure, search_normalisation, simulate
from gdbf_sim.cosim.random_designs import random_design
from gdbf_sim.engines import Baseline, received_frames, run_batch


def plain_min_sum(code, y, baseline):
    """Return a frame's iterations, wrong bits and convergence, one edge at a time."""
    strongest = np.float32(1e30)
    prior = y.astype(np.float32)
    if baseline.message_bits:
        strongest = 2 ** (baseline.message_bits - 1) - 1
        gain = 6 * 1.6 ** (baseline.message_bits - 4)
        size = np.floor(abs(prior) * np.float32(gain) + 0.5).clip(1, strongest)
        prior = np.copysign(size, prior)

    posterior = prior.copy()
    messages = np.zeros(code.edges, np.float32)
    for iterations in range(baseline.iterations + 1):
        x = (np.where(posterior == 0, prior, posterior) < 0).astype(np.uint8)
        converged = not code.syndrome(x).any()
        if converged or iterations == baseline.iterations:
            return iterations, x.sum(), converged

        for check in range(code.m):
            edges = np.flatnonzero(code.rows == check)
            heard = posterior[code.columns[edges]] - messages[edges]
            for place, edge in enumerate(edges):
                others = np.delete(heard, place)
                size = abs(others).min(initial=strongest) * np.float32(baseline.normalisation)
                if baseline.message_bits:
                    size = np.floor(size)
                messages[edge] = -size if (others < 0).sum() % 2 else size
            if baseline.name == "layered-nms":
                posterior[code.columns[edges]] = heard + messages[edges]
        if baseline.name == "nms":
            posterior = prior.copy()
            np.add.at(posterior, code.columns, messages)


@pytest.mark.parametrize("name", ["nms", "layered-nms"])
@pytest.mark.parametrize(("bits", "factor"), [(None, 0.8), (4, 0.75), (8, 0.625)])
def test_the_kernels_follow_their_definition(name, bits, factor):
    baseline = Baseline(name, iterations=7, normalisation=factor, message_bits=bits)
    endings = set()
    for design in [load_design("tc128-awgn"), *(random_design(seed, 48) for seed in range(5))]:
        soft = design.channel_model.soft
        point = 2.5 if soft else 0.08
        batch = run_batch(design, baseline, point, 1, 0, 80)
        late = range(68, 80)  # Their lanes have held other frames.
        for frame, y in zip(late, received_frames(design, name, point, 1, 0, late), strict=True):
            expected = plain_min_sum(design.code, y if soft else 1.0 - 2.0 * y, baseline)
            found = batch.iterations[frame], batch.bit_errors[frame], batch.converged[frame]
            assert found == expected
            endings.add(found[0])
    assert {1, 2, 7} < endings


@pytest.mark.parametrize("name", ["min-sum", "min-sum-4", "nms", "layered-nms", "bp", "bp-1000"])
def test_a_limit_cuts_only_the_frames_that_need_more(name):
    design = load_design("tanner-awgn")
    whole = run_batch(design, name, 2.0, 1, 0, 200)
    cut = run_batch(design, Baseline(name, iterations=3), 2.0, 1, 0, 200)
    assert whole.iterations.max() > 3
    assert cut.iterations.tolist() == np.minimum(whole.iterations, 3).tolist()
    assert cut.converged.tolist() == (whole.converged & (whole.iterations <= 3)).tolist()


def test_the_searched_factor_beats_those_two_steps_away_on_other_noise():
    design = load_design("tc128-awgn")
    baseline = Baseline("layered-nms", iterations=10)
    run = simulate(design, [3.2], Stop(frames=30_000), decoder=baseline)
    factor = run.decoder_settings["normalisation"]
    assert factor == search_normalisation(design, baseline)
    for other in (factor - 2 / 16, factor + 2 / 16):
        decoder = Baseline("layered-nms", iterations=10, normalisation=other)
        tally = measure(design, 3.2, Stop(frames=30_000), decoder=decoder)
        assert tally.word_errors > run.points[3.2].word_errors


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("bf", {}, "unknown baseline 'bf'"),
        ("bp", {"iterations": 0}, "limit must be a whole number from 1"),
        ("bp", {"normalisation": 0.5}, "only nms and layered-nms take"),
        ("nms", {"normalisation": 1.33}, "above 0 and at most 1, not 1.33"),
        ("nms", {"normalisation": "0.5"}, "above 0 and at most 1, not '0.5'"),
        ("nms", {"message_bits": 2}, "from 3 to 16, not 2"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(GdbfError, match=message):
        Baseline(name, **settings)
