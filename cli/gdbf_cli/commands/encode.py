"""gdbf encode"""

import argparse
from pathlib import Path

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.output import print_json
from gdbf_cli.received import add_frame_flags, information_frames
from gdbf_model import GdbfError, load_design, write_frames
from gdbf_model.files.frames import bit_string


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="k information bits a line, or a 2-D .npy"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the frames, as text or .npy"
    )
    add_frame_flags(parser, samples=False)


def run(args: argparse.Namespace) -> int:
    design = load_design(args.design, **overrides(args))
    framing = design.framing
    if framing.k == 0:
        raise GdbfError(f"{args.design}: k = 0, so the code carries no information to encode")
    words = framing.encode(information_frames(args, args.file, design))
    if args.output:
        write_frames(args.output, words)
    if args.json:
        print_json({"frames": [{"bits": bit_string(word)} for word in words]})
    elif args.output:
        print(f"wrote {args.output}: {len(words)} x {framing.length} bits")
    else:
        print("\n".join(map(bit_string, words)))
    return 0
