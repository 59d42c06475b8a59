"""Turning information bits into the stream that is sent, with its markers."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.design import Design
from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import slices
from gdbf_model.files.frames.markers import parse_sync, with_markers
from gdbf_model.files.frames.sources import FileOrArray, open_source
from gdbf_model.files.frames.wanted import Wanted

_BATCH_BITS = 1 << 23
_MIN_BATCH_FRAMES = 64


def encode_stream(
    design: Design,
    information: FileOrArray,
    *,
    sync: str | None = None,
    format: str | None = None,
    variable: str | None = None,
) -> Bits:
    """Return the bits that `gdbf encode` writes, as one flat array in the order of sending.

    `information` is a file or an array with `design.framing.k` bits for each frame. `format` and
    `variable` say how to read it, as docs/reference/frames.md describes.

    With `sync` set to "tm" or to hexadecimal digits, that marker goes before each frame, which
    makes it a CADU. With "tc", all the frames form one CLTU. `numpy.packbits` gives the bytes.
    """
    marking = None if sync is None else parse_sync(sync)
    check_encodable(design, design.name)
    with open_information(design, information, format, variable) as batches:
        stream = with_markers(encode_batches(design, batches), marking)
        return np.concatenate([rows.ravel() for rows in stream])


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
    """Open batches of frames of k bits. The last batch comes only if the source ends well."""
    wanted = Wanted(design.framing.k, soft=False, form=form, variable=variable)
    with open_source(source, wanted, "the information") as values:
        yield _read_ahead(values.frames(bits=True))


def encode_batches(design: Design, batches: Iterable[Bits]) -> Iterator[Bits]:
    """Encode batches of information into batches of frames, a bounded number at a time."""
    framing = design.framing
    batch_frames = max(_MIN_BATCH_FRAMES, _BATCH_BITS // framing.length)
    for batch in batches:
        for information in slices(batch, batch_frames):
            yield framing.encode(information)


def _read_ahead(batches: Iterator[Bits]) -> Iterator[Bits]:
    """Yield each batch only once the next has been read, or the source has ended without error."""
    batch = next(batches, None)
    while batch is not None:
        following = next(batches, None)
        yield batch
        batch = following
