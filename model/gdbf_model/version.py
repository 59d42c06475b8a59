"""The version of this build. The packaging reads this file alone, so it imports nothing of ours."""

import hashlib
from functools import cache
from pathlib import Path

RELEASE = "0.3.0"

_PACKAGES = ("model", "hw", "sim", "cli")
_SOURCES = {".py", ".j2", ".html", ".qc", ".toml"}


@cache
def version() -> str:
    """The release and a digest of the packages' files, such as 0.3.0+s1f3a9c07.

    It needs no git, so a checkout, an sdist and a wheel of the same files agree.
    """
    digest, here = hashlib.sha256(), Path(__file__).resolve().parent
    for package in _PACKAGES:
        installed = here.with_name(f"gdbf_{package}")
        root = installed if installed.is_dir() else here.parents[1] / package / installed.name
        files = {path.relative_to(root).as_posix(): path for path in root.rglob("[!.]*")}
        for name, path in sorted(files.items()):
            if path.suffix in _SOURCES:
                content = path.read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{package}/{name} {len(content)}\n".encode() + content)
    # The letter keeps a digest of digits from being read as a number.
    return f"{RELEASE}+s{digest.hexdigest()[:8]}"
