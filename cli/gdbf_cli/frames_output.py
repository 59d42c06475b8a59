"""Where `encode` and `decode` put their frames."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from json import dumps
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames.writing import OUTPUT_FORMS, Writer, frames_writer, output_form
from gdbf_model.files.storage import check_place, replacing


def add_output_flags(parser: argparse.ArgumentParser, what: str) -> None:
    """Add -o and --output-format."""
    text = f"write {what} to this file, or with - to standard output"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=text)
    parser.add_argument(
        "--output-format",
        choices=OUTPUT_FORMS,
        help="bytes has one bit a byte, and packed eight with the first highest "
        "(default: what the name says, such as .npy or .u8, or else text)",
    )


class FramesOutput(ExitStack):
    """The frames of -o. Its file is replaced when the block ends well, if any were written."""

    def __init__(self, args: argparse.Namespace, *, stream: bool = False) -> None:
        super().__init__()
        self._path, self._stream = args.output, stream
        self.wanted = bool(args.output or args.output_format)
        self.piped = self.wanted and str(args.output or "-") in ("-", "/dev/stdout")
        """Whether the frames take standard output, which then carries nothing else."""
        self.form: str = args.output_format or output_form(args.output or Path())
        self._writer: Writer | None = None
        if not self.piped:
            check_place(args.output)
        elif args.json:
            raise GdbfError("--json takes standard output, so give the frames a file with -o")
        elif self.form not in ("text", "packed-hex") and sys.stdout.isatty():
            raise GdbfError(f"--output-format {self.form} is not for a terminal; give -o FILE")

    def write(self, rows: Bits, comments: Sequence[str | None] = ()) -> None:
        if self._writer is None:
            file = sys.stdout.buffer if self.piped else self.enter_context(replacing(self._path))
            self._writer = self.enter_context(frames_writer(file, self.form, stream=self._stream))
        self._writer.write(rows, comments)
        if self.piped:
            sys.stdout.buffer.flush()


class JsonFrames:
    """The JSON object of a command that lists frames. They wait on disk until all is done."""

    def __init__(self) -> None:
        self._spool = tempfile.SpooledTemporaryFile(1 << 24, "w+")  # noqa: SIM115
        self._separator = ""

    def add(self, frame: Mapping[str, Any]) -> None:
        self._spool.write(self._separator + dumps(frame))
        self._separator = ", "

    def print(self, **others: Any) -> None:
        with self._spool as spool:
            spool.seek(0)
            print('{"frames": [', end="")
            shutil.copyfileobj(spool, sys.stdout)
        print("]" + "".join(f', "{key}": {dumps(value)}' for key, value in others.items()) + "}")
