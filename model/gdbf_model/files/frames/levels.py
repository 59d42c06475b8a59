"""From a file's values to the core's samples, by way of y, which is +1 or -1 with noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.decoding.samples import quantise, received_of, sample_range
from gdbf_model.design import Design

_USUAL = (0.65, 1.55)
"""The mean of |y|. It is 1.17 where the noise is as strong as the signal."""
_BLOCK = 1 << 16
_SURVEY = 1 << 18


@dataclass(frozen=True)
class Levels:
    """A value in the file is `offset` + `scale` * y. With `core` it is a sample as it stands."""

    scale: float = 1.0
    """Negative where a positive value means bit 1."""
    offset: float = 0.0
    core: bool = False

    def inverted(self) -> "Levels":
        return Levels(-self.scale, self.offset, self.core)

    def y(self, design: Design, values: NDArray[Any]) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            y: NDArray[np.float64] = np.subtract(values, self.offset, dtype=np.float64)
            if self.core:
                return np.asarray(received_of(design, y) * self.scale)
            y /= self.scale
        return y

    def samples(self, design: Design, values: NDArray[Any]) -> NDArray[Any]:
        """What `quantise` gives for y. It is many times faster on values that fit the cache."""
        kind = sample_type(design)
        if values.itemsize == 1 and kind is np.int8:
            looked_up = values.tobytes().translate(_table(self, design, values.dtype))
            return np.frombuffer(looked_up, kind).reshape(values.shape)
        return _quantised(design, self.y(design, values)).astype(kind)


BIT_LEVEL = 0.7
"""The |y| of a hard bit. At 1, a soft design trusts wrong bits too much, and fails more often."""
BITS = Levels(scale=-0.5 / BIT_LEVEL, offset=0.5)


def sample_type(design: Design) -> type[np.signedinteger[Any]]:
    return np.int8 if design.arithmetic.sample_bits <= 8 else np.int16


def blocks(count: int, length: int) -> Iterator[slice]:
    """Slices of `count` rows of a length, each of which stays in the cache."""
    step = max(1, _BLOCK // length)
    return (slice(start, start + step) for start in range(0, count, step))


def _quantised(design: Design, y: NDArray[np.float64]) -> NDArray[Any]:
    """Overwrites `y`."""
    if not design.arithmetic.soft:
        return y < 0
    if design.channel == "flash":
        return quantise(design, y)
    with np.errstate(over="ignore"):
        y *= design.alpha * design.energy_scale
    return np.floor(np.clip(y, *sample_range(design), out=y), out=y)


@lru_cache(maxsize=64)
def _table(levels: Levels, design: Design, dtype: np.dtype[Any]) -> bytes:
    """The sample for each value of one byte."""
    y = levels.y(design, np.arange(256, dtype=np.uint8).view(dtype))
    return _quantised(design, y).astype(np.int8).tobytes()


def survey_step(values: int) -> int:
    """Every how many frames are taken for statistics, of frames with this many values in all."""
    return max(1, -(-values // _SURVEY))


def amplitudes(rows: NDArray[Any]) -> NDArray[np.float64]:
    """The size of the signal in each row of noisy samples, from its second and fourth moments."""
    sizes = abs(rows)
    peaks = sizes.max(axis=1, keepdims=True)
    sizes /= np.where(peaks > 0, peaks, 1)
    mean = sizes.mean(axis=1)
    squares = np.square(sizes, out=sizes)
    fourth = (3 * squares.mean(axis=1) ** 2 - np.square(squares).mean(axis=1)) / 2
    return np.asarray(peaks[:, 0] * np.where(fourth > 0, abs(fourth) ** 0.25, mean), np.float64)


def amplitude(values: NDArray[Any]) -> float:
    return float(amplitudes(values.reshape(1, -1).astype(np.float64))[0])


def level_warning(values: NDArray[Any]) -> str | None:
    """Why these are unlikely to be y, and what to do about it; None if they may be."""
    with np.errstate(over="ignore"):
        mean = float(abs(values).mean())
    margin = 1 + 1 / math.sqrt(values.size)
    if _USUAL[0] / margin <= mean <= _USUAL[1] * margin or np.isin(values, (0, 1)).all():
        return None
    low, high = values.min(), values.max()
    seen = f"the samples run from {low:.4g} to {high:.4g}, but y is +1 or -1 with noise"
    if low >= 0 and high > 1 and (values % 1 == 0).all():
        middle = 2 ** (int(high).bit_length() - 1)
        return (
            f"{seen}. If they are unsigned, give their scale and offset, "
            f"such as --offset {middle} --scale {amplitude(values - middle):.3g}"
        )
    return (
        f"{seen}. For LLRs or integers give their scale, "
        f"such as --scale {amplitude(values):.3g}, or --scale auto"
    )
