"""Trying other settings on a few frames, to name the flags under which an input would decode.

A quick trial decodes a dozen frames briefly. Settings that pass it are then run through the whole
receiver on an excerpt of the input, and are named only if they give clearly more good frames.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.files.frames.levels import unsigned_middle
from gdbf_model.files.frames.markers import MOST_CODEWORDS, NAMED_MARKERS, Sync, parse_sync
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import no_warning
from gdbf_sim.receive.batches import decoded_batches
from gdbf_sim.receive.frames import Decoder, ReceivedFrame, fast_decoder, with_iteration_limit
from gdbf_sim.receive.messages import Messages
from gdbf_sim.receive.options import MODULATIONS, ReceiverSettings
from gdbf_sim.receive.window import NEIGHBOURHOOD

_TRIAL_FRAMES = 12
_TRIAL_ITERATIONS = 200
_EXCERPT_VALUES = 1 << 21
"""So many values hold some frames, from a place where frames are known to be."""
_EXCERPT_LEAD = 256
"""An excerpt begins so many values before its first frame, and thus has the longest marker."""
_CLEARLY_MORE = 1.5
"""Other settings are named if they give more than so many times the good frames."""
_PROBED_GAPS = 2
"""So many gaps after a good frame are searched for further codewords."""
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
    values.wait_for(_TRIAL_FRAMES * values.n)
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
    """Gives at most one hint: when the first frames look wrong or too few, or none is found."""

    def __init__(self, values: Values, settings: ReceiverSettings, messages: Messages) -> None:
        self._values = values
        self._settings = settings
        self._messages = messages
        self._last_frame: ReceivedFrame | None = None
        self._gaps_to_probe = _PROBED_GAPS

    def add(self, frames: list[ReceivedFrame]) -> None:
        if not frames:
            return
        if self._last_frame is None:
            self._check_first(frames)
        else:
            self._probe_gap(self._last_frame, frames[0].position)
        if self._is_probing:
            for frame, following in pairwise(frames):
                if following.position - frame.position >= 2 * self._values.n:
                    self._probe_gap(frame, following.position)
        self._last_frame = frames[-1]

    def _check_first(self, frames: list[ReceivedFrame]) -> None:
        failed = sum(not frame.converged for frame in frames)
        if failed > len(frames) / 2:
            if flags := self._working_flags(self._excerpt_from(frames[0].position)):
                self._hint(f"most frames fail, but they decode with {flags}")
        elif not self._settings.sync and _are_mostly_all_ones(frames):
            self._try_other_sign(self._excerpt_from(frames[0].position))

    def _try_other_sign(self, excerpt: NDArray[Any]) -> None:
        if self._settings.differential:
            return
        other = _with_other_sign(excerpt, self._settings)
        if (_converged_share(self._values, excerpt, other.settings) or 0) > 0.5:
            self._hint(f"most frames decode to all ones, and to zeros with {other.flags[0]}")

    def finish(self) -> None:
        if self._last_frame is not None:
            self._probe_gap(self._last_frame, self._values.consumed * self._symbols_per_value)
        elif flags := self._working_flags(self._values.chunk):
            self._hint(f"no frame was found, but frames decode with {flags}")
        else:
            self._hint(
                "no frame was found. The file must hold one sample a symbol, from a demodulator "
                "that has recovered the carrier and the clock"
            )

    def _hint(self, text: str) -> None:
        self._messages.hint(f"{self._values.path}: {text}")
        self._gaps_to_probe = 0

    @property
    def _symbols_per_value(self) -> int:
        return self._values.symbols_per_value(qpsk=self._settings.qpsk)

    @property
    def _is_probing(self) -> bool:
        sync = self._settings.sync
        return sync is not None and not sync.cltu and self._gaps_to_probe > 0

    def _probe_gap(self, frame: ReceivedFrame, gap_end: int) -> None:
        """Name `--codewords`, if the gap after a good frame begins with more of its codeblock."""
        sync = self._settings.sync
        length = self._values.n
        room = (gap_end - frame.end) // length
        start = frame.position - frame.index * length
        is_at_hand = start // self._symbols_per_value >= self._values.chunk_start
        if not (sync and self._is_probing and frame.converged and room > 0 and is_at_hand):
            return
        self._gaps_to_probe -= 1

        working = sync.codewords
        while working < min(sync.codewords + room, MOST_CODEWORDS):
            if not self._has_codeblock(start, replace(sync, codewords=working + 1)):
                break
            working += 1
        if working > sync.codewords:
            self._hint(f"more codewords follow each marker, and decode with --codewords {working}")

    def _has_codeblock(self, start: int, sync: Sync) -> bool:
        """Tell whether all the codewords of one codeblock decode."""
        # A few symbols more show whether a constant runs on, and is thus no codeword.
        symbols = sync.codewords * self._values.n + 2 * NEIGHBOURHOOD
        excerpt = self._excerpt_from(start, symbols // self._symbols_per_value)
        frames = _all_frames(self._values, excerpt, replace(self._settings, sync=sync))
        is_clear = all(frame.converged and not frame.is_featureless for frame in frames[-1:])
        return is_clear and _count_good(frames) >= sync.codewords

    def _excerpt_from(self, position: int, length: int = _EXCERPT_VALUES) -> NDArray[Any]:
        """Return the latest chunk from just before a symbol, to so many values after it."""
        values = self._values
        offset = position // self._symbols_per_value - values.chunk_start
        start = max(0, offset - _EXCERPT_LEAD)
        if not self._settings.sync:
            start = offset if offset >= 0 else offset % values.n  # It must begin with a frame.
        else:
            start -= start % 8  # Packed bits are also tried in the other order within their bytes.
        return values.chunk[start : max(offset, 0) + length]

    def _working_flags(self, excerpt: NDArray[Any]) -> str | None:
        """Return the first flags under which most frames of an excerpt decode, if there are any."""
        good_as_given = None
        for alternative in self._alternatives(excerpt):
            for flags, values, settings in _with_each_randomiser(alternative):
                share = _converged_share(self._values, values, settings)
                if share is None:
                    break  # No frame was found, and another randomiser would find none either.
                if share <= 0.5 or not flags:
                    continue
                if good_as_given is None:
                    good_as_given = _count_good(_all_frames(self._values, excerpt, self._settings))
                frames = _all_frames(self._values, values, settings)
                if _count_good(frames) > max(len(frames) / 2, _CLEARLY_MORE * good_as_given):
                    return " ".join(flags)
        return None

    def _alternatives(self, excerpt: NDArray[Any]) -> Iterator[_Alternative]:
        """Yield ways to take the values: the given one, and then others from the likeliest on."""
        given = self._settings
        yield _Alternative([], excerpt, given)

        if not given.sync and not given.differential:
            yield _with_other_sign(excerpt, given)

        if excerpt.dtype.kind == "u" and not given.bits and not given.levels.offset:
            middle = unsigned_middle(excerpt.max())
            centred = replace(given, levels=replace(given.levels, offset=middle), auto_scale=True)
            yield _Alternative([f"--offset {middle} --scale auto"], excerpt, centred)

        if self._values.packed and len(excerpt) % 8 == 0:
            reordered = excerpt.reshape(-1, 8)[:, ::-1].ravel()
            yield _Alternative(["the other of --format packed and packed-lsb"], reordered, given)

        remodulated = list(self._other_modulations(excerpt))
        yield from remodulated
        if given.differential:
            yield _Alternative(["no --differential"], excerpt, replace(given, differential=False))
        else:
            for flags, _, settings in [_Alternative([], excerpt, given), *remodulated]:
                differential = replace(_without_sign(settings), differential=True)
                yield _Alternative([*flags, "--differential"], excerpt, differential)

        for name in NAMED_MARKERS:
            if not given.sync or given.sync.name != name:
                marked = replace(_without_sign(given), sync=parse_sync(name))
                yield _Alternative([f"--sync {name}"], excerpt, marked)

        if not given.bits and not given.auto_scale and not given.levels.core:
            yield _Alternative(["--scale auto"], excerpt, replace(given, auto_scale=True))

    def _other_modulations(self, excerpt: NDArray[Any]) -> Iterator[_Alternative]:
        given = self._settings
        if not given.sync and not self._values.is_complex:
            return
        for modulation in MODULATIONS:
            if modulation != given.modulation and (given.sync or modulation != "oqpsk"):
                remodulated = replace(given, modulation=modulation)
                yield _Alternative([f"--modulation {modulation}"], excerpt, remodulated)


def _with_other_sign(excerpt: NDArray[Any], given: ReceiverSettings) -> _Alternative:
    other_sign = 1 if _is_inverted(given) else -1
    return _Alternative([f"--sign {other_sign}"], excerpt, given.inverted())


def _without_sign(settings: ReceiverSettings) -> ReceiverSettings:
    """Undo `--sign -1`, which has no effect with markers or NRZ-M."""
    return settings.inverted() if _is_inverted(settings) else settings


def _is_inverted(settings: ReceiverSettings) -> bool:
    # Bits that are taken as they stand have a negative scale, since bit 1 is the higher.
    return settings.levels.scale > 0 if settings.bits else settings.levels.scale < 0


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
        _all_frames(source, excerpt, settings, _trial_decoder)
    except _TrialOver as trial:
        return trial.converged_share
    return None


def _all_frames(
    source: Values,
    excerpt: NDArray[Any],
    settings: ReceiverSettings,
    decoder: Decoder = fast_decoder,
) -> list[ReceivedFrame]:
    """Receive an excerpt without a word. It has no frames if it cannot be taken in this way."""
    try:
        with warnings.catch_warnings(action="ignore"):
            values = Values(
                source.path, source.n, [excerpt], len(excerpt), no_warning, packed=source.packed
            )
            batches = decoded_batches(values, settings, decoder, no_warning)
            return [frame for batch in batches for frame in batch.frames]
    except GdbfError:
        return []


def _count_good(frames: list[ReceivedFrame]) -> int:
    return sum(frame.converged for frame in frames)


def _trial_decoder(design: Design, samples: NDArray[Any]) -> NoReturn:
    """Stand in for the decoder: try a few of the first frames that it is given, and stop."""
    step = math.ceil(len(samples) / _TRIAL_FRAMES)
    brief_design = with_iteration_limit(design, _TRIAL_ITERATIONS)
    _, _, converged = fast_decoder(brief_design, samples[::step])
    raise _TrialOver(float(converged.mean()))
