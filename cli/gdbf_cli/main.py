"""Choosing the command, and turning failures into short messages and exit statuses.

The library is imported only inside the functions that need it, which keeps `gdbf --help` instant.
"""

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from gdbf_cli.commands import COMMANDS
from gdbf_cli.terminal import Outlet, outlets

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141
"""A shell gives the last two statuses to a process that SIGINT or SIGPIPE has ended."""

_OUTPUT_FLAGS = ("output", "junit", "waves", "netlist", "save_failures", "picture")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    with outlets() as stdout:
        try:
            status = _run(arguments, stdout)
            stdout.flush()
            if stdout.failure and status == 0:
                raise stdout.failure
        except KeyboardInterrupt as interrupt:
            print("gdbf: interrupted", file=sys.stderr)
            return getattr(interrupt, "status", _INTERRUPTED)
        except BrokenPipeError:
            return _BROKEN_PIPE
        except MemoryError:
            _show_error("out of memory")
            return _BAD_INPUT
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _show_error(f"{place}{error.strerror or error}")
            return _BAD_INPUT
        return status


def add_arguments(name: str, command: argparse.ArgumentParser) -> None:
    """Import a command's module, and give its parser the arguments and the function to run."""
    module = importlib.import_module(f"gdbf_cli.commands.{name}")
    module.configure(command)
    command.add_argument("--json", action="store_true", help="print one JSON object")
    command.set_defaults(run=module.run)


def _run(arguments: list[str], stdout: Outlet) -> int:
    parser = _parser(chosen_command=arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    args.arguments = arguments
    if args.version:
        from gdbf_model.version import version

        print(f"gdbf {version()}")
        return 0
    if "run" not in args:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    return _run_command(args, stdout)


def _parser(chosen_command: str | None) -> argparse.ArgumentParser:
    """Build the parser. Only the chosen command gets its arguments, so that it starts quickly."""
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
        if name == chosen_command:
            add_arguments(name, command)
    return parser


def _run_command(args: argparse.Namespace, stdout: Outlet) -> int:
    from gdbf_model import GdbfError
    from gdbf_model.files.guard import guarding
    from gdbf_model.interrupts import interruptible

    try:
        with interruptible(), guarding(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            outputs = _named_outputs(args)
            _reserve(outputs)
            # Files are still written when the reader of standard output has left, as `head` does.
            stdout.outlasts_failure = bool(outputs)
            status: int = args.run(args)
    except GdbfError as error:
        _show_error(str(error))
        return _BAD_INPUT
    return status


def _named_outputs(args: argparse.Namespace) -> list[tuple[str, Path]]:
    """List the files that the command is to write, each after the flag that named it."""
    outputs = []
    for name in _OUTPUT_FLAGS:
        flag = "--" + name.replace("_", "-")
        value = getattr(args, name, None)
        paths = value if isinstance(value, list) else [value]
        outputs += [(flag, path) for path in paths if isinstance(path, Path)]
    return outputs


def _reserve(outputs: list[tuple[str, Path]]) -> None:
    """Keep every reader from opening an output, and refuse one that two flags name."""
    from gdbf_model import GdbfError
    from gdbf_model.files.guard import note_output, same_file

    for index, (flag, path) in enumerate(outputs):
        note_output(path)
        for earlier_flag, earlier_path in outputs[:index]:
            if earlier_flag != flag and same_file(path, earlier_path):
                raise GdbfError(f"{path}: named for both {earlier_flag} and {flag}")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gdbf: warning: {message}", file=sys.stderr)


def _show_error(message: str) -> None:
    print(f"gdbf: error: {message}", file=sys.stderr)
