import numpy as np
import pytest

from gdbf_model import load_design
from gdbf_model.rules.lfsr import LFSR_BITS, advance
from gdbf_model.rules.paper.enables import enable_stream, flip_enables


def test_the_lfsr_has_the_longest_period():
    columns = [advance(1 << bit, 1) for bit in range(LFSR_BITS)]
    step = np.array([[column >> row & 1 for column in columns] for row in range(LFSR_BITS)])

    def returns_after(steps):
        power = np.eye(LFSR_BITS, dtype=int)
        for digit in f"{steps:b}":
            power = power @ power % 2 @ (step if digit == "1" else np.eye(LFSR_BITS, dtype=int)) % 2
        return (power == np.eye(LFSR_BITS)).all()

    period = 2**32 - 1
    assert returns_after(period)
    assert not any(returns_after(period // prime) for prime in (3, 5, 17, 257, 65537))


@pytest.mark.parametrize("p", [0.1, 0.5, 0.9])
def test_the_stream_has_the_flip_probability(p):
    design = load_design("tanner-bsc", flip_probability=p, max_iterations=10_000)
    assert enable_stream(design.arithmetic).mean() == pytest.approx(p, abs=0.02)


def test_the_window_slides_by_one_bit_an_iteration():
    held = load_design("tanner-bsc", flip_probability=0.5, random_bits=31).arithmetic
    first, second = flip_enables(held, 155, 0), flip_enables(held, 155, 1)
    assert first[:31].tolist() == first[31:62].tolist()
    assert first[1:31].tolist() == second[:30].tolist() != first[:30].tolist()
