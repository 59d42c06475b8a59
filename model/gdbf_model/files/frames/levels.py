"""Turning a file's values into the core's samples, by way of y, which is +1 or -1 with noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.decoding.samples import quantise, received_of, sample_range
from gdbf_model.design import Design

_LOWEST_USUAL_MEAN = 0.65
_HIGHEST_USUAL_MEAN = 1.55
"""The usual range of the mean of |y|, which is 1.17 where the noise is as strong as the signal."""
_CACHED_VALUES = 1 << 16
"""So many values, and what is computed from them, stay in the processor's cache."""


@dataclass(frozen=True)
class Levels:
    """A value in the file is `offset` + `scale` * y. With `core` it is a sample as it stands."""

    scale: float = 1.0
    """The size of a noiseless value. It is negative where a positive value means bit 1."""
    offset: float = 0.0
    core: bool = False

    def inverted(self) -> "Levels":
        return replace(self, scale=-self.scale)

    def y(self, design: Design, values: NDArray[Any]) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            y: NDArray[np.float64] = np.subtract(values, self.offset, dtype=np.float64)
            if self.core:
                return np.asarray(received_of(design, y) * self.scale)
            y /= self.scale
        return y

    def samples(self, design: Design, values: NDArray[Any]) -> NDArray[Any]:
        """Return what `quantise` gives for the values' y.

        This is many times faster than `quantise` on values that fit the cache; see `blocks`.
        """
        dtype = sample_type(design)
        if values.itemsize == 1 and dtype is np.int8:
            looked_up = values.tobytes().translate(_byte_table(self, design, values.dtype))
            return np.frombuffer(looked_up, dtype).reshape(values.shape)
        return _quantise_in_place(design, self.y(design, values)).astype(dtype)


BIT_LEVEL = 0.7
"""The |y| of a hard bit. At 1, a soft design trusts wrong bits too much, and fails more often."""
BITS = Levels(scale=-0.5 / BIT_LEVEL, offset=0.5)
"""The levels that take bit 0 to y = +BIT_LEVEL and bit 1 to y = -BIT_LEVEL."""


def sample_type(design: Design) -> type[np.signedinteger[Any]]:
    return np.int8 if design.arithmetic.sample_bits <= 8 else np.int16


def blocks(count: int, length: int) -> Iterator[slice]:
    """Cut `count` rows of a `length` into slices, each of which stays in the cache."""
    step = max(1, _CACHED_VALUES // length)
    return (slice(start, start + step) for start in range(0, count, step))


def _quantise_in_place(design: Design, y: NDArray[np.float64]) -> NDArray[Any]:
    """Return the samples for `y`, whose memory may be used for them."""
    if not design.channel_model.soft:
        return y < 0
    if not design.channel_model.has_gain:
        return quantise(design, y)

    lowest, highest = sample_range(design)
    with np.errstate(over="ignore"):
        y *= design.alpha * design.energy_scale
    np.clip(y, lowest, highest, out=y)
    return np.floor(y, out=y)


@lru_cache(maxsize=64)
def _byte_table(levels: Levels, design: Design, dtype: np.dtype[Any]) -> bytes:
    """Tabulate the sample for each of the 256 values of a one-byte type."""
    every_value = np.arange(256, dtype=np.uint8).view(dtype)
    samples = _quantise_in_place(design, levels.y(design, every_value))
    return samples.astype(np.int8).tobytes()


def amplitudes(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Estimate the amplitude of the signal in each row of noisy samples.

    A signal of +A or -A in Gaussian noise has a mean square M2 and a mean fourth power M4 for which
    A^4 = (3 M2^2 - M4) / 2, whatever the strength of the noise. Where that is not positive, the
    mean magnitude stands in for A. Each row is first divided by its peak, against overflow.
    """
    magnitudes = abs(rows)
    peaks = magnitudes.max(axis=1, keepdims=True)
    magnitudes /= np.where(peaks > 0, peaks, 1)
    mean_magnitude = magnitudes.mean(axis=1)

    squares = np.square(magnitudes, out=magnitudes)
    second_moment = squares.mean(axis=1)
    fourth_moment = np.square(squares).mean(axis=1)
    fourth_power = (3 * second_moment**2 - fourth_moment) / 2
    relative = np.where(fourth_power > 0, abs(fourth_power) ** 0.25, mean_magnitude)
    return np.asarray(peaks[:, 0] * relative, np.float64)


def amplitude(values: NDArray[Any]) -> float:
    """Estimate the amplitude of the signal in all of these noisy samples."""
    return float(amplitudes(values.reshape(1, -1).astype(np.float64))[0])


def unsigned_middle(highest: float) -> int:
    """Return the middle of the narrowest unsigned integers that reach `highest`, such as 128."""
    middle: int = 2 ** (int(highest).bit_length() - 1)
    return middle


def level_warning(values: NDArray[Any]) -> str | None:
    """Say why the values are unlikely to be y and what to do about it, unless they may be y."""
    with np.errstate(over="ignore"):
        mean = float(abs(values).mean())
    margin = 1 + 1 / math.sqrt(values.size)  # The mean of a few values is uncertain.
    if _LOWEST_USUAL_MEAN / margin <= mean <= _HIGHEST_USUAL_MEAN * margin:
        return None
    if np.isin(values, (0, 1)).all():
        return None

    low = values.min()
    high = values.max()
    seen = f"the samples run from {low:.4g} to {high:.4g}, but y is +1 or -1 with noise"
    if low >= 0 and high > 1 and (values % 1 == 0).all():
        middle = unsigned_middle(high)
        return (
            f"{seen}. If they are unsigned, give their scale and offset, "
            f"such as --offset {middle} --scale {amplitude(values - middle):.3g}"
        )
    return (
        f"{seen}. For LLRs or integers give their scale, "
        f"such as --scale {amplitude(values):.3g}, or --scale auto"
    )
