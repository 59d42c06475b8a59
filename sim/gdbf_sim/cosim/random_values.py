"""Random values that reach the corners of a key.

They come from the key's declaration, so a new key is tried with no change here.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gdbf_model import Design, GdbfError
from gdbf_model.design.keys import DECLARED
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.keys.kinds import BitSet, ByWeight, Choice, Steps, Switch, Terms


def varied(design: Design, names: Iterable[str], share: float, rng: np.random.Generator) -> Design:
    """Change about that share of these keys, each of them only where the other keys allow it."""
    for name in sorted(names):  # The encoding then comes before the bits that are shortened.
        if rng.random() < share:
            with suppress(GdbfError):
                design = design.replace(**{name: random_value(name, design, rng)})
    return design


def random_value(name: str, design: Design, rng: np.random.Generator) -> Any:
    """Draw a value for a key. A later key than format 1's is drawn only to leave its default."""
    key = DECLARED[name]
    match key.kind:
        case Switch():
            return pick(rng, (False, True)) if key.in_format_1 else not key.default
        case Choice(words=words):
            others = [word for word in words if key.in_format_1 or word != key.default]
            return pick(rng, key.tries or others)
        case Steps(positive=True):
            return _read_offsets(rng)
        case Steps():
            return _levels(design, rng)
        case Terms(signed=True):
            return _thresholds(rng)
        case Terms():
            return _momentum(rng)
        case ByWeight():
            weights = set(design.code.column_weights.tolist())
            return {weight: pick(rng, key.tries) for weight in weights}
        case BitSet():
            return _information_bits(design, rng)
    if name == "lanes":
        n = design.code.n
        return min(n, pick(rng, (1, 2, 3, 8, n - 1, n, rng.integers(n) + 1)))
    return pick(rng, key.tries)


def pick(rng: np.random.Generator, options: Sequence[Any]) -> Any:
    """Draw one of the options. NumPy's own `choice` would give them all one type."""
    return options[int(rng.integers(len(options)))]


def _read_offsets(rng: np.random.Generator) -> Any:
    count = pick(rng, (1, 2, 3, 7))
    return np.cumsum(rng.uniform(0.05, 0.4, count)).tolist()


def _levels(design: Design, rng: np.random.Generator) -> Any:
    if design.channel_model.reads_pages:
        count = len(design.read_offsets) + 1
    else:
        count = pick(rng, (1, 2, 3, 8))
    shares = rng.random(count)
    top = pick(rng, (1, 3, 3, MAX_ENERGY))
    return sorted((shares * top).tolist())


def _thresholds(rng: np.random.Generator) -> Any:
    spread = pick(rng, (0.5, 1, 3, 40))
    count = pick(rng, (1, 2, 3, 5, 9))
    return rng.normal(0, spread, count).clip(-MAX_ENERGY, MAX_ENERGY).tolist()


def _momentum(rng: np.random.Generator) -> Any:
    top = pick(rng, (1, 2, 4, 4, 12, MAX_ENERGY))
    length = pick(rng, (0, 1, 2, 3, 4, 7, 20))
    halves = np.ceil(rng.random(length) * top * 2)
    return sorted((halves / 2).tolist(), reverse=True)


def _information_bits(design: Design, rng: np.random.Generator) -> Any:
    """Draw some or all of the first few information bits, and always leave the last one."""
    spare = design.framing.information[:-1]
    first = spare[: pick(rng, (1, 2, len(spare) // 2, len(spare)))]
    draws = rng.random(len(first))
    return first[draws < pick(rng, (0.5, 1))].tolist()
