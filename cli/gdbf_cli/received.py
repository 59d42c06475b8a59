"""A file of received frames, and the flags that say how to take its samples."""

import argparse
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.arguments import positive_float
from gdbf_cli.hints import Hints, better_sign
from gdbf_cli.output import note
from gdbf_cli.sample_checks import SampleChecks
from gdbf_model import Design, GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.decoding.samples import received_of
from gdbf_model.files.captures.markers import parse_sync
from gdbf_model.files.captures.receiving import aligned_rows, batches
from gdbf_model.files.captures.window import Decoder, Frame, Reception
from gdbf_model.files.frames import FORMS
from gdbf_model.files.frames.levels import BIT_LEVEL, BITS, Levels
from gdbf_model.files.frames.reading import Wanted, open_values
from gdbf_model.files.frames.reads import combined
from gdbf_model.files.frames.values import Values
from gdbf_model.files.guard import same_file

_SIGNS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}

FRAME_FLAGS = {
    "format": None,
    "variable": None,
    "scale": None,
    "offset": 0.0,
    "sign": "1",
    "sync": None,
    "modulation": "bpsk",
}
"""Each flag's default."""


def add_frame_flags(parser: argparse.ArgumentParser, *, samples: bool = True) -> None:
    """Add --format and --variable, and for `samples` the flags of their levels and markers."""
    levels = "a soft sample in the file is OFFSET + SIGN * SCALE * y" if samples else None
    group = parser.add_argument_group("reading the frames", levels)
    group.add_argument(
        "--format",
        choices=FORMS,
        metavar="FORMAT",
        help=f"{', '.join(FORMS)} (default: by name and content)",
    )
    group.add_argument("--variable", metavar="NAME", help="which array of a .mat or .npz")
    if not samples:
        return
    group.add_argument(
        "--scale",
        type=lambda text: text if text in ("auto", "core") else positive_float(text),
        help="the size of a noiseless sample (default 1); auto to estimate it; "
        "core for the integers that the core takes",
    )
    group.add_argument("--offset", type=_finite, default=0.0, help="128 for unsigned bytes")
    group.add_argument(
        "--sign",
        choices=[*_SIGNS, "auto"],
        default="1",
        metavar="SIGN",
        help="-1 if positive means bit 1; auto to take the one that decodes",
    )
    group.add_argument(
        "--sync",
        metavar="tm|tc|HEX",
        help="find the frames in a capture by this marker, which also gives the sign",
    )
    group.add_argument(
        "--modulation",
        choices=("bpsk", "qpsk"),
        default="bpsk",
        help="qpsk takes I and Q as two symbols; bpsk, the default, takes a complex sample's I",
    )


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number


def fast_decoder(
    design: Design, samples: NDArray[Any], syndromes: Bits | None = None
) -> tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]:
    """The fast simulator, which is loaded only once there is a frame for it."""
    from gdbf_sim.engines import decode_batch

    return decode_batch(design, samples, syndromes)


class Received:
    """An open file of received symbols, under the flags of `add_frame_flags`."""

    def __init__(self, args: argparse.Namespace, values: Values, reception: Reception) -> None:
        soft, self.values = reception.design.arithmetic.soft, values
        core = reception.levels.core
        from_reads = core and args.scale is None
        named = values.packed or (args.format == "bytes" and not from_reads)
        if named and (args.offset or args.scale not in (None, "auto", 1)):
            raise GdbfError(f"{values.path}: holds bits, which have no --scale or --offset")
        if not soft or named or (not args.offset and not core and values.seem_bits()):
            reception = replace(reception, levels=BITS, auto_scale=False, bits=True)
            if soft:
                note(f"{values.path}: holds hard bits, taken as y = +{BIT_LEVEL} and -{BIT_LEVEL}")
        if not reception.sync:
            sign = (
                better_sign(values, reception, fast_decoder)
                if args.sign == "auto"
                else _SIGNS[args.sign]
            )
            if sign < 0:
                reception = replace(reception, levels=reception.levels.inverted())
        self.reception = reception
        self.checks = SampleChecks(values.path, reception, bool(args.scale or args.offset))

    def frames(self, decoder: Decoder, *, hints: bool = True) -> Iterator[list[Frame]]:
        """The decoded frames, many at a time. Warns of what seems wrong with them."""
        advice = Hints(self.values, self.reception, fast_decoder)
        for batch in batches(self.values, self.reception, decoder):
            if batch.frames:
                self.checks.add(batch.survey, len(batch.frames), batch.frames[0].scale)
            if hints:
                advice.add(batch.frames)
            yield batch.frames
            del batch
        self.checks.finish()
        if hints:
            advice.finish()

    def samples(self) -> Iterator[NDArray[Any]]:
        """The core's samples for each frame. Only a capture has to be decoded to find them."""
        if self.reception.sync:
            for frames in self.frames(fast_decoder):
                yield from (frame.samples for frame in frames)
            return
        for rows in aligned_rows(self.values, self.reception):
            self.checks.add(rows.survey, len(rows.samples), rows.scale)
            yield from rows.samples
        self.checks.finish()


