"""The one place where users' text files become strings."""

from pathlib import Path

from gdbf_model.errors import GdbfError


def read_text(path: Path) -> str:
    """The file's text, with any byte-order mark dropped and every line ending a newline."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise GdbfError(f"{path}: cannot read: {error.strerror}") from None
