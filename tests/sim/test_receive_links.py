"""The receiver on links of every form, and on their faults: it invents no frame."""

import numpy as np
import pytest

from gdbf_model import encode_stream, load_design
from gdbf_sim.receive import receive

pytestmark = pytest.mark.filterwarnings("error")

RANDOMISED = load_design("ccsds-tc512")
PLAIN = load_design("ccsds-tc512", randomiser="none")
INFORMATION = np.random.default_rng(1).integers(0, 2, (6, 256), dtype=np.uint8)
N = 512
PERIOD = 32 + N
START_SEQUENCE = 64


def noise(count, sigma=0.3):
    return np.random.default_rng(count).normal(0, sigma, count)


def sent(design, information=INFORMATION, sigma=0.3, **keywords):
    bits = encode_stream(design, information, **keywords)
    return 1.0 - 2 * bits + noise(len(bits), sigma)


def good_rows(design, values, **keywords):
    """List which row of the information each good frame is. One that was not sent raises."""
    frames = receive(design, values, **keywords)
    return [INFORMATION.tolist().index(x.bits.tolist()) for x in frames if x.converged]


ALL = [0, 1, 2, 3, 4, 5]
FILLS = {
    "zeros": np.zeros,
    "carrier": np.ones,
    "noisy carrier": lambda count: noise(count) - 1,
    "idle": lambda count: np.resize([1.0, -1.0], count) + noise(count),
    "noise": noise,
}


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("start", [0, 20, 90], ids=["marker", "within marker", "within frame"])
@pytest.mark.parametrize("differential", [False, True])
def test_a_dropout_gives_no_frame(fill, start, differential):
    y = sent(PLAIN, sync="tm", differential=differential)
    gap = slice(2 * PERIOD + start, 4 * PERIOD)
    y[gap] = FILLS[fill](len(y[gap]))
    assert good_rows(PLAIN, y, sync="tm", differential=differential) == [0, 1, 4, 5]


@pytest.mark.parametrize("bit", [0, 1])
def test_a_dropout_of_hard_bits_gives_no_frame(bit):
    bits = encode_stream(PLAIN, INFORMATION, sync="tm")
    bits[2 * PERIOD : 3 * PERIOD] = bit
    assert good_rows(PLAIN, bits, sync="tm") == [0, 1, 3, 4, 5]


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("sync", ["tm", "tc"])
def test_what_follows_the_last_frame_is_no_frame(fill, sync):
    y = sent(PLAIN, sync=sync)
    if sync == "tm":
        y = np.append(y, y[:32])
    assert good_rows(PLAIN, np.append(y, FILLS[fill](3 * N)), sync=sync) == ALL


@pytest.mark.parametrize("level", [0, 1])
def test_a_constant_among_frames_without_markers_fails(level):
    y = sent(PLAIN)
    y[2 * N : 3 * N] = level
    assert good_rows(PLAIN, y) == [0, 1, 3, 4, 5]


@pytest.mark.parametrize("sync", [None, "tm", "tc"])
def test_a_frame_of_zeros_that_was_sent_is_passed_on_and_named(sync):
    information = INFORMATION.copy()
    information[2] = 0
    with pytest.warns(UserWarning, match="frame 3 is as constant as a dropout"):
        frames = list(receive(PLAIN, sent(PLAIN, information, sync=sync), sync=sync))
    assert [x.bits.tolist() for x in frames if x.converged] == information.tolist()


@pytest.mark.parametrize("sync", [None, "tm"])
def test_a_test_with_only_zeros_draws_no_warning(sync):
    y = sent(PLAIN, 0 * INFORMATION, sigma=0.5, sync=sync)
    assert [frame.converged for frame in receive(PLAIN, y, sync=sync)] == [True] * 6


@pytest.mark.parametrize("offset", [-15, -3, 3, 15, 256])
@pytest.mark.parametrize("tail", ["none", "original"])
def test_a_flip_within_a_cltu_inverts_no_codeword(offset, tail):
    y = sent(RANDOMISED, sync="tc", tail=tail)
    y[START_SEQUENCE + 3 * N + offset :] *= -1
    assert good_rows(RANDOMISED, y, sync="tc") == [0, 1, 2]


@pytest.mark.parametrize("offset", [-15, 15, 256])
@pytest.mark.parametrize("codeblock", [0, 1])
def test_a_flip_within_a_codeblock_inverts_no_codeword(offset, codeblock):
    y = sent(RANDOMISED, sync="tm", codewords=3)
    y[codeblock * (32 + 3 * N) + 32 + 2 * N + offset :] *= -1
    rows = good_rows(RANDOMISED, y, sync="tm", codewords=3)
    assert set(rows) >= set(ALL) - {3 * codeblock + 1, 3 * codeblock + 2}


@pytest.mark.parametrize("change", [np.delete, lambda y, at: np.insert(y, at, 1)], ids=["-", "+"])
@pytest.mark.parametrize(
    ("keywords", "at", "expected"),
    [
        ({"sync": "tc"}, START_SEQUENCE + 3 * N, [0, 1, 2]),
        ({"sync": "tm"}, 5 * PERIOD + 32, [0, 1, 2, 3, 4]),
        ({"sync": "tm", "codewords": 3}, 32 + N + 300, [0, 2, 3, 4, 5]),
    ],
)
def test_a_slip_gives_no_rotated_codeword(change, keywords, at, expected):
    y = np.append(change(sent(PLAIN, **keywords), at), noise(100))
    assert good_rows(PLAIN, y, **keywords) == expected


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("codewords", [1, 2, 6])
@pytest.mark.parametrize("differential", [False, True])
def test_codeblocks_and_nrz_m_with_either_sign(sign, codewords, differential):
    keywords = {"sync": "tm", "codewords": codewords, "differential": differential}
    assert good_rows(RANDOMISED, sign * sent(RANDOMISED, **keywords), **keywords) == ALL


def test_nrz_m_without_markers():
    assert good_rows(RANDOMISED, -sent(RANDOMISED, differential=True), differential=True) == ALL


@pytest.mark.parametrize("late_rail", ["real", "imag"])
@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
@pytest.mark.parametrize("mirrored", [False, True])
def test_offset_qpsk_with_either_rail_late(late_rail, turn, mirrored):
    samples = np.pad(sent(RANDOMISED, sync="tm").view(complex), 3)
    setattr(samples, late_rail, np.roll(getattr(samples, late_rail), 1))
    if mirrored:
        samples = samples.conj()
    assert good_rows(RANDOMISED, turn * samples, sync="tm", modulation="oqpsk") == ALL


@pytest.mark.parametrize("degrees", [0, 30, 60, 90, 135, 270])
def test_bpsk_at_any_phase(degrees):
    y = sent(RANDOMISED, sync="tm")
    samples = (y + 1j * noise(len(y) + 1)[1:]) * np.exp(1j * np.radians(degrees))
    assert good_rows(RANDOMISED, samples, sync="tm") == ALL


@pytest.mark.parametrize("lead", [3000, 20_000])
def test_bpsk_on_q_after_a_carrier_on_i(lead):
    samples = np.append(np.ones(lead), 1j * sent(RANDOMISED, sync="tm"))
    assert good_rows(RANDOMISED, samples + noise(len(samples), 0.1), sync="tm") == ALL


def test_bpsk_on_i_beside_a_stronger_signal_on_q():
    y = sent(RANDOMISED, sync="tm")
    assert good_rows(RANDOMISED, y + 3j * np.sign(noise(len(y) + 1)[1:]), sync="tm") == ALL
