"""The keys that change what is sent, what comes out, and how each bit weighs its checks."""

import numpy as np
import pytest

from gdbf_model import (
    Code,
    GdbfError,
    Streams,
    decode,
    decode_float,
    encode,
    load_design,
    save_design,
)

IRREGULAR = Code.from_checks(6, [[0, 1, 2], [0, 3, 4], [0, 1, 5], [2, 3, 5]])


def noisy(design, seed, errors):
    rng = np.random.default_rng(seed)
    frame = np.zeros(design.framing.length, dtype=np.uint8)
    frame[rng.choice(len(frame), errors, replace=False)] = 1
    return frame


@pytest.mark.parametrize("seed", range(10))
def test_shortening_is_deleting_columns(seed):
    design = load_design("tanner-bsc", shortened=[0, 3, 40], flip_probability=1)
    columns = np.delete(design.code.to_matrix().toarray(), [0, 3, 40], axis=1)
    plain = design.replace(code=Code.from_matrix(columns), shortened=[])
    frame = noisy(design, seed, 9)
    ours, theirs = decode(design, frame), decode(plain, frame)
    assert (ours.bits.tolist(), ours.iterations) == (theirs.bits.tolist(), theirs.iterations)
    assert not ours.word[[0, 3, 40]].any()
    assert decode_float(design, frame, np.random.default_rng(0)).bits.tolist() == ours.bits.tolist()


def test_information_comes_back_and_trailing_zeros_are_ignored():
    design = load_design("tanner-bsc", shortened=4, trailing_zeros=3, output="information")
    information = np.random.default_rng(0).integers(0, 2, 60)
    frame = design.framing.frame_of(encode(design.code, [0] * 4 + information.tolist()))
    assert len(frame) == 154
    frame[[7, 152]] ^= 1
    result = decode(design, frame)
    assert (result.bits.tolist(), result.corrected) == (information.tolist(), 1)


@pytest.mark.parametrize("seed", range(5))
def test_a_syndrome_shifts_the_problem_by_any_word_that_has_it(seed):
    design = load_design("tanner-bsc")
    word = np.random.default_rng(seed).integers(0, 2, 155).astype(np.uint8)
    errors = noisy(design, seed, 8)
    plain = decode(design, errors)
    shifted = decode(design, word ^ errors, syndrome=design.code.syndrome(word))
    assert (shifted.bits ^ word).tolist() == plain.bits.tolist()
    assert (shifted.iterations, shifted.converged) == (plain.iterations, plain.converged)


def test_a_limit_is_a_lower_max_iterations():
    design = load_design("tanner-bsc", max_iterations=9)
    frame = noisy(design, 0, 40)
    assert [decode(design, frame, limit=limit).iterations for limit in (0, 4, 99)] == [0, 4, 9]
    lower = decode(design.replace(max_iterations=4), frame)
    assert decode(design, frame, limit=4).bits.tolist() == lower.bits.tolist()


def test_votes_and_offsets_by_column_weight():
    keys = {"alpha": 1, "energy_scale": 2, "votes": {3: 0.5, 1: 2}, "offsets": {"2": -1.5}}
    (step, *_) = decode(load_design(IRREGULAR, **keys), [1, 0, 0, 0, 0, 0], trace=True).trace
    # 2 from the channel; bit 0 has three unsatisfied checks at 1 each, and bit 4 one at 4.
    assert step.energies.tolist() == [2 - 3, 2 - 4 - 3, 2 - 3, 2 - 3, 2 - 4, 2 - 3]


def test_every_later_key_survives_a_file(tmp_path):
    keys = {"fold": 31, "votes": {3: 1.25}, "offsets": {3: -0.5}, "shortened": [1, 5], "queue": 3}
    keys |= {"trailing_zeros": 2, "output": "information", "id_bits": 4, "limit_input": True}
    design = load_design("tanner-awgn", byte_samples=True, status_trailer=True, **keys)
    save_design(design, tmp_path / "d.toml")
    assert load_design(tmp_path / "d.toml") == design
    assert design.replace(**design.settings()) == design


def test_bytes_saturate():
    design = load_design(IRREGULAR, channel="awgn", sample_bits=4, byte_samples=True, lanes=6)
    beat = int.from_bytes(np.int8([-128, -9, -8, 7, 8, 127]).tobytes(), "little")
    assert Streams(design).unpack_samples([beat]).tolist() == [-8, -8, -8, 7, 7, 7]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"shortened": [154]}, "bit 154, a parity bit"),
        ({"shortened": [1, 1]}, "twice"),
        ({"shortened": "all"}, "list bits, from 0 to 154"),
        ({"shortened": -1}, "list bits, from 0 to 154"),
        ({"output": "parity"}, "'codeword' or 'information'"),
        ({"byte_samples": True}, "needs channel awgn"),
        ({"votes": [1, 2]}, "a table by column weight"),
        ({"votes": {"x": 1}}, "'x' for a column weight"),
        ({"offsets": {3: 100}}, "from -64 to 64"),
        ({"queue": 1.5}, "whole number"),
        ({"limit_input": 1}, "true or false"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(GdbfError, match=cause):
        load_design("tanner-bsc", **keys)


def test_a_parity_first_code_has_its_information_last():
    hamming = Code.from_checks(7, [[0, 3, 5, 6], [1, 3, 4, 5], [2, 4, 5, 6]])
    design = load_design(hamming, encoding="latest", output="information")
    assert design.framing.information.tolist() == [3, 4, 5, 6]
    assert design.framing.encode([1, 0, 0, 0]).tolist() == [1, 1, 0, 1, 0, 0, 0]
    assert decode(design, [1, 1, 0, 1, 0, 0, 0]).bits.tolist() == [1, 0, 0, 0]


def test_the_latest_encoding_of_a_code_that_is_short_of_rank():
    framing = load_design("tanner-bsc", encoding="latest", shortened=[154]).framing
    information = np.random.default_rng(0).integers(0, 2, (5, 63))
    words = framing.by_code_bit(framing.encode(information))
    assert np.array_equal(words[:, framing.information], information)
    assert not any(framing.code.syndrome(word).any() for word in words)
    assert framing.information[2:].tolist() == list(range(93, 154))


def test_the_first_bit_is_the_highest_of_each_byte_and_padding_is_lowest():
    streams = Streams(load_design("tanner-bsc", lanes=11, bit_order="msb"))
    bits = np.r_[1, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, np.zeros(144, int)]
    assert streams.pack_bits(bits)[0] == streams.pack_samples(bits)[0] == 0xC0B0
    assert streams.unpack_bits([0xDFB0]).tolist() == bits.tolist()
    soft = load_design("tanner-awgn", lanes=2, byte_samples=True, bit_order="msb")
    assert Streams(soft).pack_samples(np.r_[1, -2, np.zeros(153)])[0] == 0xFE01
