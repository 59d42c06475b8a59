"""gdbf decode"""

import argparse
import sys
import time
import warnings
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gdbf_cli.arguments import add_design, chosen_design, overrides
from gdbf_cli.decode_report import DecodeReport, ReportStyle
from gdbf_cli.frames_output import FramesOutput, add_output_flags
from gdbf_cli.output import note, progress_bar
from gdbf_cli.received import add_frame_flags, choose_mode_of_file, receiver_keywords
from gdbf_model import Design, GdbfError
from gdbf_model.codes.positions import ranges
from gdbf_model.files.frames import FORMS
from gdbf_model.files.frames.levels import blocks
from gdbf_model.files.frames.markers import cadu_marker, parse_sync
from gdbf_model.files.frames.wanted import python_warning, without_effect
from gdbf_model.files.guard import same_file
from gdbf_model.files.storage import replacing
from gdbf_sim.receive import ReceivedFrame, Reception, ReceptionSummary, receive
from gdbf_sim.receive.inputs import design_for, warn_of_other_modes
from gdbf_sim.receive.reads import mode_to_load

_QUIET_SECONDS = 1
"""A decoding that ends within this time shows no progress."""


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
    design = _design(args)
    sync = None if args.sync is None else parse_sync(args.sync)
    keep_failed = args.failed == "keep" if args.failed else sync is None

    # The outputs are opened first and closed last, so that bad input replaces none of them.
    with ExitStack() as stack:
        output = stack.enter_context(FramesOutput(args, marker=cadu_marker(sync)))
        style = _report_style(args, output)
        samples_file = None
        if args.save_samples:
            samples_file = stack.enter_context(_open_samples_file(args, design))
        if args.failed and args.json and not output.wanted and not samples_file:
            python_warning(without_effect("--failed", "--json lists every frame"))

        reception = stack.enter_context(_receive(args, design))
        report = DecodeReport(reception, style, trace=args.trace, keep_failed=keep_failed)
        prints_much = style is ReportStyle.BITS or args.trace or output.piped
        would_scroll_away = prints_much and sys.stdout.isatty()
        show_progress = stack.enter_context(progress_bar(shown=not would_scroll_away))

        interrupt = None
        started = time.monotonic()
        try:
            for frames in reception.batches():
                kept = [frame for frame in frames if keep_failed or not frame.problem]
                if output.wanted and kept:
                    _write_bits(kept, output, report)
                if samples_file:
                    samples_file.writelines(frame.samples.data for frame in kept)
                report.add(frames)
                del frames, kept  # The next batch can then have their memory.
                if time.monotonic() - started > _QUIET_SECONDS:
                    done, total = reception.progress
                    show_progress(f"decoding: {reception.summary.frames:,} frames", done, total)
        except KeyboardInterrupt as error:
            # A file can be decoded again, but what a pipe gave would be lost.
            if not reception.is_pipe or reception.summary.frames == 0:
                raise
            interrupt = error

    report.finish()
    if output.wanted:
        _warn_of_failed(reception.summary, output, keep_failed=keep_failed)
    if interrupt:
        raise interrupt
    gave_every_frame = keep_failed and sync is None
    return 0 if gave_every_frame or reception.summary.converged else 1


def _design(args: argparse.Namespace) -> Design:
    """Load the design in the mode that decodes the files, which is then the one that --set sets."""
    if len(args.files) == 1:
        choose_mode_of_file(args, args.files[0])
    elif mode := mode_to_load(args.design, overrides(args), len(args.files)):
        args.set = [*args.set, f"mode={mode!r}"]
    design = design_for(chosen_design(args), args.files, args.format)
    warn_of_other_modes(design, overrides(args))
    return design


def _receive(args: argparse.Namespace, design: Design) -> Reception:
    return receive(
        design,
        args.files,
        syndrome=args.syndrome,
        syndrome_format=args.syndrome_format,
        on_note=note,
        **receiver_keywords(args),
    )


def _report_style(args: argparse.Namespace, output: FramesOutput) -> ReportStyle:
    if output.piped and args.trace:
        raise GdbfError("--trace takes standard output, so give the frames a file with -o")
    if args.json:
        return ReportStyle.JSON
    if output.piped:
        return ReportStyle.SILENT
    if not output.wanted:
        return ReportStyle.BITS
    if args.sync and not args.trace:
        return ReportStyle.EVENTS
    return ReportStyle.OUTCOMES


def _open_samples_file(
    args: argparse.Namespace, design: Design
) -> AbstractContextManager[BinaryIO]:
    if design.arithmetic.sample_bits > 8:
        raise GdbfError("--save-samples writes bytes, so sample_bits must be 8 or less")
    if args.output and same_file(args.output, args.save_samples):
        raise GdbfError(f"{args.output}: named for both --output and --save-samples")
    return replacing(args.save_samples)


def _write_bits(frames: list[ReceivedFrame], output: FramesOutput, report: DecodeReport) -> None:
    """Write the frames' bits, with a comment on each that failed."""
    for block in blocks(len(frames), len(frames[0].bits)):
        rows = np.array([frame.bits for frame in frames[block]])
        comments = [report.outcome(frame) if frame.problem else None for frame in frames[block]]
        output.write(rows, comments)


def _warn_of_failed(summary: ReceptionSummary, output: FramesOutput, *, keep_failed: bool) -> None:
    """Say what became of the failed frames, unless the output is text, which marks them."""
    written = summary.frames if keep_failed else summary.converged
    if written == 0:
        warnings.warn(f"{output.name}: not written, because no frame was decoded", stacklevel=1)
        return
    if summary.not_converged == 0:
        return

    numbers = ranges(summary.first_failed)
    if summary.not_converged > len(summary.first_failed):
        numbers += ", ..."
    if not keep_failed:
        warnings.warn(f"{output.name}: leaves out the frames that failed: {numbers}", stacklevel=1)
    elif output.form != "text":
        warnings.warn(
            f"{output.name}: holds the wrong bits of the frames that failed: {numbers}. "
            "--failed drop leaves them out",
            stacklevel=1,
        )
