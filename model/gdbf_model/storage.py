"""Writing files so that an interruption never leaves half of one."""

import os
import secrets
from pathlib import Path

import platformdirs

from gdbf_model.errors import GdbfError


def write_file(path: Path, content: str | bytes) -> None:
    """Create or replace `path` in one step, with any missing folders. Text is UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or a pipe must be fed, not replaced.
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".gdbf-{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None


def cache_folder(topic: str) -> Path:
    """The folder for one kind of cached result, under $GDBF_CACHE or the user's cache."""
    root = os.environ.get("GDBF_CACHE") or platformdirs.user_cache_dir("gdbf")
    folder = Path(root).absolute() / topic
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GdbfError(
            f"{folder}: cannot create the cache: {error.strerror}; set GDBF_CACHE to another folder"
        ) from None
    return folder
