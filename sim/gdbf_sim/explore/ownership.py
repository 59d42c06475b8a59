"""Which files in a sweep's folder are an earlier sweep's, and so may be replaced.

A sweep records the digest of each file that it writes. A file with any other content is the user's.
"""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gdbf_model.files.storage import write_file

FORMAT = 1

BEST = "best.toml"
REPORT = "report.html"
JSON = "explore.json"
CSV = "explore.csv"
DESIGNS = "designs"

_DESIGN_FILE = re.compile(rf"{DESIGNS}/(\d+)\.toml")
_RECORD = "work/written.json"
_MARKS = {REPORT: b"error rate against area</title>", CSV: b"number,", JSON: b"gdbf exploration"}
"""What each file contains if a sweep wrote it, for folders that have no record."""


def design_file(number: int) -> str:
    """Return the name of the file that holds the design of a row."""
    return f"{DESIGNS}/{number}.toml"


def is_ours(folder: Path, name: str) -> bool:
    """Return whether a file is absent, or just as a sweep wrote it."""
    path = folder / name
    if not os.path.lexists(path):
        return True
    if not path.is_file():
        return False
    content = path.read_bytes()
    if record := _read_record(folder):
        return _digest(content) in record.get(name, ())

    # The first release kept no record, but its results tell what it wrote.
    results = _json_object(folder / JSON)
    if results.get("kind") != "gdbf exploration":
        return False
    if name == BEST:
        return _is_design_of(results, results.get("best"), content)
    if row := _DESIGN_FILE.fullmatch(name):
        return _is_design_of(results, int(row[1]), content)
    if name in _MARKS:
        return _MARKS[name] in content
    return name.endswith(".png")


def replace_files(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Write the files and record them. Remove any other of `stale` that a sweep wrote."""
    old = {}
    for name in (*files, *stale):
        if (folder / name).exists() and is_ours(folder, name):
            old[name] = [_digest((folder / name).read_bytes())]
    new = {name: [_digest(content)] for name, content in files.items()}

    # If the writing is interrupted, both versions of each file must be known.
    both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
    _write_record(folder, both)
    for name, content in files.items():
        write_file(folder / name, content)
    for name in old.keys() - new.keys():
        (folder / name).unlink()
    _write_record(folder, new)


def _read_record(folder: Path) -> dict[str, Any]:
    """Return the digests that each file may have. A damaged record has none."""
    files = _json_object(folder / _RECORD).get("files")
    if isinstance(files, dict) and all(isinstance(digests, list) for digests in files.values()):
        return files
    return {}


def _write_record(folder: Path, files: Mapping[str, list[str]]) -> None:
    text = json.dumps({"format": FORMAT, "files": files}, sort_keys=True)
    write_file(folder / _RECORD, text + "\n")


def _json_object(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _is_design_of(results: Mapping[str, Any], number: Any, content: bytes) -> bool:
    """Return whether a design file is that of a row of these results, with no comment added."""
    if b"#" in content:
        return False
    try:
        row = results["designs"][number - 1]
        expected = {**results["design"], **row["settings"]}
        written = tomllib.loads(content.decode())
        keys = expected.keys() - {"code", "fabric", "lift"}
        return all(written[key] == expected[key] for key in keys)
    except (ValueError, TypeError, LookupError):
        return False


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
