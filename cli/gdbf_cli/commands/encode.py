"""gdbf encode"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.frames_output import FramesOutput, JsonFrames, add_output_flags
from gdbf_cli.received import add_frame_flags, open_information
from gdbf_model import GdbfError, load_design
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.captures.markers import parse_sync, with_markers
from gdbf_model.files.frames import bit_string

_BATCH_BITS = 1 << 23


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
    framing, sync = design.framing, None if args.sync is None else parse_sync(args.sync)
    if framing.k == 0:
        raise GdbfError(f"{args.design}: k = 0, so the code carries no information to encode")
    if caution := framing.puncturing_caution():
        warnings.warn(f"{args.design}: {caution}", stacklevel=1)
    listed, count, size = JsonFrames(), 0, max(64, _BATCH_BITS // framing.length)

    def encoded(batches: Iterator[Bits]) -> Iterator[Bits]:
        nonlocal count
        for information in batches:
            count += len(information)
            for start in range(0, len(information), size):
                frames = framing.encode(information[start : start + size])
                for frame in frames if args.json else ():
                    listed.add({"bits": bit_string(frame)})
                yield frames

    with (
        FramesOutput(args, stream=sync is not None) as output,
        open_information(args, args.file, design) as batches,
    ):
        for rows in with_markers(encoded(batches), sync) if sync else encoded(batches):
            if output.wanted:
                output.write(rows)
            elif not args.json:
                print("\n".join(map(bit_string, rows)))
    if args.json:
        listed.print()
    elif output.wanted and not output.piped:
        markers = ", with their markers" * bool(sync)
        print(f"wrote {args.output}: {count} x {framing.length} bits{markers}")
    return 0
