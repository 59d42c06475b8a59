"""Reading the JSON files in which gdbf stores its results."""

import json
from pathlib import Path
from typing import Any

from gdbf_model.errors import GdbfError
from gdbf_model.files.text import read_text


def record_kind(path: Path) -> str | None:
    """Return the noun of the record in a file, such as "run", or None if it holds no record."""
    try:
        stored = json.loads(read_text(path))
    except (ValueError, RecursionError):
        return None
    kind = stored.get("kind") if isinstance(stored, dict) else None
    return kind.removeprefix("gdbf ") if isinstance(kind, str) else None


def read_record(
    path: Path, noun: str, version: int, command: str, *, to_update: bool = False
) -> dict[str, Any]:
    """Return the JSON object in a file that `gdbf COMMAND` wrote.

    Its key `kind` must be "gdbf NOUN", and its key `format` must be `version`.
    """
    text = read_text(path, to_update=to_update)
    hint = f"`gdbf {command} -o FILE.json` writes one"
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GdbfError(f"{path}: not a {noun}, for it is not JSON ({error}); {hint}") from None
    if not isinstance(stored, dict) or stored.get("kind") != f"gdbf {noun}":
        raise GdbfError(f"{path}: not a {noun}; {hint}")
    if stored.get("format") != version:
        raise GdbfError(
            f"{path}: format {stored.get('format')!r} is unknown: this gdbf reads format {version}"
        )
    return stored