@contextmanager
def open_received(args: argparse.Namespace, path: Path, design: Design) -> Iterator[Received]:
    held, sync = design.arithmetic, None if args.sync is None else parse_sync(args.sync)
    if not held.soft and (args.scale or args.offset):
        raise GdbfError("--scale and --offset are for soft samples: add --set channel=awgn")
    scale = args.scale if isinstance(args.scale, float) else 1.0
    levels = Levels(scale, args.offset, core=args.scale == "core")
    reception = Reception(design, levels, args.scale == "auto", sync, args.modulation == "qpsk")
    wanted = Wanted(
        design.framing.length,
        held.soft,
        args.format,
        args.variable,
        capture=sync is not None,
        or_bits=True,
        sample_bits=held.sample_bits if args.scale in (None, "auto", "core") else None,
        pages=not held.soft and any(it.channel == "flash" for it in design.algorithms),
    )
    with open_values(path, wanted) as values:
        yield Received(args, values, reception)


def mode_for_reads(design: Design, paths: list[Path]) -> Design:
    """The design in the first mode that takes so many reads, unless it names a mode."""
    modes = [design] if design.mode else design.each_mode()
    counts = [2 * len(it.read_offsets) + 1 if it.channel == "flash" else 1 for it in modes]
    if len(paths) not in counts:
        taken = " or ".join(map(str, sorted(set(counts))))
        advice = "; several reads need channel = flash" * (taken == "1")
        raise GdbfError(
            f"{paths[-1]}: that makes {len(paths)} reads, and {design.name} takes {taken}{advice}"
        )
    return modes[counts.index(len(paths))]


@contextmanager
def open_reads(args: argparse.Namespace, paths: list[Path], design: Design) -> Iterator[Received]:
    """The reads of flash pages, one file of bits for each voltage."""
    if args.sync or args.scale or args.offset:
        raise GdbfError("the reads of a page are bits, with no --sync, --scale or --offset")
    for first, second in combinations(paths, 2):
        if same_file(first, second):
            raise GdbfError(f"{second}: is named twice, but each read has its own voltage")
    wanted = Wanted(design.framing.length, False, args.format, args.variable, pages=True)
    with ExitStack() as stack:
        reads = [stack.enter_context(open_values(path, wanted)) for path in paths]
        yield Received(
            args, combined(reads), Reception(design, Levels(core=True), False, None, False)
        )


def received_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """All the file's frames, as bits or as the y that their samples stand for."""
    with open_received(args, path, design) as received:
        samples = np.array(list(received.samples()))
    if not len(samples):
        raise GdbfError(f"{path}: holds no frames")
    return received_of(design, samples) if design.arithmetic.soft else samples


@contextmanager
def open_information(
    args: argparse.Namespace, path: Path, design: Design
) -> Iterator[Iterator[Bits]]:
    """The file's frames of k bits, many at a time. The last come only if the file ends well."""
    with open_values(path, Wanted(design.framing.k, False, args.format, args.variable)) as values:
        read_ahead = pairwise(chain(values.frames(bits=True), [np.zeros(0, np.uint8)]))
        yield (frames for frames, _ in read_ahead)


def information_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """All the file's frames of k bits, for an encoder."""
    if args.sync is not None:
        raise GdbfError("--sync finds a decoder's frames, and an encoder's information has none")
    with open_information(args, path, design) as frames:
        return np.concatenate(list(frames))
