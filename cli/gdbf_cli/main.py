"""Choosing the command, and turning failures into short messages and exit statuses."""

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gdbf_cli.commands import COMMANDS
from gdbf_cli.terminal import outlets

_OUTPUT_FLAGS = ("output", "junit", "waves", "netlist", "save_failures", "picture")


def add_arguments(name: str, command: argparse.ArgumentParser) -> None:
    """Only the chosen command is imported, so that each starts quickly."""
    module = importlib.import_module(f"gdbf_cli.commands.{name}")
    module.configure(command)
    command.add_argument("--json", action="store_true", help="print one JSON object")
    command.set_defaults(run=module.run)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gdbf",
        description="From an LDPC parity-check matrix to a verified FPGA decoder.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input or a missing tool.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            add_arguments(name, command)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gdbf: warning: {message}", file=sys.stderr)


def _named_outputs(args: argparse.Namespace) -> list[Path]:
    """What the command is to write. No reader may then open it, and no two flags may share it."""
    from gdbf_model import GdbfError
    from gdbf_model.files.guard import note_output, same_file

    named: list[tuple[str, Path]] = []
    for flag in _OUTPUT_FLAGS:
        given = getattr(args, flag, None)
        for path in given if isinstance(given, list) else [given]:
            if isinstance(path, Path):
                note_output(path)
                for other, earlier in named:
                    if other != flag and same_file(path, earlier):
                        both = f"--{other} and --{flag}".replace("_", "-")
                        raise GdbfError(f"{path}: named for both {both}")
                named.append((flag, path))
    return [path for _, path in named]


def _run(arguments: list[str], out: Any) -> int:
    parser = _parser(arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    args.arguments = arguments
    if args.version:
        from gdbf_model.version import version

        print(f"gdbf {version()}")
        return 0
    if "run" not in args:
        parser.print_help(sys.stderr)
        return 2

    from gdbf_model import GdbfError
    from gdbf_model.files.guard import guarding
    from gdbf_model.interrupts import interruptible

    try:
        with interruptible(), guarding(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            # Files are still written when the reader has left, as `head` does.
            out.patient = bool(_named_outputs(args))
            status: int = args.run(args)
    except GdbfError as error:
        print(f"gdbf: error: {error}", file=sys.stderr)
        return 2
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    with outlets() as out:
        try:
            status = _run(list(sys.argv[1:] if argv is None else argv), out)
            out.flush()
            if out.failure and not status:
                raise out.failure
        except KeyboardInterrupt as interrupt:
            print("gdbf: interrupted", file=sys.stderr)
            return getattr(interrupt, "status", 130)
        except BrokenPipeError:
            return 141
        except MemoryError:
            print("gdbf: error: out of memory", file=sys.stderr)
            return 2
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            print(f"gdbf: error: {place}{error.strerror or error}", file=sys.stderr)
            return 2
        return status
