"""`gdbf decode --sync`: finding frames among noise, slips and changes of phase."""

from pathlib import Path

import numpy as np
import pytest

from gdbf_model import decode, load_design, quantise
from gdbf_model.files.frames import bit_string
from gdbf_model.files.frames.markers import TAILS, parse_sync
from gdbf_sim.engines import decode_batch
from gdbf_sim.receive import batches
from gdbf_sim.receive.search import search

TM, TC = (1.0 - 2 * parse_sync(name).marker for name in ("tm", "tc"))
TAIL = 1.0 - 2 * TAILS[0]


class Link:
    """Random frames of a design, as noiseless `y` and as the `bits` that decoding should give."""

    def __init__(self, gdbf, name, count, **keys):
        self.design, self.rng = load_design(name, **keys), np.random.default_rng(count)
        self._command = ["decode", name, "pass.npy", "--json"]
        self._command += [f"--set={key}={value}" for key, value in keys.items()]
        self._gdbf, framing = gdbf, self.design.framing
        self.y = 1.0 - 2 * framing.encode(self.rng.integers(0, 2, (count, framing.k)))
        self.marked = np.hstack([np.tile(TM, (count, 1)), self.y])
        soft = self.design.arithmetic.soft
        self.bits = [
            bit_string(decode(self.design, y).bits) for y in (self.y if soft else self.y < 0)
        ]

    def noise(self, count):
        return self.rng.normal(size=count)

    def noisy(self, *parts, sigma=0.4):
        y = np.concatenate([np.ravel(part) for part in parts])
        return y + sigma * self.noise(len(y))

    def decode(self, values, *flags, sync="tm"):
        """Adds the bits of the `good` frames, and the positions of the `failed` ones."""
        np.save("pass.npy", values)
        done = self._gdbf(*self._command, "--sync", sync, *flags)
        done.frames, done.totals = done.json["frames"], done.json["totals"]
        done.good = [frame["bits"] for frame in done.frames if frame["converged"]]
        done.failed = [frame["position"] for frame in done.frames if not frame["converged"]]
        return done


