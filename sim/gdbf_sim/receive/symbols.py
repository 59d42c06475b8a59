"""Turning a file's values into real symbols: projecting BPSK, and undoing NRZ-M.

The samples of BPSK lie on a line through the origin, at the angle of the carrier's phase. That line
is the axis along which they vary most. It is measured on the differences within pairs of samples,
in which a residual carrier cancels, and its angle is half that of the sum of their squares.
"""

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.messages import OnNote
from gdbf_sim.receive.options import ReceiverSettings
from gdbf_sim.receive.sample_checks import survey_step

_SIGNIFICANT = 16
"""Noise makes the sum of the squares this large, in its own variances, once in exp(this) times."""
_NEAR_I = math.radians(10)
"""Within this angle, I is taken as it stands, which costs at most 0.13 dB."""
_LOWEST_ANGLE = math.radians(-80)
"""Angles are taken from here up, so that noise does not choose the sign of a signal on Q."""
_SIGNAL_KURTOSIS = 2.5
"""The kurtosis of BPSK is 1 without noise, and this in noise of its own power. Noise has 3."""
_UNRELATED = 0.3
"""Two rails whose correlation is below this do not carry the same signal."""


def real_symbols(
    values: Values, settings: ReceiverSettings, on_note: OnNote
) -> Iterator[NDArray[Any]]:
    """Yield the input's symbols, a chunk at a time. With QPSK, I and Q take turns."""
    chunks = values.chunks(whole=False)
    if not values.is_complex or settings.qpsk:
        return (chunk.ravel() for chunk in chunks)
    carrier = _Carrier(settings.levels.offset, lambda text: on_note(f"{values.path}: {text}"))
    return map(carrier.projected, chunks)


def transitions(symbols: NDArray[Any], previous: Any, settings: ReceiverSettings) -> NDArray[Any]:
    """Undo NRZ-M, in which a 1 is a change of level. `previous` came just before the symbols.

    A soft result is as sure as the less sure of its two symbols, and has their scale and offset.
    """
    if len(symbols) == 0:
        return symbols
    earlier = np.roll(symbols, 1)
    earlier[0] = previous
    if settings.bits:
        return np.asarray(symbols != earlier).view(np.uint8)

    levels = settings.levels
    middle = levels.offset - 0.5 if levels.core else levels.offset  # Sample q stands for q + 1/2.
    float_type = np.result_type(symbols, np.float32)
    now = np.subtract(symbols, middle, dtype=float_type)
    before = np.subtract(earlier, middle, dtype=float_type)
    sureness = np.minimum(abs(now), abs(before))
    return np.asarray(middle + np.where((now < 0) == (before < 0), sureness, -sureness))


def stream_of_transitions(
    stream: Iterable[NDArray[Any]], settings: ReceiverSettings
) -> Iterator[NDArray[Any]]:
    """Undo NRZ-M in one chunk of symbols after another."""
    previous = None
    for symbols in filter(len, stream):
        yield transitions(symbols, first_level(symbols, settings, previous), settings)
        previous = symbols[-1]


def first_level(symbols: NDArray[Any], settings: ReceiverSettings, known: Any = None) -> Any:
    """Return the level before some symbols. If it is not `known`, it is that of bit 0."""
    if known is not None:
        return known
    return 0 if settings.bits else symbols.max()


class _Carrier:
    """Measures the constant phase of a BPSK carrier on all the samples so far."""

    def __init__(self, offset: float, on_note: OnNote) -> None:
        self._offset = offset
        self._on_note = on_note
        self._sum_of_squares = 0j
        self._variance_of_sum = 0.0
        self._angle = 0.0

    def projected(self, chunk: NDArray[Any]) -> NDArray[Any]:
        """Return the part of each sample that is in phase with the carrier."""
        with np.errstate(all="ignore"):
            self._measure(chunk[:: survey_step(len(chunk))])
            if self._angle == 0:
                return chunk[:, 0]
            float_type = np.result_type(chunk, np.float32)
            centred = np.subtract(chunk, self._offset, dtype=float_type)
            in_phase = centred[:, 0] * math.cos(self._angle) + centred[:, 1] * math.sin(self._angle)
            return np.asarray(in_phase + self._offset)

    def _measure(self, rows: NDArray[Any]) -> None:
        samples = rows.astype(np.complex128) @ np.array([1, 1j])
        samples = samples[np.isfinite(abs(samples) ** 4)]
        if len(samples) < 2:
            return
        if self._angle == 0 and _has_own_signal_on_i(samples - samples.mean()):
            return
        differences = np.diff(samples)[::2]
        self._sum_of_squares += np.square(differences).sum()
        self._variance_of_sum += (abs(differences) ** 4).sum()
        if abs(self._sum_of_squares) > math.sqrt(_SIGNIFICANT * self._variance_of_sum):
            self._turn_to(cmath.phase(self._sum_of_squares) / 2)

    def _turn_to(self, axis: float) -> None:
        """Take one of an axis's two directions. Once one is taken, the sign never changes."""
        if self._angle != 0:
            self._angle += math.remainder(axis - self._angle, math.pi)
        elif abs(axis) > _NEAR_I:
            self._angle = axis + math.pi if axis < _LOWEST_ANGLE else axis
            self._on_note(f"the signal lies at {math.degrees(self._angle):.0f} degrees to I")


def _has_own_signal_on_i(samples: NDArray[np.complex128]) -> bool:
    """Tell whether I has a signal that is not on Q, however strong what Q carries may be."""
    i = samples.real
    q = samples.imag
    power = np.mean(i**2)
    is_signal = np.mean(i**4) < _SIGNAL_KURTOSIS * power**2
    is_data = np.mean(np.diff(i) ** 2) > power  # A carrier that comes and goes changes far less.
    is_unrelated = abs(np.mean(i * q)) <= _UNRELATED * np.sqrt(power * np.mean(q**2))
    return bool(is_signal and is_data and is_unrelated)
