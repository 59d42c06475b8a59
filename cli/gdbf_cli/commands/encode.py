"""gdbf encode"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.frames_output import FramesOutput, JsonFrames, add_output_flags
from gdbf_cli.received import add_codewords_flag, add_frame_flags
from gdbf_model import GdbfError, load_design
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames import bit_string
from gdbf_model.files.frames.encoding import Transmitter, check_encodable
from gdbf_model.files.frames.markers import NAMED_TAILS, parse_sync
from gdbf_model.files.frames.wanted import python_warning, without_effect
from gdbf_model.files.frames.writing import CADU


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="k information bits a frame, or - for a pipe"
    )
    add_output_flags(parser, "the frames")
    parser.add_argument(
        "--sync",
        metavar="tm|tc|HEX",
        help="write this marker before each frame, or with tc make one CLTU of them all",
    )
    add_codewords_flag(parser)
    parser.add_argument(
        "--tail",
        choices=list(NAMED_TAILS),
        help="the tail that ends a CLTU: that of CCSDS 231.0-B-4, that of its corrigendum, or none "
        "(default: original for codewords of 128 bits, else none)",
    )
    parser.add_argument(
        "--differential", action="store_true", help="write NRZ-M: each 1 changes the level"
    )
    add_frame_flags(parser, samples=False)


def run(args: argparse.Namespace) -> int:
    design = load_design(args.design, **overrides(args))
    sync = _sync(args)
    transmitter = Transmitter(
        design, sync=sync, codewords=args.codewords, tail=args.tail, differential=args.differential
    )
    check_encodable(design, args.design)

    log = _FrameLog(as_json=args.json)
    with (
        FramesOutput(args, stream=sync is not None) as output,
        transmitter.frames(args.file, args.format, args.variable) as frames,
    ):
        if args.json and not output.wanted:
            _warn_of_stream_flags(args)
        for rows in transmitter.stream(log.record(frames)):
            if output.wanted:
                output.write(rows)
            elif not args.json:
                print("\n".join(map(bit_string, rows)), flush=True)

    if log.json:
        log.json.print()
    elif output.wanted and not output.piped:
        markers = ", with their markers" if sync else ""
        print(f"wrote {args.output}: {log.count} x {design.framing.length} bits{markers}")
    return 0


def _sync(args: argparse.Namespace) -> str | None:
    """Return the marker of the stream. That of CADUs is telemetry's, unless another is given."""
    sync: str | None = args.sync
    if args.output_format != CADU:
        return sync
    if sync is not None and parse_sync(sync).cltu:
        raise GdbfError("--output-format cadu is for telemetry; write a CLTU as packed")
    return sync or "tm"


def _warn_of_stream_flags(args: argparse.Namespace) -> None:
    flags = ["tail", "differential"]
    if not args.codewords:
        flags.insert(0, "sync")  # With --codewords, it changes how the frames are randomised.
    for flag in flags:
        if getattr(args, flag):
            cause = "--json lists only the frames; -o writes the stream"
            python_warning(without_effect(f"--{flag}", cause))


class _FrameLog:
    """Counts the frames on their way to the markers, and lists them for --json."""

    def __init__(self, *, as_json: bool) -> None:
        self.count = 0
        self.json = JsonFrames() if as_json else None

    def record(self, batches: Iterable[Bits]) -> Iterator[Bits]:
        for frames in batches:
            self.count += len(frames)
            if self.json:
                for frame in frames:
                    self.json.add({"bits": bit_string(frame)})
            yield frames
