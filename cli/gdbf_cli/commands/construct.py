"""gdbf construct"""

import argparse
from fractions import Fraction

from gdbf_cli.arguments import add_output, natural_int, positive_int
from gdbf_cli.output import print_json, print_table, progress_bar
from gdbf_model import GdbfError, write_code
from gdbf_model.codes.construction import construct
from gdbf_model.files.storage import check_place, write_file

_SUFFIXES = (".qc", ".alist", ".mtx", ".npz")


def configure(parser: argparse.ArgumentParser) -> None:
    for flag, kind, metavar, meaning in (
        ("--length", positive_int, "N", "bits in a codeword, a multiple of Z"),
        ("--rate", _rate, "R", "the least rate, such as 0.89 or 5/6"),
        ("--column-weight", positive_int, "W", "checks on each bit; 4 or 5 suit bit flipping"),
        ("--lift", positive_int, "Z", "size of a circulant; `fold` can be any divisor of it"),
    ):
        parser.add_argument(flag, type=kind, required=True, metavar=metavar, help=meaning)
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="seed of the search (default 1)"
    )
    add_output(parser, ".qc (a table of shifts), .alist, .mtx or .npz")


def run(args: argparse.Namespace) -> int:
    suffix = args.output.suffix.lower()
    if suffix not in _SUFFIXES:
        raise GdbfError(f"{args.output}: the name must end in one of {', '.join(_SUFFIXES)}")
    check_place(args.output)
    with progress_bar() as show:
        made = construct(
            args.length,
            args.rate,
            args.column_weight,
            args.lift,
            args.seed,
            lambda done, total: show("moving block columns", done, total),
        )
    code = made.code
    facts = {"n": code.n, "m": code.m, "k": code.k, "rate": code.k / code.n, "lift": made.z}
    if suffix == ".qc":
        write_file(args.output, made.table())
    else:
        write_code(code, args.output)
    if args.json:
        counts = {"six_cycles": made.six_cycles, "four_cliques": made.four_cliques}
        print_json({"file": str(args.output), **facts, "four_cycles": 0, **counts})
        return 0
    rows = [
        ("n (bits)", code.n),
        ("m (checks)", code.m),
        ("k", f"{code.k} (rate {facts['rate']:.4f})"),
        ("blocks", f"{made.shape[0]} x {made.shape[1]}, Z = {made.z}"),
        ("4-cycles", 0),
        ("6-cycles", made.six_cycles),
        ("4-cliques", made.four_cliques),
    ]
    print_table([], rows)
    print(f"wrote {args.output}")
    return 0


def _rate(text: str) -> float:
    above, slash, below = text.partition("/")
    try:
        return float(Fraction(int(above), int(below))) if slash else float(text)
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate, such as 0.89 or 5/6") from None
