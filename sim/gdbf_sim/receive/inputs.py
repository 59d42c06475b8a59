"""Opening the receiver's input, and settling from its first values how to take them all."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model import Design, GdbfError
from gdbf_model.files.frames.levels import BIT_LEVEL, BITS, Levels
from gdbf_model.files.frames.markers import parse_layout
from gdbf_model.files.frames.reading import open_values
from gdbf_model.files.frames.sources import FileOrArray, open_source
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted, python_warning, without_effect
from gdbf_model.files.guard import same_file
from gdbf_sim.receive.hints import better_sign
from gdbf_sim.receive.messages import Messages
from gdbf_sim.receive.options import ReceiverOptions, ReceiverSettings
from gdbf_sim.receive.reads import combined_reads, mode_for_reads
from gdbf_sim.receive.saved import is_soft_for_hard_mode, mode_of_file

ReceiverSource = FileOrArray | Sequence[str | os.PathLike[str]]


class OpenInput(NamedTuple):
    values: Values
    settings: ReceiverSettings


def file_names(source: ReceiverSource) -> list[Path]:
    """List the files that a source names. An array names none."""
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if isinstance(source, list | tuple) and all(isinstance(x, str | os.PathLike) for x in source):
        return [Path(name) for name in source]
    return []


def design_for(design: Design, source: ReceiverSource, form: str | None = None) -> Design:
    """Return the design in the mode that decodes a source. Several files are the reads of pages."""
    paths = file_names(source)
    if len(paths) > 1:
        return mode_for_reads(design, paths)
    if paths and (mode := mode_of_file(design, paths[0], form)):
        return design.replace(mode=mode)
    return design


def warn_of_other_modes(design: Design, overrides: Iterable[str]) -> None:
    """Warn of each overridden key that belongs to a mode in which no frame will be decoded."""
    present = design.mode or next(iter(design.mode_names), "")
    for key in overrides:
        if key.startswith("modes.") and not key.startswith(f"modes.{present}."):
            python_warning(without_effect(f"--set {key}", f"the frames are in mode {present}"))


@contextmanager
def open_input(
    design: Design, source: ReceiverSource, options: ReceiverOptions, messages: Messages
) -> Iterator[OpenInput]:
    """Open a source for the design that `design_for` gave."""
    paths = file_names(source)
    if len(paths) > 1:
        opened = _open_reads(design, paths, options, messages)
    elif paths and is_soft_for_hard_mode(design, paths[0], options.format):
        opened = _open_signs(design, paths[0], options, messages)
    else:
        single_source = paths[0] if paths else cast(ArrayLike, source)
        opened = _open_symbols(design, single_source, options, messages)
    with opened as (values, settings):
        yield OpenInput(values, _with_sign(values, settings, options, messages))


@contextmanager
def _open_symbols(
    design: Design, source: FileOrArray, options: ReceiverOptions, messages: Messages
) -> Iterator[OpenInput]:
    """Open one file or array of bits or soft samples."""
    sync = parse_layout(options.sync, options.codewords, messages.warn)
    soft = design.channel_model.soft
    if options.levels_given and not soft:
        raise GdbfError("--scale and --offset are for soft samples: add --set channel=awgn")

    settings = ReceiverSettings(
        design,
        Levels(options.fixed_scale or 1.0, float(options.offset), core=options.scale == "core"),
        auto_scale=options.scale == "auto",
        sync=sync,
        modulation=options.modulation,
        differential=options.differential,
        levels_given=options.levels_given,
    )
    is_for_flash = any(algorithm.channel_model.reads_pages for algorithm in design.algorithms)
    wanted = Wanted(
        design.framing.length,
        soft,
        options.format,
        options.variable,
        capture=sync is not None,
        or_bits=True,
        sample_bits=None if options.fixed_scale else design.arithmetic.sample_bits,
        pages=is_for_flash and not soft,
        warn=messages.warn,
    )
    with open_source(source, wanted, "the array") as values:
        if _holds_bits(values, options) or not soft:
            settings = replace(settings, levels=BITS, auto_scale=False, bits=True)
        if settings.bits and options.scale is not None:
            messages.warn(without_effect("--scale", f"{values.path} holds hard bits"))
        if settings.qpsk and sync is None and not values.is_complex:
            cause = "without --sync, real values are taken in their order"
            messages.warn(without_effect(f"--modulation {options.modulation}", cause))
        if settings.bits and soft:
            messages.note(
                f"{values.path}: holds hard bits, taken as y = +{BIT_LEVEL} and -{BIT_LEVEL}"
            )
        yield OpenInput(values, settings)


@contextmanager
def _open_signs(
    design: Design, path: Path, options: ReceiverOptions, messages: Messages
) -> Iterator[OpenInput]:
    """Open a soft mode's samples for a hard mode, which hears only their signs."""
    messages.note(f"{path}: holds soft samples, of which this hard mode takes the signs")
    with open_values(path, Wanted(design.framing.length, soft=True, warn=messages.warn)) as values:
        signs = np.concatenate([rows < 0 for rows in values.frames(bits=False)])
    with _open_symbols(design, signs.astype(np.uint8), options, messages) as opened:
        yield opened


def _holds_bits(values: Values, options: ReceiverOptions) -> bool:
    """Tell whether values are hard bits, by their format or else by their look."""
    if values.packed or options.format == "bytes":
        if options.offset or options.scale not in (None, "auto", 1):
            raise GdbfError(f"{values.path}: holds bits, which have no --scale or --offset")
        return True
    if options.offset or options.scale == "core":
        return False
    return values.seem_bits()


@contextmanager
def _open_reads(
    design: Design, paths: list[Path], options: ReceiverOptions, messages: Messages
) -> Iterator[OpenInput]:
    """Open the reads of flash pages, which are one file of bits for each voltage."""
    if options.sync is not None or options.differential or options.levels_given:
        raise GdbfError(
            "the reads of a page are bits, with no --sync, --differential, --scale or --offset"
        )
    parse_layout(None, options.codewords, messages.warn)
    if options.modulation != "bpsk":
        cause = "the reads of a page are bits"
        messages.warn(without_effect(f"--modulation {options.modulation}", cause))
    for first, second in combinations(paths, 2):
        if same_file(first, second):
            raise GdbfError(f"{second}: is named twice, but each read has its own voltage")

    wanted = Wanted(
        design.framing.length,
        soft=False,
        form=options.format,
        variable=options.variable,
        pages=True,
        warn=messages.warn,
    )
    with ExitStack() as files:
        reads = [files.enter_context(open_values(path, wanted)) for path in paths]
        yield OpenInput(combined_reads(reads), ReceiverSettings(design, Levels(core=True)))


def _with_sign(
    values: Values, settings: ReceiverSettings, options: ReceiverOptions, messages: Messages
) -> ReceiverSettings:
    if options.sign is None:
        return settings
    if settings.sync:
        messages.warn(without_effect("--sign", "each marker gives the sign of its frames"))
        return settings
    if settings.differential:
        messages.warn(without_effect("--sign", "--differential reads only changes of the sign"))
        return settings
    sign = better_sign(values, settings, messages) if options.sign == "auto" else options.sign
    return settings.inverted() if sign == -1 else settings
