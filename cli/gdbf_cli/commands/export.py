"""gdbf export"""

import argparse

from gdbf_cli.arguments import add_design, add_output, overrides
from gdbf_cli.output import print_json
from gdbf_cli.unused import warn_of_keys
from gdbf_model import load_design, write_code
from gdbf_model.design.keys import DECLARED


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_output(parser, ".alist, .mtx (MatrixMarket) or .npz (SciPy)")


def run(args: argparse.Namespace) -> int:
    code = load_design(args.design, **overrides(args)).code
    warn_of_keys(args, DECLARED, "the file holds the whole matrix, and nothing else")
    write_code(code, args.output)
    if args.json:
        print_json({"file": str(args.output), "n": code.n, "m": code.m, "edges": code.edges})
    else:
        print(f"wrote {args.output}: {code.m} checks on {code.n} bits, {code.edges} edges")
    return 0
