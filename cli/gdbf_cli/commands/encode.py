"""gdbf encode"""

import argparse
from pathlib import Path

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.output import print_json
from gdbf_model import GdbfError, load_design, read_frames, write_frames
from gdbf_model.files.frames import bit_string


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="k information bits a line, or a 2-D .npy"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the frames, as text or .npy"
    )


def run(args: argparse.Namespace) -> int:
    framing = load_design(args.design, **overrides(args)).framing
    if framing.k == 0:
        raise GdbfError(f"{args.design}: k = 0, so the code carries no information to encode")
    words = framing.encode(read_frames(args.file, framing.k, soft=False))
    if args.output:
        write_frames(args.output, words)
    if args.json:
        print_json({"frames": [{"bits": bit_string(word)} for word in words]})
    elif args.output:
        print(f"wrote {args.output}: {len(words)} x {framing.length} bits")
    else:
        print("\n".join(map(bit_string, words)))
    return 0
