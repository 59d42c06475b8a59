"""gdbf construct"""

import argparse
from fractions import Fraction
from functools import partial
from typing import Any

from gdbf_cli.arguments import add_output, natural_int, positive_int
from gdbf_cli.output import print_json, print_table, progress_bar
from gdbf_model import (
    Construction,
    Design,
    GdbfError,
    construct,
    page_design,
    save_design,
    write_construction,
)
from gdbf_model.files.matrices import CONSTRUCTION_SUFFIXES
from gdbf_model.files.storage import check_place
from gdbf_model.keys.identifiers import name_from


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
    parser.add_argument(
        "--column-weight",
        type=positive_int,
        metavar="W",
        help="checks on each bit; 4 or 5 suit bit flipping",
    )
    parser.add_argument(
        "--lift",
        type=positive_int,
        metavar="Z",
        help="size of a circulant; `fold` can be any divisor of it",
    )
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="seed of the search (default 1)"
    )
    add_output(parser, ".qc (a table of shifts), .alist, .mtx or .npz; or for a design .toml")


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    check_place(args.output)

    design = None
    with progress_bar() as show:
        progress = partial(show, "moving block columns")
        if args.length:
            construction = construct(
                args.length, args.rate, args.column_weight, args.lift, args.seed, progress
            )
        else:
            design, construction = page_design(
                args.information_bits,
                args.rate,
                name_from(args.output.stem),
                column_weight=args.column_weight,
                lift=args.lift,
                seed=args.seed,
                progress=progress,
            )

    if design:
        save_design(design, args.output)
    else:
        write_construction(construction, args.output)

    if args.json:
        print_json({"file": str(args.output), **_facts(construction, design)})
    else:
        print_table([], _table_rows(construction, design))
        beside = ", and its matrix beside it" if design else ""
        print(f"wrote {args.output}{beside}")
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    suffix = args.output.suffix
    if args.length and not (args.column_weight and args.lift):
        raise GdbfError("with --length, --column-weight and --lift are required")
    if args.length and suffix.lower() not in CONSTRUCTION_SUFFIXES:
        cause = f"the name must end in one of {', '.join(CONSTRUCTION_SUFFIXES)}"
        if suffix == ".toml":
            cause += "; for a design, give --information-bits"
        raise GdbfError(f"{args.output}: {cause}")
    if args.information_bits and suffix != ".toml":
        raise GdbfError(f"{args.output}: --information-bits writes a design, which ends in .toml")


def _frame_size(construction: Construction, design: Design | None) -> tuple[int, int]:
    """Return the information bits and the length of a frame, which a design shortens."""
    if design:
        return design.framing.k, design.framing.length
    return construction.code.k, construction.code.n


def _facts(construction: Construction, design: Design | None) -> dict[str, Any]:
    k, length = _frame_size(construction, design)
    facts: dict[str, Any] = {
        "n": construction.code.n,
        "m": construction.code.m,
        "k": k,
        "rate": k / length,
        "lift": construction.z,
        "four_cycles": 0,
        "six_cycles": construction.six_cycles,
        "four_cliques": construction.four_cliques,
    }
    if design:
        facts["frame"] = design.framing.sizes()
        facts["settings"] = design.settings()
    return facts


def _table_rows(construction: Construction, design: Design | None) -> list[tuple[str, object]]:
    code = construction.code
    k, length = _frame_size(construction, design)
    block_rows, block_columns = construction.shape
    rows: list[tuple[str, object]] = [
        ("n (bits)", code.n),
        ("m (checks)", code.m),
        ("k", f"{k} (rate {k / length:.4f})"),
        ("blocks", f"{block_rows} x {block_columns}, Z = {construction.z}"),
        ("4-cycles", 0),
        ("6-cycles", construction.six_cycles),
        ("4-cliques", construction.four_cliques),
    ]
    if design:
        rows += [
            ("column weight", code.edges // code.n),
            ("frame", f"{length} bits, with {len(design.shortened)} more shortened"),
            ("fold", design.fold),
        ]
    return rows


def _rate(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        if slash:
            return float(Fraction(int(numerator), int(denominator)))
        return float(text)
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate, such as 0.89 or 5/6") from None
