"""gdbf construct"""

import argparse
from fractions import Fraction
from functools import partial

from gdbf_cli.arguments import add_output, natural_int, positive_int
from gdbf_cli.output import print_json, print_table, progress_bar
from gdbf_model import Design, GdbfError, save_design, write_code
from gdbf_model.codes.construction import Construction, construct
from gdbf_model.design.pages import page_design
from gdbf_model.files.storage import check_place, write_file
from gdbf_model.keys.identifiers import name_from

_SUFFIXES = (".qc", ".alist", ".mtx", ".npz")


def configure(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group(required=True)
    size.add_argument(
        "--length", type=positive_int, metavar="N", help="bits in a codeword, a multiple of Z"
    )
    size.add_argument(
        "--information-bits",
        type=positive_int,
        metavar="K",
        help="write a whole design that carries exactly so many bits; W and Z are then optional",
    )
    parser.add_argument(
        "--rate", type=_rate, required=True, metavar="R", help="the least rate, such as 0.89 or 5/6"
    )
    for flag, metavar, meaning in (
        ("--column-weight", "W", "checks on each bit; 4 or 5 suit bit flipping"),
        ("--lift", "Z", "size of a circulant; `fold` can be any divisor of it"),
    ):
        parser.add_argument(flag, type=positive_int, metavar=metavar, help=meaning)
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="seed of the search (default 1)"
    )
    add_output(parser, ".qc (a table of shifts), .alist, .mtx or .npz; or for a design .toml")


def run(args: argparse.Namespace) -> int:
    _check(args)
    with progress_bar() as show:
        progress = partial(show, "moving block columns")
        if args.length:
            sizes = args.length, args.rate, args.column_weight, args.lift
            design, made = None, construct(*sizes, args.seed, progress)
        else:
            name, shape = (
                name_from(args.output.stem),
                {"weight": args.column_weight, "lift": args.lift},
            )
            design, made = page_design(
                args.information_bits, args.rate, name, seed=args.seed, progress=progress, **shape
            )
    if design:
        save_design(design, args.output)
    elif args.output.suffix.lower() == ".qc":
        write_file(args.output, made.table())
    else:
        write_code(made.code, args.output)
    _report(args, made, design)
    return 0


def _check(args: argparse.Namespace) -> None:
    if args.length and not (args.column_weight and args.lift):
        raise GdbfError("with --length, --column-weight and --lift are required")
    if args.length and args.output.suffix.lower() not in _SUFFIXES:
        hint = "; for a design, give --information-bits" * (args.output.suffix == ".toml")
        raise GdbfError(f"{args.output}: the name must end in one of {', '.join(_SUFFIXES)}{hint}")
    if args.information_bits and args.output.suffix != ".toml":
        raise GdbfError(f"{args.output}: --information-bits writes a design, which ends in .toml")
    check_place(args.output)


def _report(args: argparse.Namespace, made: Construction, design: Design | None) -> None:
    code = made.code
    k, length = (design.framing.k, design.framing.length) if design else (code.k, code.n)
    if args.json:
        facts = {"n": code.n, "m": code.m, "k": k, "rate": k / length, "lift": made.z}
        counts = {"six_cycles": made.six_cycles, "four_cliques": made.four_cliques}
        page = {"frame": design.framing.sizes(), "settings": design.settings()} if design else {}
        print_json({"file": str(args.output), **facts, "four_cycles": 0, **counts, **page})
        return
    rows = [
        ("n (bits)", code.n),
        ("m (checks)", code.m),
        ("k", f"{k} (rate {k / length:.4f})"),
        ("blocks", f"{made.shape[0]} x {made.shape[1]}, Z = {made.z}"),
        ("4-cycles", 0),
        ("6-cycles", made.six_cycles),
        ("4-cliques", made.four_cliques),
    ]
    if design:
        rows += [
            ("column weight", code.edges // code.n),
            ("frame", f"{length} bits, with {len(design.shortened)} more shortened"),
            ("fold", design.fold),
        ]
    print_table([], rows)
    print(f"wrote {args.output}" + ", and its matrix beside it" * bool(design))


def _rate(text: str) -> float:
    above, slash, below = text.partition("/")
    try:
        return float(Fraction(int(above), int(below))) if slash else float(text)
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate, such as 0.89 or 5/6") from None
