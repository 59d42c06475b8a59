"""Seeded random designs that reach the corners of every key, for regressions."""

from typing import TypeVar

import numpy as np

from gdbf_hw.parallel.levels import suits
from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds, lift_blocks
from gdbf_model.design import Design
from gdbf_model.keys import CHOICES

T = TypeVar("T")


def random_design(seed: int, max_bits: int = 96) -> Design:
    """A valid design on a small code, regular or not. The same seed gives the same design."""
    rng = np.random.default_rng([seed, 0x6DBF])

    def pick(*options: T) -> T:
        return options[rng.integers(len(options))]

    code = _random_code(rng, max_bits)
    top = pick(1.0, 2.0, 4.0, 4.0, 12.0, 64.0)
    momentum = np.ceil(rng.random(pick(0, 1, 2, 3, 4, 7, 20)) * top * 2) / 2
    return Design.for_code(
        code,
        name=f"random_{seed}",
        channel=pick("bsc", "awgn"),
        alpha=pick(0.1, 0.5, 1.0, 1.0, 1.5, 1.8, 2.0, 4.5, 20.0),
        delta=pick(0.0, 0.0, 0.0, 0.3, 1.0, 1.1, 2.0, 5.0, 64.0),
        flip_probability=pick(1.0, 1.0, 0.9, 0.9, 0.8, 0.5, 0.01, 0.999),
        momentum=sorted(momentum.tolist(), reverse=True),
        max_iterations=pick(1, 2, 7, 16, 31, 32, 40, 63, 100),
        sample_bits=pick(2, 3, 4, 5, 6, 8, 12),
        energy_scale=pick(1, 2, 2, 3, 4, 4, 5, 8, 100),
        probability_bits=pick(1, 3, 4, 8, 11, 16),
        random_bits=pick(1, 2, 7, 31, 127),
        random_after=pick(0, 0, 0, 1, 5, 31),
        seed=pick(1, 2**32 - 1, int(rng.integers(1, 2**32))),
        lanes=min(code.n, pick(1, 3, 8, code.n - 1, code.n, int(rng.integers(1, code.n + 1)))),
        buffered=pick(False, True),
        fabric=pick("lut6", "lut4"),
    )


def random_core(seed: int, max_bits: int = 96, folded: bool | None = None) -> Design:
    """As `random_design`, with a random share of all other keys. Odd seeds fold, unless told."""
    rng, design = np.random.default_rng([seed, 0xF01D]), random_design(seed, max_bits)

    def pick(*options: T) -> T:
        return options[rng.integers(len(options))]

    if seed % 2 if folded is None else folded:
        code = _random_circulants(rng, max_bits)
        lanes = min(code.n, pick(1, 2, 3, 8, code.n, int(rng.integers(1, code.n + 1))))
        steps = min(design.max_iterations, 32)
        design = design.replace(
            code=code, lanes=lanes, fold=pick(*folds(code)[1:]), max_iterations=steps
        )
    code = design.code
    weights = np.unique(code.column_weights).tolist()
    information = code.information_bits.tolist()
    spare = information[: pick(1, 2, len(information) // 2, len(information) - 1)][: code.k - 1]
    keys: dict[str, object] = {
        "votes": {weight: pick(0.0, 0.5, 0.75, 1.0, 1.5, 3.0) for weight in weights},
        "offsets": {weight: pick(-2.0, -0.5, 0.0, 0.3, 1.0) for weight in weights},
        "shortened": pick(spare, [bit for bit in spare if rng.random() < 0.5]),
        "trailing_zeros": pick(1, 2, 9),
        "output": "information" if code.k else "codeword",
        "byte_samples": design.channel == "awgn" and design.sample_bits <= 8,
        "id_bits": pick(1, 4, 13),
        "limit_input": True,
        "count_corrected": True,
        "syndrome_input": True,
        "status_trailer": True,
        "queue": pick(1, 1, 2, 5),
        "fabric": "lut6-shared",
    }
    share = pick(0.0, 0.2, 0.4, 0.7)
    design = design.replace(**{key: value for key, value in keys.items() if rng.random() < share})
    design = design.replace(fast_search=suits(design) and pick(False, True))
    return with_random_link(design, rng).replace(give_way=pick(True, True, False))


def with_random_link(design: Design, rng: np.random.Generator) -> Design:
    """The design with, half of the time each, another bit order, randomiser and use of `tlast`."""
    keys = [key for key in ("bit_order", "randomiser", "tlast") if rng.random() < 0.5]
    return design.replace(**{key: str(rng.choice(CHOICES[key][1:])) for key in keys})


def _random_circulants(rng: np.random.Generator, max_bits: int) -> Code:
    z = int(rng.integers(2, max(3, min(max_bits // 2, 16) + 1)))
    columns = int(rng.integers(1, max(max_bits // z, 1) + 1))
    rows = max(1, round(columns * rng.uniform(0.25, 0.9)))
    profiles = ([3], [4], [2, 3, 6], [0, 1, 2, 3, 4, 5])
    weights = rng.choice(profiles[rng.integers(len(profiles))], columns).clip(max=rows * z)
    weights[0] = max(weights[0], 1)
    blocks = [
        (place // z, column, place % z)
        for column, weight in enumerate(weights)
        for place in rng.choice(rows * z, weight, replace=False).tolist()
    ]
    code = lift_blocks(blocks, (rows, columns), z)
    if rng.random() < 0.8:
        return code
    return Code(code.n, code.m, rng.permutation(code.m)[code.rows], code.columns)


def _random_code(rng: np.random.Generator, max_bits: int) -> Code:
    n = int(rng.integers(2, max_bits + 1))
    m = max(1, round(n * rng.uniform(0.25, 0.9)))
    profiles = ([3], [4], [3, 4], [2, 3, 6], [0, 1, 2, 3, 4, 5], [3, 3, 3, 12])
    weights = rng.choice(profiles[rng.integers(len(profiles))], n).clip(max=m)
    weights[0] = max(weights[0], 1)
    checks: list[list[int]] = [[] for _ in range(m)]
    for bit, weight in enumerate(weights):
        for check in rng.choice(m, weight, replace=False):
            checks[check].append(bit)
    return Code.from_checks(n, checks)
