"""Turning information bits into the stream that is sent, with its markers."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.design import Design
from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import slices
from gdbf_model.files.frames.markers import (
    NAMED_TAILS,
    TAIL_LENGTH,
    codeblock_sequences,
    parse_layout,
    with_marker,
)
from gdbf_model.files.frames.sources import FileOrArray, open_source
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted, python_warning, without_effect
from gdbf_model.words import counted

_BATCH_BITS = 1 << 23
_MIN_BATCH_FRAMES = 64
_ARRAY_NAME = "the information"


def encode_stream(
    design: Design,
    information: FileOrArray,
    *,
    sync: str | None = None,
    codewords: int | None = None,
    tail: str | None = None,
    differential: bool = False,
    format: str | None = None,
    variable: str | None = None,
) -> Bits:
    """Return the bits that `gdbf encode` writes, as one flat array in the order of sending.

    `information` is a file or an array with `design.framing.k` bits for each frame. `format` and
    `variable` say how to read it, as docs/reference/frames.md describes.

    With `sync` set to "tm" or to hexadecimal digits, that marker goes before each frame, which
    makes it a CADU, or before each run of so many `codewords`. With "tc", all the frames form one
    CLTU, whose `tail` is "original", "corrigendum" or "none". With `differential`, the whole
    stream is NRZ-M. `numpy.packbits` gives the bytes.
    """
    transmitter = Transmitter(
        design, sync=sync, codewords=codewords, tail=tail, differential=differential
    )
    check_encodable(design, design.name)
    with transmitter.frames(information, format, variable) as frames:
        return np.concatenate([rows.ravel() for rows in transmitter.stream(frames)])


class Transmitter:
    """Encodes information into `frames`, and those into a `stream`, a bounded number at a time."""

    def __init__(
        self,
        design: Design,
        *,
        sync: str | None,
        codewords: int | None,
        tail: str | None,
        differential: bool,
    ) -> None:
        self._design = design
        self._sync = parse_layout(sync, codewords, python_warning)
        self._codewords = self._sync.codewords if self._sync else 1
        self._is_cltu = self._sync is not None and self._sync.cltu
        self._differential = differential

        if tail is None:
            # The standard has a tail only for the code whose codewords are as long as it is.
            tail = "original" if design.framing.length == TAIL_LENGTH else "none"
        elif tail not in NAMED_TAILS:
            raise GdbfError(f"tail is {tail!r}; expected one of {', '.join(NAMED_TAILS)}")
        elif not self._is_cltu:
            python_warning(without_effect("--tail", "only a CLTU has one, which needs --sync tc"))
        self._tail = NAMED_TAILS[tail]

    @contextmanager
    def frames(
        self, source: FileOrArray, form: str | None, variable: str | None
    ) -> Iterator[Iterator[Bits]]:
        """Open batches of randomised frames. The last batch comes only if the source ends well."""
        k = self._design.framing.k
        wanted = Wanted(k, soft=False, form=form, variable=variable, filled=self._is_cltu)
        with open_source(source, wanted, _ARRAY_NAME) as values:
            yield self._encoded(_read_ahead(self._whole_codeblocks(values), values))

    def stream(self, frames: Iterable[Bits]) -> Iterator[Bits]:
        """Turn batches of frames into arrays whose rows, one after another, make up the stream."""
        marked = self._marked(frames)
        return _nrz_m(marked) if self._differential else marked

    def _whole_codeblocks(self, values: Values) -> Iterator[Bits]:
        """Yield batches of information, each of which fills a whole number of codeblocks."""
        waiting = np.zeros((0, values.n), np.uint8)
        count = 0
        for batch in values.frames(bits=True, fill=self._is_cltu):
            count += len(batch)
            if len(waiting):
                batch = np.concatenate([waiting, batch])
            end = len(batch) - len(batch) % self._codewords
            waiting = batch[end:]
            if end:
                yield batch[:end]
        if len(waiting):
            raise GdbfError(
                f"{values.path}: has {counted(count, 'frame')}, "
                f"and --codewords {self._codewords} needs a multiple of {self._codewords}"
            )

    def _encoded(self, batches: Iterable[Bits]) -> Iterator[Bits]:
        framing = self._design.framing
        sequences = codeblock_sequences(framing.randomiser, framing.length, self._codewords)
        # `encode` starts the randomiser anew for each frame. This makes it run on instead.
        correction = sequences ^ framing.sequence
        batch_frames = max(_MIN_BATCH_FRAMES, _BATCH_BITS // framing.length)
        batch_codeblocks = max(1, batch_frames // self._codewords)
        for batch in batches:
            for information in slices(batch, batch_codeblocks * self._codewords):
                codeblocks = framing.encode(information).reshape(-1, *correction.shape)
                yield (codeblocks ^ correction).reshape(-1, framing.length)

    def _marked(self, batches: Iterable[Bits]) -> Iterator[Bits]:
        if self._sync is None:
            yield from batches
        elif self._is_cltu:
            yield self._sync.marker[np.newaxis]
            yield from batches
            if len(self._tail):
                yield self._tail[np.newaxis]
        else:
            for frames in batches:
                codeblocks = frames.reshape(len(frames) // self._codewords, -1)
                yield with_marker(self._sync.marker, codeblocks)


def check_encodable(design: Design, name: str) -> None:
    """Refuse a design without information bits, and warn if it has bits that must not be sent."""
    if design.framing.k == 0:
        raise GdbfError(f"{name}: k = 0, so the code carries no information to encode")
    if caution := design.framing.puncturing_caution():
        warnings.warn(f"{name}: {caution}", stacklevel=3)


@contextmanager
def open_information(
    design: Design, source: FileOrArray, form: str | None, variable: str | None
) -> Iterator[Iterator[Bits]]:
    """Open batches of frames of k bits."""
    wanted = Wanted(design.framing.k, soft=False, form=form, variable=variable)
    with open_source(source, wanted, _ARRAY_NAME) as values:
        yield values.frames(bits=True)


def _nrz_m(stream: Iterable[Bits]) -> Iterator[Bits]:
    """Code a stream so that each 1 changes the level, which begins at 0."""
    level = np.uint8(0)
    for rows in stream:
        levels: Bits = np.bitwise_xor.accumulate(rows.ravel()) ^ level
        level = levels[-1]
        yield levels.reshape(rows.shape)


def _read_ahead(batches: Iterable[Bits], source: Values) -> Iterator[Bits]:
    """Yield each batch only once the next has been read, or the source has ended without error.

    The batches of a slow pipe do not wait.
    """
    waiting = None
    for batch in batches:
        if waiting is not None:
            yield waiting
        waiting = batch
        if source.flow.is_live:
            yield batch
            waiting = None
    if waiting is not None:
        yield waiting
