"""Reading and writing parity-check matrices. docs/reference/matrices.md describes each format.

`detection` tells a file's format from its content, and calls that format's reader. Each reader
takes a `Reading`, which holds the user's keys and collects how the file was read and what was
assumed. The folder `guessing` finds the matrix in text that follows no defined format.
"""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from gdbf_model.codes.construction import Construction
from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.alist import alist_text
from gdbf_model.files.matrices.detection import read_content
from gdbf_model.files.matrices.keys import new_reading
from gdbf_model.files.matrices.market import market_text
from gdbf_model.files.matrices.numpy_files import npz_bytes
from gdbf_model.files.matrices.plausible import check_information
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.storage import write_file
from gdbf_model.files.text import naming, read_bytes

__all__ = ["alist_text", "read_code", "read_matrix", "write_code", "write_construction"]

_WRITERS: dict[str, Callable[[Code], str | bytes]] = {
    ".alist": lambda code: alist_text(code, plain=True),
    ".mtx": market_text,
    ".npz": npz_bytes,
}
CONSTRUCTION_SUFFIXES = (".qc", *_WRITERS)


def read_code(
    path: str | os.PathLike[str],
    *,
    lift: int | None = None,
    layout: str | None = None,
    variable: str | int | None = None,
    reduce_shifts: str | None = None,
) -> Code:
    """Read the code in a matrix file, whose content tells its format.

    The keywords are the design keys that say what a file leaves open, such as the circulant size Z
    of a base matrix. A warning says what was assumed.
    """
    keys = {"lift": lift, "layout": layout, "variable": variable, "reduce_shifts": reduce_shifts}
    with naming(Path(path)):
        reading = new_reading(keys)
    return read_matrix(Path(path), reading)


def read_matrix(path: Path, reading: Reading) -> Code:
    """Read the code in a matrix file with the keys in `reading`, which records how it was read."""
    data = read_bytes(path)
    try:
        code = read_content(data, reading)
        if not reading.literal:
            check_information(code, reading)
    except GdbfError as error:
        line = f":{error.line}" if isinstance(error, Fault) and error.line else ""
        raise GdbfError(f"{path}{line}: {error}") from None

    for key in ("layout", "variable", "reduce_shifts"):
        if getattr(reading, key) is not None and key not in reading.used:
            raise GdbfError(f"{path}: {key} does not apply: this is {', '.join(reading.described)}")
    if code.m > code.n and not reading.order_stated:
        reading.assumed.append(
            f"assumed that each row is a check, though that gives {code.m} checks on {code.n} bits"
        )
    for assumption in reading.assumed:
        warnings.warn(f"{path}: {assumption}", stacklevel=3)
    return code


def write_code(code: Code, path: str | os.PathLike[str]) -> None:
    """Write H in the format that the extension names: `.alist`, `.mtx` or `.npz`."""
    path = Path(path)
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise GdbfError(f"{path}: the extension chooses the format: use {', '.join(_WRITERS)}")
    write_file(path, writer(code))
    if code.punctured:
        warnings.warn(f"{path}: this format does not record the punctured bits", stacklevel=2)


def write_construction(construction: Construction, path: str | os.PathLike[str]) -> None:
    """Write a constructed code as a table of shifts, `.qc`, or as `.alist`, `.mtx` or `.npz`."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in CONSTRUCTION_SUFFIXES:
        formats = ", ".join(CONSTRUCTION_SUFFIXES)
        raise GdbfError(f"{path}: the extension chooses the format: use {formats}")
    if suffix == ".qc":
        write_file(path, construction.table())
    else:
        write_code(construction.code, path)
