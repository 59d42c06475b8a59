"""MATLAB `.mat` files, versions 4 to 7.

SciPy reads them, but trusts each type and size that it meets, so those are checked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.choice import from_variables
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.text import MAX_FILE_BYTES

_HEADER_BYTES = 128
_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_DAMAGED = "the MAT-file is damaged or truncated"


def is_mat(data: bytes) -> bool:
    """Whether the content begins as a MAT-file does."""
    return data[124:_HEADER_BYTES] in (*_ORDERS, b"\x00\x02IM") or _is_version_4(data)


def _is_version_4(data: bytes) -> bool:
    if len(data) < 22:
        return False
    for order, machine in (("<", 0), (">", 10)):
        kind, rows, columns, imaginary, name = struct.unpack_from(f"{order}5I", data)
        if kind // 100 == machine and imaginary < 2 <= name <= 64 and rows * columns < len(data):
            return True
    return False


def read_mat(data: bytes, reading: Reading) -> Code:
    """The code in a MAT-file, which may hold other variables."""
    return from_variables([FileVariable(*named) for named in mat_variables(data).items()], reading)


def mat_variables(data: bytes) -> dict[str, Any]:
    """Each array by name. What is no array is described in words."""
    variables: dict[str, Any] = {}
    if _is_version_4(data):
        variables.update(_load(data))
    elif order := _ORDERS.get(data[124:_HEADER_BYTES]):
        try:
            for body in _matrices(memoryview(data)[_HEADER_BYTES:], order):
                kind = _checked_class(body, order)
                if kind in (_CELL, _STRUCT, _TEXT, _SPARSE, *_NUMERIC):
                    tag = struct.pack(f"{order}2I", _MATRIX, len(body))
                    variables.update(_load(data[:_HEADER_BYTES] + tag + body))
        except (struct.error, zlib.error, RecursionError):
            raise Fault(_DAMAGED) from None
    else:
        raise Fault("a version 7.3 MAT-file, which is HDF5: save it again with save(..., '-v7')")
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each data element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        start, room = at + 8, size if kind == _COMPRESSED else size + -size % 8
        if kind >> 16:  # Up to four bytes are packed into the tag.
            kind, size, start, room = kind & 0xFFFF, kind >> 16, at + 4, 4
        if size > room or start + size > len(data):
            raise Fault(_DAMAGED)
        yield kind, data[start : start + size]
        at = start + room


def _matrices(data: memoryview, order: str) -> Iterator[memoryview]:
    unpacked = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            kind, size = struct.unpack(f"{order}2I", zlib.decompressobj().decompress(body, 8))
            if (unpacked := unpacked + size) > MAX_FILE_BYTES:
                raise Fault(
                    f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB; "
                    "save H alone, as a sparse matrix"
                )
            stream = zlib.decompressobj()
            body = memoryview(stream.decompress(body, size + 16))[8:]
            if not stream.eof:
                raise Fault(_DAMAGED)
        if kind != _MATRIX:
            raise Fault(_DAMAGED)
        yield body


def _checked_class(body: memoryview, order: str) -> int:
    """The array's class, or 0 if it is empty or holds something that no matrix is kept in."""
    parts = list(_elements(body, order))
    if not parts:
        return 0
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, imaginary = flags & 0xFF, flags >> 11 & 1
    if kind > _NUMERIC[-1]:
        return 0
    if len(parts) < 3 or len(parts[0][1]) != 8:
        raise Fault(_DAMAGED)
    size = math.prod(struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1]))
    if kind != _SPARSE and size > len(body):
        raise Fault(_DAMAGED)
    has_children = kind in (_CELL, _STRUCT, 3)
    if not has_children and len(parts) != (6 if kind == _SPARSE else 4) + imaginary:
        raise Fault(_DAMAGED)
    for part, content in parts:
        if part == _MATRIX and has_children:
            kind = kind if not content or _checked_class(content, order) else 0
        elif part not in _PLAIN_TYPES:
            raise Fault(_DAMAGED)
    return int(kind)


def _load(data: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    file: Any = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(file)
    except Exception:  # SciPy documents no exception for a damaged file.
        raise Fault(_DAMAGED) from None
    for name, value in loaded.items():
        if not name.startswith("__"):
            yield from _fields(name, value)


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A variable, or a structure's fields as `code.H`, or a cell array's matrices as `H{2}`."""
    kind = value.dtype.kind if hasattr(value, "dtype") else ""
    if kind == "V" and value.dtype.names:
        for number, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names:
                yield from _fields(f"{name}{f'({number})' * (value.size > 1)}.{field}", item[field])
    elif kind == "O":
        shape = " x ".join(map(str, value.shape))
        yield name, f"a {shape} cell array; save it as a numeric matrix, with -1 for an empty block"
        for number, item in enumerate(value.ravel(order="F"), 1):
            if min(getattr(item, "shape", ()), default=0) > 1:
                yield from _fields(f"{name}{{{number}}}", item)
    else:
        yield name, "text" if kind == "U" else value
