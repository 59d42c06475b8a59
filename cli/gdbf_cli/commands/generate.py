"""gdbf generate"""

import argparse
import warnings
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, positive_float
from gdbf_cli.output import note, print_json
from gdbf_hw import write_bundle
from gdbf_hw.bundle.flow import CLOCK_MHZ, Flow
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design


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
        "--results",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="put these .json files of simulate, measure, floor and synth into the datasheet",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace generated files that were edited since"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    results = None
    if args.results:
        from gdbf_sim.results import read_results  # It loads the simulator, which takes a second.

        results = read_results(design, args.results)
    files = write_bundle(
        design,
        args.output,
        clock_mhz=args.clock_mhz,
        force=args.force,
        encoder=args.encoder,
        target=args.target,
        results=results,
    )
    _note_fabric(design, args.target)

    verilog = args.output / f"{design.name}.v"
    encoder = args.output / f"{design.name}_encoder.v"
    has_encoder = encoder in files  # One from an earlier command is renewed even without the flag.
    if has_encoder:
        caution = design.framing.puncturing_caution()
        if caution:
            warnings.warn(f"{encoder}: {caution}", stacklevel=1)

    if args.json:
        written = {"name": design.name, "verilog": str(verilog), "files": list(map(str, files))}
        if has_encoder:
            written["encoder"] = str(encoder)
        print_json(written)
    else:
        print(f"Verilog:    {verilog}")
        print(f"Datasheet:  {verilog.with_suffix('.md')}")
        if has_encoder:
            print(f"Encoder:    {encoder}, with {encoder.with_suffix('.md').name}")
    return 0


def _note_fabric(design: Design, target: str | None) -> None:
    """Say which shape the logic has, if the user may have expected another."""
    fabric = Flow(target).shaped(design).fabric
    if fabric == "auto" and not design.core.takes_turns:
        note("the logic is shaped for six-input LUTs; --target chooses the best shape for a family")
    elif design.fabric not in ("auto", fabric):
        note(f"--target {target} takes fabric = {fabric} in place of {design.fabric}")
