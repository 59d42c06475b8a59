"""The reads of flash pages, one file for each voltage, as soft samples."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError, load_design
from gdbf_model.codes.matrix import Bits
from gdbf_model.design.keys import MODE_KEYS
from gdbf_model.files.frames.values import Values

_CHUNK_VALUES = 1 << 22
_UNRELATED_SHARE = 0.3
"""Reads of one page differ in far fewer than this share of their bits."""
_FEWEST_COMPARED_BITS = 1000
"""Two reads of a shorter page may differ in that share by chance."""


def mode_for_reads(design: Design, paths: Sequence[Path]) -> Design:
    """Return the design in the first mode that takes so many reads, unless it names a mode."""
    modes = [design] if design.mode else design.each_mode()
    counts = [mode.channel_model.reads(mode) for mode in modes]
    if len(paths) in counts:
        return modes[counts.index(len(paths))]

    accepted = " or ".join(map(str, sorted(set(counts))))
    message = f"{paths[-1]}: that makes {len(paths)} reads, and {design.name} takes {accepted}"
    if set(counts) == {1}:
        message += "; several reads need channel = flash"
    raise GdbfError(message)


def mode_to_load(name: str, overrides: Mapping[str, Any], reads: int) -> str | None:
    """Name the mode in which to load a design, so that its overrides reach the reads of a page.

    That is the first mode that takes so many reads before the overrides of a mode's keys, or else
    after them. It is None if there is no choice to make.
    """
    if reads == 1 or overrides.get("mode"):
        return None
    shared = {key: value for key, value in overrides.items() if key not in MODE_KEYS}
    with warnings.catch_warnings(action="ignore"):  # The design will be loaded again.
        try:
            design = load_design(name, **shared)
        except GdbfError:
            design = load_design(name, **overrides)
        for mode in design.each_mode():
            if mode.modes and mode.channel_model.reads(mode) == reads:
                return mode.mode
        for mode_name in design.mode_names:
            with suppress(GdbfError):
                mode = load_design(name, **{**overrides, "mode": mode_name})
                if mode.channel_model.reads(mode) == reads:
                    return mode_name
    return None


def combined_reads(reads: Sequence[Values]) -> Values:
    """Combine reads into the core's samples.

    Each sample counts the reads that gave 0, so the order of the files does not matter.
    """
    first = reads[0]
    return Values(first.path, first.n, _sample_chunks(reads), first.total, first.warn)


def _sample_chunks(reads: Sequence[Values]) -> Iterator[NDArray[np.int8]]:
    highest_sample = len(reads) // 2
    pages = []
    warned = False
    for number, page_reads in enumerate(_pages(reads), 1):
        if not warned:
            warned = _warn_if_unrelated(reads, page_reads, number)
        ones = np.sum(page_reads, axis=0, dtype=np.int8)
        pages.append(highest_sample - ones)
        if len(pages) * reads[0].n >= _CHUNK_VALUES:
            yield np.concatenate(pages)
            pages = []
    if pages:
        yield np.concatenate(pages)


def _pages(reads: Sequence[Values]) -> Iterator[Sequence[Bits]]:
    """Yield the bits that each read gave for one page after another."""
    rows_of_each = [chain.from_iterable(read.frames(bits=True)) for read in reads]
    for count, page_reads in enumerate(zip_longest(*rows_of_each)):
        has_ended = [bits is None for bits in page_reads]
        if any(has_ended):
            shorter = reads[has_ended.index(True)]
            longer = reads[has_ended.index(False)]
            raise GdbfError(f"{shorter.path}: has {count:,} frames, and {longer.path} has more")
        yield page_reads


def _warn_if_unrelated(reads: Sequence[Values], page_reads: Sequence[Bits], number: int) -> bool:
    """Warn of the first read that is far from the first file's, and tell whether there was one."""
    first = reads[0]
    if first.n < _FEWEST_COMPARED_BITS:
        return False
    for read, bits in zip(reads[1:], page_reads[1:], strict=True):
        share = np.mean(bits != page_reads[0])
        if share > _UNRELATED_SHARE:
            read.warn(
                f"{read.path}: seems to be no read of the same cells as {first.path}, "
                f"since they differ in {share:.0%} of the bits of frame {number}"
            )
            return True
    return False
