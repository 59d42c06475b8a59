"""Trying other settings on a few frames, to name the flags under which an input would decode."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.files.frames.levels import unsigned_middle
from gdbf_model.files.frames.markers import NAMED_MARKERS, parse_sync
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import no_warning
from gdbf_sim.receive.batches import decoded_batches
from gdbf_sim.receive.frames import ReceivedFrame, fast_decoder, with_iteration_limit
from gdbf_sim.receive.messages import Messages
from gdbf_sim.receive.options import ReceiverSettings

_TRIAL_FRAMES = 12
_TRIAL_ITERATIONS = 200
_EXCERPT_VALUES = 1 << 21
"""So many values hold some frames, from a place where frames are known to be."""
_EXCERPT_LEAD = 256
"""An excerpt begins so many values before its first frame, and thus has the longest marker."""
_ALL_ONES_FRAMES = 50
_ALL_ONES_BITS = 32
"""Frames of at most so many bits may well be all ones."""


class _Alternative(NamedTuple):
    """Another way to take some values, and the flags that ask for it."""

    flags: list[str]
    excerpt: NDArray[Any]
    settings: ReceiverSettings


class _TrialOver(Exception):
    """Ends a trial at its first frames."""

    def __init__(self, converged_share: float) -> None:
        self.converged_share = converged_share


def better_sign(values: Values, settings: ReceiverSettings, messages: Messages) -> int:
    """Return the sign with which clearly more of the first frames converge, or else +1."""
    plus = _converged_share(values, values.chunk, settings) or 0
    minus = _converged_share(values, values.chunk, settings.inverted()) or 0
    if max(plus, minus) > 2 * min(plus, minus):
        sign = 1 if plus > minus else -1
        messages.note(f"{values.path}: the sign is {sign:+}")
        return sign

    cause = "the inverse of a codeword decodes too" if plus else "neither sign decodes"
    messages.warn(
        f"{values.path}: --sign auto cannot tell, because {cause}. It takes a positive sample "
        "as 0; those of GNU Radio need --sign -1"
    )
    return 1


class Hints:
    """Gives at most one hint: when the first frames look wrong, or when none is found."""

    def __init__(self, values: Values, settings: ReceiverSettings, messages: Messages) -> None:
        self._values = values
        self._settings = settings
        self._messages = messages
        self._seen_frames = False

    def add(self, frames: list[ReceivedFrame]) -> None:
        if self._seen_frames or not frames:
            return
        self._seen_frames = True

        failed = sum(not frame.converged for frame in frames)
        if failed > len(frames) / 2:
            if flags := self._working_flags(self._excerpt_from(frames[0])):
                self._hint(f"most frames fail, but they decode with {flags}")
        elif not self._settings.sync and _are_mostly_all_ones(frames):
            self._hint(
                "most frames decode to all ones; if a positive sample means 1, give --sign -1"
            )

    def finish(self) -> None:
        if self._seen_frames:
            return
        if flags := self._working_flags(self._values.chunk):
            self._hint(f"no frame was found, but frames decode with {flags}")
        else:
            self._hint(
                "no frame was found. The file must hold one sample a symbol, from a demodulator "
                "that has recovered the carrier and the clock"
            )

    def _hint(self, text: str) -> None:
        self._messages.hint(f"{self._values.path}: {text}")

    def _excerpt_from(self, frame: ReceivedFrame) -> NDArray[Any]:
        """Return some values of the latest chunk, from just before a frame on."""
        values = self._values
        frame_start = frame.position // values.symbols_per_value(qpsk=self._settings.qpsk)
        start = max(0, frame_start - values.chunk_start - _EXCERPT_LEAD)
        start -= start % 8  # Packed bits are also tried in the other order within their bytes.
        return values.chunk[start : start + _EXCERPT_VALUES]

    def _working_flags(self, excerpt: NDArray[Any]) -> str | None:
        """Return the first flags under which most frames of an excerpt decode, if there are any."""
        for alternative in self._alternatives(excerpt):
            for flags, values, settings in _with_each_randomiser(alternative):
                share = _converged_share(self._values, values, settings)
                if share is None:
                    break  # No frame was found, and another randomiser would find none either.
                if share > 0.5 and flags:
                    return " ".join(flags)
        return None

    def _alternatives(self, excerpt: NDArray[Any]) -> Iterator[_Alternative]:
        """Yield ways to take the values: the given one, and then others from the likeliest on."""
        given = self._settings
        yield _Alternative([], excerpt, given)

        if not given.sync:
            # Bits that are taken as they stand have a negative scale, since bit 1 is the higher.
            is_inverted = given.levels.scale > 0 if given.bits else given.levels.scale < 0
            other_sign = 1 if is_inverted else -1
            yield _Alternative([f"--sign {other_sign}"], excerpt, given.inverted())

        if excerpt.dtype.kind == "u" and not given.bits and not given.levels.offset:
            middle = unsigned_middle(excerpt.max())
            centred = replace(given, levels=replace(given.levels, offset=middle), auto_scale=True)
            yield _Alternative([f"--offset {middle} --scale auto"], excerpt, centred)

        if self._values.packed:
            reordered = excerpt.reshape(-1, 8)[:, ::-1].ravel()
            yield _Alternative(["the other of --format packed and packed-lsb"], reordered, given)

        if given.sync or self._values.is_complex:
            modulation = "bpsk" if given.qpsk else "qpsk"
            remodulated = replace(given, qpsk=not given.qpsk)
            yield _Alternative([f"--modulation {modulation}"], excerpt, remodulated)

        for name in NAMED_MARKERS:
            if not given.sync or given.sync.name != name:
                marked = replace(given, sync=parse_sync(name))
                yield _Alternative([f"--sync {name}"], excerpt, marked)

        if not given.bits and not given.auto_scale and not given.levels.core:
            yield _Alternative(["--scale auto"], excerpt, replace(given, auto_scale=True))


def _with_each_randomiser(alternative: _Alternative) -> Iterator[_Alternative]:
    """Yield an alternative with the design's own randomiser, and then with each of the others."""
    yield alternative
    flags, excerpt, settings = alternative
    for name in ("none", *RANDOMISERS):
        if name != settings.design.randomiser:
            changed = replace(settings, design=settings.design.replace(randomiser=name))
            yield _Alternative([*flags, f"--set randomiser={name}"], excerpt, changed)


def _are_mostly_all_ones(frames: list[ReceivedFrame]) -> bool:
    if len(frames[0].bits) <= _ALL_ONES_BITS:
        return False
    first_frames = frames[:_ALL_ONES_FRAMES]
    all_ones = sum(bool(frame.bits.all()) for frame in first_frames)
    return all_ones > len(first_frames) / 2


def _converged_share(
    source: Values, excerpt: NDArray[Any], settings: ReceiverSettings
) -> float | None:
    """Return the share of a few of an excerpt's frames that converge, or None if it has none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            values = Values(
                source.path, source.n, [excerpt], len(excerpt), no_warning, packed=source.packed
            )
            for _ in decoded_batches(values, settings, _trial_decoder):
                pass
    except _TrialOver as trial:
        return trial.converged_share
    except GdbfError:
        pass  # The values cannot be taken in this way.
    return None


def _trial_decoder(design: Design, samples: NDArray[Any]) -> NoReturn:
    """Stand in for the decoder: try a few of the first frames that it is given, and stop."""
    step = math.ceil(len(samples) / _TRIAL_FRAMES)
    brief_design = with_iteration_limit(design, _TRIAL_ITERATIONS)
    _, _, converged = fast_decoder(brief_design, samples[::step])
    raise _TrialOver(float(converged.mean()))