@pytest.fixture
def link(gdbf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda count, name="ccsds-tc512", **keys: Link(gdbf, name, count, **keys)


@pytest.mark.parametrize("digits", ["eb90", "1acffc1d", "faf32", "034776c7272895b0", "3c5a" * 12])
def test_the_search_agrees_with_a_plain_one(digits):
    rng, marker = np.random.default_rng(1), parse_sync(digits).marker
    bits = rng.integers(0, 2, 300_000, dtype=np.uint8)
    for at in (0, *range(1001, 299_000, 1001), 2**18 - 5, len(bits) - len(marker)):
        bits[at : at + len(marker)] = marker ^ at % 2 ^ (rng.random(len(marker)) < at % 5 / 30)
    part = marker[:128]
    allowed = {16: 0, 20: 0, 32: 3, 64: 13, 128: 37}[len(part)]
    match = np.correlate(1 - 2.0 * bits, 1 - 2.0 * part)
    expected = np.flatnonzero(abs(match) >= len(part) - 2 * allowed)
    assert len(expected) > 60
    assert search(np.packbits(bits), marker).tolist() == expected.tolist()


@pytest.mark.parametrize("window", [3, 7, 1000])
def test_a_rough_pass_whatever_the_windows(link, monkeypatch, window):
    monkeypatch.setattr(batches, "_MAX_FRAMES", window)
    sent = link(30)
    frames = [*sent.marked[:12], *-sent.marked[12:]]
    frames[4] = np.delete(frames[4], 300)
    frames[7] = np.insert(frames[7], 200, 1)
    frames[11] = frames[11] * np.repeat([1, -1], 272)
    frames[15] = np.append(frames[15], sent.noise(3001))
    frames[20] = np.append(sent.noise(32), frames[20][32:])
    y = sent.noisy(2 * sent.noise(5000), *frames)[:-100]
    done = sent.decode(np.round(20 * y).astype(np.int16), "--scale", "auto")
    assert done.good == [bits for i, bits in enumerate(sent.bits) if i not in (4, 7, 11, 29)]
    assert done.failed == [5032 + 4 * 544, 5031 + 7 * 544, 5032 + 11 * 544]
    assert [frame["skipped"] for frame in done.frames if frame["skipped"]] == [5000, 1, 3001]
    assert [frame["phase"] for frame in done.frames] == [0] * 12 + [180] * 17
    assert (done.totals["skipped"], done.totals["phase_changes"]) == (5000 + 1 + 3001 + 444, 1)
    assert f"ends inside the frame whose marker is at symbol {len(y) - 444:,}" in done.err


def test_found_frames_have_the_golden_results(link):
    sent = link(20)
    y = -sent.noisy(sent.marked, sigma=0.6).reshape(20, -1)
    expected = [decode(sent.design, -row[32:]) for row in y]
    frames = sent.decode(y).frames
    assert [(x["bits"], x["iterations"]) for x in frames] == [
        (bit_string(x.bits), x.iterations) for x in expected
    ]


def test_the_scale_follows_a_fading_signal(link):
    sent = link(40)
    y = sent.noisy(sent.marked, sigma=0.55) * np.geomspace(1, 30, sent.marked.size)
    done = sent.decode(np.append(100 * sent.noise(50_000), y), "--scale", "auto")
    assert done.good == sent.bits
    assert "warning" not in done.err


def test_false_markers_swallow_no_frame(link):
    sent = link(6, randomiser="none")
    information = sent.rng.integers(0, 2, (6, 256))
    information[:, 100:132] = TM < 0
    y = np.hstack([np.tile(TM, (6, 1)), 1.0 - 2 * sent.design.framing.encode(information)])
    # The false markers in the data repeat as the true ones do, and the capture starts among them.
    done = sent.decode(sent.noisy(y[0, 50:], y[1:4], sent.noise(900), TM, sent.noise(70), y[4:]))
    assert done.good == [*map(bit_string, information[1:])]


def test_a_false_marker_at_the_end_of_a_window_swallows_no_frame(link, monkeypatch):
    monkeypatch.setattr(batches, "_MAX_FRAMES", 1)
    sent = link(12)
    bursts = [(sent.noise(700), TM, sent.noise(300), frame) for frame in sent.marked]
    assert sent.decode(sent.noisy(*(part for burst in bursts for part in burst))).good == sent.bits


@pytest.mark.parametrize("at", [29, 35, 40, 538, 543, 544])
def test_a_flip_near_the_edge_of_a_frame_inverts_no_output(link, at):
    """The inverse of this code's codeword is a codeword."""
    sent = link(3)
    y = sent.noisy(sent.marked, sigma=0.1)
    y[544 + at :] *= -1
    assert sent.decode(y).good == sent.bits


def test_a_flip_that_fits_both_ends_of_a_frame_fails_it(link):
    sent = link(3)
    y = sent.noisy(sent.marked, sigma=0.1)
    y[544 + 33 :] *= -1
    done = sent.decode(y)
    assert done.good == sent.bits[::2]
    assert done.frames[1]["problem"].startswith("the phase changed")


def test_a_flip_beside_a_circulants_edge_fails_the_frame(link):
    """A whole block of ones is a codeword of this code."""
    sent = link(3, "ccsds-c2")
    y = sent.noisy(sent.marked, sigma=0.45)
    y[8192 + 32 + 9 * 511 - 18 + 6 :] *= -1
    wrong = decode(sent.design, y[8192 + 32 :][:8160])
    assert wrong.converged and bit_string(wrong.bits) != sent.bits[1]
    done = sent.decode(y)
    assert (done.good, done.failed) == (sent.bits[::2], [8192 + 32])


def test_an_early_slip_gives_no_shifted_codeword(link):
    sent = link(3, "c2-awgn")
    y = np.delete(sent.noisy(sent.marked, sigma=0.2), 8208 + 40)
    shifted = decode(sent.design, y[8208 + 32 :][:8176])
    assert shifted.converged and bit_string(shifted.bits) != sent.bits[1]
    assert sent.decode(y).good == sent.bits


def test_a_gap_of_zeros_is_no_codeword(link):
    sent = link(3, randomiser="none")
    y = sent.noisy(sent.marked)
    y[544 + 32 : 2 * 544] = 0
    done = sent.decode(y)
    assert (done.good, done.frames[1]["problem"]) == (sent.bits[::2], "no signal")


@pytest.mark.parametrize("lead", [0, 1])
def test_qpsk_at_every_phase(link, lead):
    sent = link(16)
    y = sent.noisy(np.zeros(lead), sent.marked, np.zeros(lead)).view(complex)
    turns = np.minimum(np.arange(len(y)) // 544, 7)
    y = np.where(turns < 4, y, y.conj()) * 1j**turns
    done = sent.decode(y, "--modulation", "qpsk")
    assert done.good == sent.bits
    found = [(frame["phase"], frame["mirrored"]) for frame in done.frames[::2]]
    assert found == [(90 * (turn % 4), turn >= 4) for turn in range(8)]
    assert "the phase changes right after frame 2, 4, 6," in done.err
    assert "decode with --modulation qpsk" in sent.decode(y).err


def test_hard_symbols(link):
    sent = link(9, "tanner-bsc")
    bits = sent.noisy(sent.noise(333), -sent.marked) < 0
    assert sent.decode(bits).good == sent.bits


def test_a_soft_design_corrects_hard_symbols(link):
    sent = link(300)
    bits = (sent.marked < 0) ^ (sent.rng.random(sent.marked.shape) < 0.03)
    assert sent.decode(bits).good == sent.bits


def test_failed_frames_stay_out_of_the_output(link, gdbf):
    sent = link(4)
    sent.marked[2, 32:] = sent.noise(512)
    np.save("pass.npy", sent.noisy(sent.marked))
    done = gdbf("decode", "ccsds-tc512", "pass.npy", "--sync", "tm", "-o", "out.u8")
    assert bit_string(np.fromfile("out.u8", np.uint8)) == "".join(np.delete(sent.bits, 2))
    assert done.status == 0 and "leaves out the frames that failed: 3" in done.err
    assert done.out == "# frame 3 at symbol 1,120, phase 0: not converged after 300 iterations\n"


def test_saved_samples_are_the_cores_and_decode_again(link, gdbf):
    sent = link(4)
    sent.marked[0, 32:] = sent.noise(512)
    y = sent.noisy(sent.marked).reshape(4, -1)
    sent.decode(-y, "--save-samples", "core.i8")
    assert Path("core.i8").read_bytes() == quantise(sent.design, y[1:, 32:]).astype("i1").tobytes()
    again = gdbf("decode", "ccsds-tc512", "core.i8", "--scale", "core")
    assert again.out.splitlines()[1::2] == sent.bits[1:]


def test_noise_alone_has_no_frame_and_replaces_no_file(link):
    sent = link(1)
    Path("out").write_text("old")
    done = sent.decode(sent.noise(500_000), "-o", "out")
    assert (done.status, done.frames, done.totals["skipped"]) == (1, [], 500_000)
    assert "no frame was found" in done.err
    assert Path("out").read_text() == "old"


def test_unsigned_samples_draw_a_hint_of_their_offset(link):
    sent = link(4)
    done = sent.decode(np.round(128 + 30 * sent.noisy(sent.marked)).astype(np.uint8))
    assert "frames decode with --offset 128 --scale auto" in done.err


@pytest.mark.parametrize("window", [5, 1000])
def test_cltus_with_and_without_tails(link, monkeypatch, window):
    monkeypatch.setattr(batches, "_MAX_FRAMES", window * 20)
    sent = link(620, "ccsds-tc128")
    y, idle = sent.y, np.resize([1.0, -1.0], 700)
    parts = [sent.noise(999), TC, y[:3], TAIL, idle, -TC, -y[3:5], TC, y[5:6], idle]
    parts += [TC, y[6:615], 1.0 - 2 * TAILS[1], sent.noise(777), TC, y[615:]]
    done = sent.decode(25 * sent.noisy(*parts)[:-9], "--scale", "auto", sync="tc")
    assert (done.good, done.failed) == (sent.bits[:-1], [])
    assert done.totals["skipped"] == 999 + 700 + 700 + 777 + 119


def test_only_a_tail_vouches_for_the_codewords_after_a_failed_one(link):
    sent = link(5, "ccsds-tc128")
    y, bits = sent.y.copy(), sent.bits
    y[2, 64:] *= -1
    flipped = np.vstack([y[:3], -y[3:]])
    for parts, good in (
        ((y, TAIL), bits[:2] + bits[3:]),
        ((flipped, -TAIL), bits[:2]),
        ((flipped,), bits[:2]),
        ((y[:2], -sent.y[2:], -TAIL), []),
    ):
        done = sent.decode(sent.noisy(TC, *parts), sync="tc")
        assert (done.good, len(done.frames)) == (good, 5)


def test_noise_that_decodes_after_a_cltu_is_not_delivered(link):
    sent = link(2, "ccsds-tc128")
    noise = 0.45 * sent.noise((20_000, 128))
    lucky = noise[decode_batch(sent.design, quantise(sent.design, noise))[2]][:5]
    assert len(lucky) == 5
    y = np.concatenate([np.append(sent.noisy(TC, sent.y, sigma=0.45), row) for row in lucky])
    done = sent.decode(y, sync="tc")
    assert (done.good, len(done.failed)) == (sent.bits * 5, 5)


def test_a_start_sequence_in_the_data_does_not_cut_a_cltu(link):
    sent = link(4, "ccsds-tc128")
    framing, information = sent.design.framing, sent.rng.integers(0, 2, (4, 64))
    information[1] = (TC < 0) ^ framing.sequence[:64]
    done = sent.decode(sent.noisy(TC, 1.0 - 2 * framing.encode(information)), sync="tc")
    assert (done.good, done.failed) == ([*map(bit_string, information)], [])


@pytest.mark.parametrize("marker", ["asm", "1ac", "00000000", "5555"])
def test_bad_markers_are_refused(gdbf, marker):
    done = gdbf("decode", "ccsds-tc128", "none", "--sync", marker)
    assert done.status == 2 and f"--sync '{marker}'" in done.err
