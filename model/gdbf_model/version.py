"""The version of this build. The packaging reads this file alone, so it imports nothing of ours."""

import hashlib
from functools import cache
from pathlib import Path

RELEASE = "0.3.0"

_PACKAGES = ("model", "hw", "sim", "cli")
_SOURCE_SUFFIXES = {".py", ".j2", ".html", ".qc", ".toml"}
_DIGEST_DIGITS = 8


@cache
def version() -> str:
    """Return the release and a digest of the packages' files, such as 0.3.0+s1f3a9c07.

    It needs no git, so a checkout, an sdist and a wheel of the same files agree.
    """
    digest = hashlib.sha256()
    for package in _PACKAGES:
        root = _package_folder(package)
        files = {path.relative_to(root).as_posix(): path for path in root.rglob("[!.]*")}
        for name, path in sorted(files.items()):
            if path.suffix in _SOURCE_SUFFIXES:
                content = path.read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{package}/{name} {len(content)}\n".encode() + content)
    # The letter keeps a digest of digits from being read as a number.
    return f"{RELEASE}+s{digest.hexdigest()[:_DIGEST_DIGITS]}"


def _package_folder(package: str) -> Path:
    """Return a package's folder: beside this one if it is installed, and else in the checkout."""
    model_folder = Path(__file__).resolve().parent
    installed = model_folder.with_name(f"gdbf_{package}")
    if installed.is_dir():
        return installed
    return model_folder.parents[1] / package / installed.name
