"""Choosing the command, and turning failures into short messages and exit statuses."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from gdbf_cli.commands import COMMANDS


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gdbf",
        description="From an LDPC parity-check matrix to a verified, fully parallel FPGA decoder.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input or a missing tool.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"gdbf_cli.commands.{name}")
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gdbf: warning: {message}", file=sys.stderr)


def _run(arguments: list[str]) -> int:
    parser = _parser(arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    args.arguments = arguments
    if args.version:
        from importlib.metadata import version

        print(f"gdbf {version('gdbf')}")
        return 0
    if "run" not in args:
        parser.print_help(sys.stderr)
        return 2

    from gdbf_model import GdbfError

    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = args.run(args)
        sys.stdout.flush()
    except GdbfError as error:
        print(f"gdbf: error: {error}", file=sys.stderr)
        return 2
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("gdbf: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"gdbf: error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
