"""gdbf generate"""

import argparse
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, positive_float
from gdbf_cli.output import note, print_json
from gdbf_hw import write_bundle


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--clock-mhz",
        type=positive_float,
        default=25,
        metavar="F",
        help="for the .sdc and the .xdc (default 25)",
    )
    parser.add_argument("--encoder", action="store_true", help="add the encoder and its bench")
    parser.add_argument(
        "--force", action="store_true", help="replace generated files that were edited since"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    files = write_bundle(
        design, args.output, clock_mhz=args.clock_mhz, force=args.force, encoder=args.encoder
    )
    verilog = args.output / f"{design.name}.v"
    if design.fabric == "auto" and design.fold == 1:
        note("the logic is shaped for six-input LUTs; for ECP5 or iCE40 add --set fabric=lut4")
    encoder = args.output / f"{design.name}_encoder.v"
    if args.json:
        written = {"name": design.name, "verilog": str(verilog), "files": list(map(str, files))}
        print_json(written | ({"encoder": str(encoder)} if encoder in files else {}))
    else:
        print(f"Verilog:    {verilog}\nDatasheet:  {verilog.with_suffix('.md')}")
        if encoder in files:
            print(f"Encoder:    {encoder}, with {encoder.with_suffix('.md').name}")
    return 0
