"""Seeded random designs for the encoder: codes of any rank, in every kind of frame."""

import numpy as np

from gdbf_model import Code, Design
from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.structure import circulants, lift_blocks
from gdbf_sim.cosim.random_designs import with_random_link


def random_encoder(seed: int, max_lift: int = 16) -> Design:
    """A design that carries information. One code in five has no circulants."""
    rng = np.random.default_rng([seed, 0xE2C0])
    code = random_quasi_cyclic(rng, 1 if seed % 5 == 4 else max_lift)
    whole = circulants(code) is not None and len(information_bits(code, "circulant")) > 0
    encoding = "circulant" if whole and rng.random() < 0.5 else "earliest"
    encoding = "latest" if seed % 3 == 2 else encoding
    spare = information_bits(code, encoding)[:-1]
    shortened = (
        spare[:0],
        spare[: rng.integers(len(spare) + 1)],
        spare[rng.random(len(spare)) < 0.2],
    )
    design = Design.for_code(
        code,
        name=f"random_{seed}",
        encoding=encoding,
        shortened=shortened[rng.integers(3)].tolist(),
        trailing_zeros=int(rng.choice([0, 0, 1, 2, 19])),
        lanes=min(int(rng.choice([1, 2, 3, 8, code.n, *rng.integers(1, 24, 4)])), code.n),
        fabric=str(rng.choice(["lut4", "lut6"])),
    )
    return with_random_link(design, rng)


def random_quasi_cyclic(rng: np.random.Generator, max_lift: int) -> Code:
    """Often short of rank, with empty and crowded blocks, and with its parity columns anywhere."""
    z = int(rng.integers(min(2, max_lift), max_lift + 1))
    rows = int(rng.integers(1, 4 if z > 1 else 30))
    columns = rows + int(rng.integers(1, 5 if z > 1 else 30))
    weights = rng.choice([[2], [3], [4], [0, 1, 2, 3]][rng.integers(4)], columns).clip(max=rows * z)
    weights[rng.integers(columns)] = min(2, rows * z)
    blocks = [
        (place // z, column, place % z)
        for column, weight in enumerate(weights)
        for place in rng.choice(rows * z, weight, replace=False).tolist()
    ]
    code = lift_blocks(blocks, (rows, columns), z)
    order = rng.permutation(code.m) if rng.random() < 0.2 else np.arange(code.m)
    return Code(code.n, code.m, order[code.rows], code.columns)
