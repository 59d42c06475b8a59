"""Trying other flags on a few frames, to name those under which a file would decode."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

from numpy.typing import NDArray

from gdbf_cli.output import note
from gdbf_model import Design, GdbfError
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.files.captures.markers import parse_sync
from gdbf_model.files.captures.receiving import batches
from gdbf_model.files.captures.window import Decoder, Frame, Reception
from gdbf_model.files.frames.values import Values

_TRIAL_FRAMES, _TRIAL_ITERATIONS = 12, 200
_EXCERPT = 1 << 21
"""Values enough to hold some frames, where frames are known to be."""


class _Tried(Exception):
    """Ends a trial at its first frames, and carries the share of them that converged."""


def _trial(
    values: Values, chunk: NDArray[Any], reception: Reception, decoder: Decoder
) -> float | None:
    """The share of a few frames that converge, or None if there is no frame to try."""

    def some(design: Design, samples: NDArray[Any]) -> NoReturn:
        brief = design.replace(max_iterations=min(design.max_iterations, _TRIAL_ITERATIONS))
        raise _Tried(decoder(brief, samples[:: -(-len(samples) // _TRIAL_FRAMES)])[2].mean())

    excerpt = Values(values.path, values.n, [chunk], len(chunk), packed=values.packed)
    try:
        with suppress(GdbfError), warnings.catch_warnings(action="ignore"):
            for _ in batches(excerpt, reception, some):
                pass
    except _Tried as tried:
        return float(tried.args[0])
    return None


def better_sign(values: Values, reception: Reception, decoder: Decoder) -> int:
    """The sign with which more of the first frames converge."""
    plus, minus = (
        _trial(values, values.chunk, replace(reception, levels=levels), decoder) or 0
        for levels in (reception.levels, reception.levels.inverted())
    )
    sign = -1 if minus > 2 * plus else 1
    if min(plus, minus) >= max(plus, minus) / 2:
        why = "the inverse of a codeword decodes too" if plus else "neither sign decodes"
        warnings.warn(
            f"{values.path}: --sign auto cannot tell, because {why}. It takes a positive sample "
            "as 0; those of GNU Radio need --sign -1",
            stacklevel=2,
        )
    else:
        note(f"{values.path}: the sign is {sign:+}")
    return sign


class Hints:
    """Warns once, if most of the first frames fail or if none is found."""

    def __init__(self, values: Values, reception: Reception, decoder: Decoder) -> None:
        self._values, self._reception, self._decoder = values, reception, decoder
        self._seen = False

    def add(self, frames: list[Frame]) -> None:
        if self._seen or not frames:
            return
        self._seen, values = True, self._values
        if 2 * sum(bool(frame.problem) for frame in frames) > len(frames):
            symbols = values.chunk.ndim if self._reception.qpsk else 1
            first = frames[0].position // symbols - (values.taken - len(values.chunk))
            start = max(0, first - 256) // 8 * 8
            if flags := self._working_flags(values.chunk[start : start + _EXCERPT]):
                self._warn(f"most frames fail, but they decode with {flags}")
        elif len(frames[0].bits) > 32 and not self._reception.sync:
            some = frames[:50]
            if 2 * sum(frame.bits.all() for frame in some) > len(some):
                self._warn(
                    "most frames decode to all ones; if a positive sample means 1, give --sign -1"
                )

    def finish(self) -> None:
        if self._seen:
            return
        if flags := self._working_flags(self._values.chunk):
            self._warn(f"no frame was found, but frames decode with {flags}")
        else:
            self._warn(
                "no frame was found. The file must hold one sample a symbol, from a demodulator "
                "that has recovered the carrier and the clock"
            )

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._values.path}: {message}", stacklevel=2)

    def _working_flags(self, chunk: NDArray[Any]) -> str | None:
        design = self._reception.design
        others = [name for name in ("none", *RANDOMISERS) if name != design.randomiser]
        for flags, excerpt, reception in self._readings(chunk):
            for name in (design.randomiser, *others):
                tried = flags + [f"--set randomiser={name}"] * (name != design.randomiser)
                changed = replace(reception, design=design.replace(randomiser=name))
                share = _trial(self._values, excerpt, changed, self._decoder)
                if share is None:
                    break
                if share > 0.5 and tried:
                    return " ".join(tried)
        return None

    def _readings(self, chunk: NDArray[Any]) -> Iterator[tuple[list[str], NDArray[Any], Reception]]:
        """Other ways to take the values, the likeliest first, each with its flags."""
        given = self._reception
        yield [], chunk, given
        if not given.sync:
            sign = -1 if (given.levels.scale > 0) != given.bits else 1
            yield [f"--sign {sign}"], chunk, replace(given, levels=given.levels.inverted())
        if chunk.dtype.kind == "u" and not given.bits and not given.levels.offset:
            middle = 2 ** (int(chunk.max()).bit_length() - 1)
            moved = replace(given, levels=replace(given.levels, offset=middle), auto_scale=True)
            yield [f"--offset {middle} --scale auto"], chunk, moved
        if self._values.packed:
            flags = ["the other of --format packed and packed-lsb"]
            yield flags, chunk.reshape(-1, 8)[:, ::-1].ravel(), given
        if given.sync or chunk.ndim == 2:
            modulation = "bpsk" if given.qpsk else "qpsk"
            yield [f"--modulation {modulation}"], chunk, replace(given, qpsk=not given.qpsk)
        for name in ("tm", "tc"):
            if not given.sync or given.sync.name != name:
                yield [f"--sync {name}"], chunk, replace(given, sync=parse_sync(name))
        if not given.bits and not given.auto_scale and not given.levels.core:
            yield ["--scale auto"], chunk, replace(given, auto_scale=True)
