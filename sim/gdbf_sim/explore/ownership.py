"""Which files in a sweep's folder are an earlier sweep's, and so may be replaced."""

import hashlib
import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gdbf_model.files.storage import write_file

FORMAT = 1
BEST, REPORT, JSON, CSV = "best.toml", "report.html", "explore.json", "explore.csv"

_RECORD = "work/written.json"
_MARKS = {REPORT: b"error rate against area</title>", CSV: b"number,", JSON: b"gdbf exploration"}


def is_ours(folder: Path, name: str) -> bool:
    """Whether a file is absent, or just as a sweep wrote it."""
    path = folder / name
    if not os.path.lexists(path):
        return True
    if not path.is_file():
        return False
    content = path.read_bytes()
    if recorded := _record(folder):
        return _digest(content) in recorded.get(name, ())
    # The first release kept no record, but its results tell what it wrote.
    earlier = _loaded(folder / JSON)
    if earlier.get("kind") != "gdbf exploration":
        return False
    return _is_best(content, earlier) if name == BEST else _MARKS.get(name, b"") in content


def replace_files(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Write the files and record them, and remove those of `stale` that are ours."""
    ours = [name for name in (*files, *stale) if (folder / name).exists() and is_ours(folder, name)]
    after = {name: [_digest(content)] for name, content in files.items()}
    # After an interruption, both versions of a file are known.
    before = {name: [_digest((folder / name).read_bytes())] for name in ours}
    _write_record(folder, {x: before.get(x, []) + after.get(x, []) for x in {*before, *after}})
    for name, content in files.items():
        write_file(folder / name, content)
    for name in set(ours) - set(files):
        (folder / name).unlink()
    _write_record(folder, after)


def _record(folder: Path) -> dict[str, Any]:
    files = _loaded(folder / _RECORD).get("files")
    return files if isinstance(files, dict) and all(type(x) is list for x in files.values()) else {}


def _write_record(folder: Path, files: Mapping[str, list[str]]) -> None:
    text = json.dumps({"format": FORMAT, "files": files}, sort_keys=True)
    write_file(folder / _RECORD, text + "\n")


def _loaded(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}


def _is_best(content: bytes, earlier: Mapping[str, Any]) -> bool:
    with suppress(ValueError, TypeError, LookupError):
        expected = {**earlier["design"], **earlier["designs"][earlier["best"] - 1]["settings"]}
        found = tomllib.loads(content.decode())
        keys = expected.keys() - {"code", "fabric", "lift"}
        return b"#" not in content and all(found[key] == expected[key] for key in keys)
    return False


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
