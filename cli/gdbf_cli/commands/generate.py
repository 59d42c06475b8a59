"""gdbf generate"""

import argparse
import warnings
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, positive_float
from gdbf_cli.output import note, print_json
from gdbf_hw import write_bundle
from gdbf_hw.bundle.flow import CLOCK_MHZ, Flow
from gdbf_hw.synthesis.targets import TARGETS


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for the bundle"
    )
    parser.add_argument(
        "--target",
        choices=TARGETS,
        help="shape the logic and write the scripts for this FPGA family (default: for any)",
    )
    parser.add_argument(
        "--clock-mhz",
        type=positive_float,
        default=CLOCK_MHZ,
        metavar="F",
        help="for the .sdc and the .xdc (default %(default)s)",
    )
    parser.add_argument("--encoder", action="store_true", help="add the encoder and its bench")
    parser.add_argument(
        "--force", action="store_true", help="replace generated files that were edited since"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    options = {key: getattr(args, key) for key in ("clock_mhz", "force", "encoder", "target")}
    files, fabric = (
        write_bundle(design, args.output, **options),
        Flow(args.target).shaped(design).fabric,
    )
    verilog = args.output / f"{design.name}.v"
    if fabric == "auto" and design.fold == 1:
        note("the logic is shaped for six-input LUTs; --target chooses the best shape for a family")
    elif design.fabric not in ("auto", fabric):
        note(f"--target {args.target} takes fabric = {fabric} in place of {design.fabric}")
    encoder = args.output / f"{design.name}_encoder.v"
    if encoder in files and (caution := design.framing.puncturing_caution()):
        warnings.warn(f"{encoder}: {caution}", stacklevel=1)
    if args.json:
        written = {"name": design.name, "verilog": str(verilog), "files": list(map(str, files))}
        print_json(written | ({"encoder": str(encoder)} if encoder in files else {}))
    else:
        print(f"Verilog:    {verilog}\nDatasheet:  {verilog.with_suffix('.md')}")
        if encoder in files:
            print(f"Encoder:    {encoder}, with {encoder.with_suffix('.md').name}")
    return 0
