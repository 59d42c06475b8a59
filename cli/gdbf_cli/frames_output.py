"""Where `encode` and `decode` put their frames."""

import argparse
import json
import shutil
import sys
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames.markers import with_marker
from gdbf_model.files.frames.writing import (
    CADU,
    OUTPUT_FORMS,
    BitWriter,
    frames_writer,
    output_form,
)
from gdbf_model.files.storage import check_place, replacing

_STANDARD_OUTPUT_NAMES = ("-", "/dev/stdout")
_READABLE_FORMS = ("text", "packed-hex")
_JSON_MEMORY_BYTES = 1 << 24


def add_output_flags(parser: argparse.ArgumentParser, what: str) -> None:
    """Add -o and --output-format."""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=f"write {what} to this file, or with - to standard output",
    )
    parser.add_argument(
        "--output-format",
        choices=(*OUTPUT_FORMS, CADU),
        help="bytes has one bit a byte, and packed eight with the first highest; cadu is packed, "
        "with the marker before each frame (default: what the name says, such as .npy or .u8, or "
        "else text)",
    )


class FramesOutput(ExitStack):
    """The frames of -o. Its file is replaced when the block ends well, if any were written.

    `marker` goes before each frame of the form `cadu`. The rows of a `stream` have their markers.
    """

    def __init__(
        self, args: argparse.Namespace, *, marker: Bits | None = None, stream: bool = False
    ) -> None:
        super().__init__()
        self._path: Path = args.output or Path("-")
        self._stream = stream
        self._writer: BitWriter | None = None
        self.wanted = bool(args.output or args.output_format)
        """Whether either flag was given. If not, the command prints the frames itself."""
        self.piped = self.wanted and str(self._path) in _STANDARD_OUTPUT_NAMES
        """Whether the frames take standard output, which then carries nothing else."""
        self.form: str = args.output_format or output_form(self._path)
        self._marker = marker if self.form == CADU else None

        if not self.piped:
            check_place(args.output)
        elif args.json:
            raise GdbfError("--json takes standard output, so give the frames a file with -o")
        elif self.form not in _READABLE_FORMS and sys.stdout.isatty():
            raise GdbfError(f"--output-format {self.form} is not for a terminal; give -o FILE")
        if self._path.suffix.lower() == ".cadu" and not args.output_format and not stream:
            warnings.warn(
                f"{self._path}: its frames are written without markers; "
                "--output-format cadu puts one before each",
                stacklevel=1,
            )

    @property
    def name(self) -> str:
        """What messages call the output."""
        return "standard output" if self.piped else str(self._path)

    def write(self, rows: Bits, comments: Sequence[str | None] = ()) -> None:
        """Write more frames. In text, each of the `comments` goes above its frame."""
        if self._writer is None:
            file = sys.stdout.buffer if self.piped else self.enter_context(replacing(self._path))
            form = "packed" if self.form == CADU else self.form
            self._writer = self.enter_context(frames_writer(file, form, stream=self._stream))
        if self._marker is not None:
            rows = with_marker(self._marker, rows)
        self._writer.write(rows, comments)
        if self.piped:
            sys.stdout.buffer.flush()


class JsonFrames:
    """The JSON object of a command that lists frames.

    The frames wait until all is done, so that an error leaves no half of an object. When they are
    many, they wait on disk.
    """

    def __init__(self) -> None:
        self._spool = tempfile.SpooledTemporaryFile(_JSON_MEMORY_BYTES, "w+")  # noqa: SIM115
        self._separator = ""

    def add(self, frame: Mapping[str, Any]) -> None:
        self._spool.write(self._separator + json.dumps(frame))
        self._separator = ", "

    def print(self, **other_keys: Any) -> None:
        """Print the object, with any other keys after its frames."""
        print('{"frames": [', end="")
        with self._spool as spool:
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
        print("]", end="")
        for key, value in other_keys.items():
            print(f', "{key}": {json.dumps(value)}', end="")
        print("}")
