"""gdbf encode"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.frames_output import FramesOutput, JsonFrames, add_output_flags
from gdbf_cli.received import add_frame_flags
from gdbf_model import load_design
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames import bit_string
from gdbf_model.files.frames.encoding import check_encodable, encode_batches, open_information
from gdbf_model.files.frames.markers import parse_sync, with_markers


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
    add_frame_flags(parser, samples=False)


def run(args: argparse.Namespace) -> int:
    design = load_design(args.design, **overrides(args))
    sync = None if args.sync is None else parse_sync(args.sync)
    check_encodable(design, args.design)

    log = _FrameLog(as_json=args.json)
    with (
        FramesOutput(args, stream=sync is not None) as output,
        open_information(design, args.file, args.format, args.variable) as information,
    ):
        frames = log.record(encode_batches(design, information))
        for rows in with_markers(frames, sync):
            if output.wanted:
                output.write(rows)
            elif not args.json:
                print("\n".join(map(bit_string, rows)))

    if log.json:
        log.json.print()
    elif output.wanted and not output.piped:
        markers = ", with their markers" if sync else ""
        print(f"wrote {args.output}: {log.count} x {design.framing.length} bits{markers}")
    return 0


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
