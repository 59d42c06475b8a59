"""gdbf decode"""

import argparse
import sys
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gdbf_cli.arguments import add_design, chosen_design
from gdbf_cli.decode_report import Report
from gdbf_cli.frames_output import FramesOutput, add_output_flags
from gdbf_cli.output import progress_bar
from gdbf_cli.received import (
    add_frame_flags,
    fast_decoder,
    mode_for_reads,
    open_reads,
    open_received,
)
from gdbf_cli.syndromes import Syndromes
from gdbf_model import Design, GdbfError
from gdbf_model.codes.positions import ranges
from gdbf_model.files.captures.window import Frame
from gdbf_model.files.frames import FORMS
from gdbf_model.files.frames.levels import blocks
from gdbf_model.files.frames.reading import Wanted, open_values
from gdbf_model.files.guard import same_file
from gdbf_model.files.storage import replacing

_QUIET_SECONDS = 1


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="bits or soft samples: text, raw, .npy, .npz, .mat or SigMF, or - for a pipe. "
        "For flash, one file of packed bits for each read",
    )
    add_output_flags(parser, "the decoded bits")
    parser.add_argument(
        "--failed",
        choices=("keep", "drop"),
        help="whether to write the bits of failed frames (default: drop with --sync, else keep)",
    )
    parser.add_argument(
        "--save-samples",
        type=Path,
        metavar="FILE",
        help="write the samples of those frames as the core takes them, in signed bytes",
    )
    parser.add_argument(
        "--syndrome", type=Path, metavar="FILE", help="decode toward these m bits, for each frame"
    )
    parser.add_argument(
        "--syndrome-format", choices=FORMS, metavar="FORMAT", help="as --format, for that file"
    )
    parser.add_argument(
        "--trace",
        action="store_true",
        help="show each iteration's energies, threshold, flips and counters",
    )
    add_frame_flags(parser)


def run(args: argparse.Namespace) -> int:
    design, (path, *further) = chosen_design(args), args.files
    design = mode_for_reads(design, args.files) if further else design
    keep_failed = args.failed == "keep" if args.failed else args.sync is None
    with ExitStack() as stack:
        output = stack.enter_context(FramesOutput(args))
        style = _style(args, output)
        saved = _samples_file(args, design, stack) if args.save_samples else None
        syndromes = _syndromes(args, design, stack) if args.syndrome else None
        received = stack.enter_context(
            open_reads(args, args.files, design) if further else open_received(args, path, design)
        )
        report = Report(received.reception, style, trace=args.trace, keep_failed=keep_failed)
        scrolling = sys.stdout.isatty() and (style == "bits" or args.trace or output.piped)
        progress = stack.enter_context(progress_bar(shown=not scrolling))
        values, started = received.values, time.monotonic()
        decoder = syndromes.decode if syndromes else fast_decoder
        for frames in received.frames(decoder, hints=not syndromes):
            _put_out(frames, report, output, syndromes if args.trace else None)
            if saved:
                saved.writelines(f.samples.data for f in frames if keep_failed or not f.problem)
            del frames  # The next batch can then have their memory.
            if time.monotonic() - started > _QUIET_SECONDS:
                progress(f"decoding: {report.frames:,} frames", values.taken, values.count)
        if syndromes:
            syndromes.finish()
    symbols = values.taken * (values.chunk.ndim if received.reception.qpsk else 1)
    report.finish(symbols, received.checks.clipped)
    if output.wanted:
        _warn_of_failed(args, report, output)
    return 0 if report.good or (args.sync is None and keep_failed) else 1


def _put_out(
    frames: list[Frame], report: Report, output: FramesOutput, traced: Syndromes | None
) -> None:
    rows, comments = [], []
    for index, frame in enumerate(frames):
        report.add(frame, traced.of(index) if traced else None)
        if output.wanted and (report.keep_failed or not frame.problem):
            rows.append(frame.bits)
            comments.append(frame.problem and report.outcome(frame))
    for block in blocks(len(rows), len(rows[0])) if rows else ():
        output.write(np.array(rows[block]), comments[block])


def _style(args: argparse.Namespace, output: FramesOutput) -> str:
    if output.piped and args.trace:
        raise GdbfError("--trace takes standard output, so give the frames a file with -o")
    if args.json or output.piped:
        return "json" if args.json else "silent"
    if not output.wanted:
        return "bits"
    return "events" if args.sync and not args.trace else "outcomes"


def _samples_file(args: argparse.Namespace, design: Design, stack: ExitStack) -> BinaryIO:
    if design.arithmetic.sample_bits > 8:
        raise GdbfError("--save-samples writes bytes, so sample_bits must be 8 or less")
    if args.output and same_file(args.output, args.save_samples):
        raise GdbfError(f"{args.output}: named for both --output and --save-samples")
    return stack.enter_context(replacing(args.save_samples))


def _syndromes(args: argparse.Namespace, design: Design, stack: ExitStack) -> Syndromes:
    if args.sign == "auto" and not args.sync:
        raise GdbfError("--sign auto does not work with --syndrome; give --sign 1 or -1")
    wanted = Wanted(design.code.m, False, args.syndrome_format)
    syndromes = Syndromes(stack.enter_context(open_values(args.syndrome, wanted)))
    if args.sync and not syndromes.shared:
        raise GdbfError(f"{args.syndrome}: with --sync, all frames take one syndrome")
    return syndromes


def _warn_of_failed(args: argparse.Namespace, report: Report, output: FramesOutput) -> None:
    """Only text has room to mark a failed frame."""
    name, failed = "standard output" if output.piped else args.output, report.frames - report.good
    which = ranges(report.first_failed) + ", ..." * (failed > len(report.first_failed))
    if not report.good and not (report.keep_failed and failed):
        warnings.warn(f"{name}: not written, because no frame was decoded", stacklevel=1)
    elif failed and not report.keep_failed:
        warnings.warn(f"{name}: leaves out the frames that failed: {which}", stacklevel=1)
    elif failed and output.form != "text":
        warnings.warn(
            f"{name}: holds the wrong bits of the frames that failed: {which}. "
            "--failed drop leaves them out",
            stacklevel=1,
        )
