"""MATLAB `.mat` files, versions 4 to 7.

SciPy reads them, but trusts each type and size that it meets, so those are checked first. From
version 5 on, a file is a header and then data elements, each a tag with its type and size, and then
its content. A variable is an element of the type `_MATRIX`, perhaps compressed, whose content is
again elements: its flags with its class, its dimensions, its name, and its values or its children.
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
from gdbf_model.files.text import MAX_FILE_BYTES, MAX_FILE_MIB

_HEADER_BYTES = 128
_VERSION_MARK = slice(124, _HEADER_BYTES)
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
"""The mark of versions 5 to 7 gives the byte order, here as `struct` writes it."""
_VERSION_7_3 = b"\x00\x02IM"
_TAG_BYTES = 8
_SHORTEST_VERSION_4 = 22

# The types of data elements.
_MATRIX = 14
_COMPRESSED = 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}

# The classes of arrays. MATLAB has no class 0, so that stands here for an array to leave out.
_SKIPPED = 0
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_TEXT = 4
_SPARSE = 5
_NUMERIC = range(6, 16)
_LOADED_CLASSES = (_CELL, _STRUCT, _TEXT, _SPARSE, *_NUMERIC)
_CLASS_MASK = 0xFF
_COMPLEX_FLAG = 1 << 11

_DAMAGED = "the MAT-file is damaged or truncated"


def is_mat(data: bytes) -> bool:
    """Tell whether the content begins as a MAT-file does."""
    mark = data[_VERSION_MARK]
    return mark in _BYTE_ORDERS or mark == _VERSION_7_3 or _is_version_4(data)


def _is_version_4(data: bytes) -> bool:
    """Tell whether the content begins with a sane variable header, as version 4 has no mark."""
    if len(data) < _SHORTEST_VERSION_4:
        return False
    # The thousands of the type give the byte order, and its hundreds are always 0.
    for order, type_hundreds in (("<", 0), (">", 10)):
        kind, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", data)
        if (
            kind // 100 == type_hundreds
            and imaginary in (0, 1)
            and 2 <= name_bytes <= 64
            and rows * columns < len(data)
        ):
            return True
    return False


def read_mat(data: bytes, reading: Reading) -> Code:
    """Read the code in a MAT-file, which may hold other variables."""
    variables = [FileVariable(name, value) for name, value in mat_variables(data).items()]
    return from_variables(variables, reading)


def mat_variables(data: bytes) -> dict[str, Any]:
    """Return each array of a MAT-file by name. What is no array is described in words."""
    if _is_version_4(data):
        return dict(_load(data))
    order = _BYTE_ORDERS.get(data[_VERSION_MARK])
    if order is None:
        raise Fault("a version 7.3 MAT-file, which is HDF5: save it again with save(..., '-v7')")

    variables: dict[str, Any] = {}
    try:
        for content in _matrices(memoryview(data)[_HEADER_BYTES:], order):
            if _checked_class(content, order) in _LOADED_CLASSES:
                # SciPy gets a file of this variable alone, and so sees nothing unchecked.
                tag = struct.pack(f"{order}2I", _MATRIX, len(content))
                variables.update(_load(data[:_HEADER_BYTES] + tag + content))
    except (struct.error, zlib.error, RecursionError):
        raise Fault(_DAMAGED) from None
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each data element."""
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, place)
        small_size = kind >> 16
        if small_size:  # Up to four bytes take the second half of the tag.
            kind &= 0xFFFF
            size = small_size
            start = place + _TAG_BYTES // 2
            end = place + _TAG_BYTES
        else:
            start = place + _TAG_BYTES
            padding = 0 if kind == _COMPRESSED else -size % _TAG_BYTES
            end = start + size + padding
        if start + size > min(end, len(data)):
            raise Fault(_DAMAGED)
        yield kind, data[start : start + size]
        place = end


def _matrices(data: memoryview, order: str) -> Iterator[memoryview]:
    """Yield the content of each variable, unpacked if it is compressed."""
    unpacked_bytes = 0
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(content, _TAG_BYTES)
            kind, size = struct.unpack(f"{order}2I", inner_tag)
            unpacked_bytes += size
            if unpacked_bytes > MAX_FILE_BYTES:
                raise Fault(
                    f"unpacks to more than the limit of {MAX_FILE_MIB} MiB; "
                    "save H alone, as a sparse matrix"
                )
            stream = zlib.decompressobj()
            element = stream.decompress(content, size + 2 * _TAG_BYTES)  # With tag and padding.
            if not stream.eof:
                raise Fault(_DAMAGED)
            content = memoryview(element)[_TAG_BYTES:]
        if kind != _MATRIX:
            raise Fault(_DAMAGED)
        yield content


def _checked_class(content: memoryview, order: str) -> int:
    """Check an array's structure, and return its class.

    That is `_SKIPPED` if the array is empty, or holds something that no matrix is kept in.
    """
    elements = list(_elements(content, order))
    if not elements:
        return _SKIPPED
    _, flag_bytes = elements[0]
    (flags,) = struct.unpack_from(f"{order}I", flag_bytes)
    array_class: int = flags & _CLASS_MASK
    if array_class > _NUMERIC[-1]:
        return _SKIPPED
    if len(elements) < 3 or len(flag_bytes) != 8:
        raise Fault(_DAMAGED)

    _, shape_bytes = elements[1]
    shape = struct.unpack(f"{order}{len(shape_bytes) // 4}I", shape_bytes)
    if array_class != _SPARSE and math.prod(shape) > len(content):
        raise Fault(_DAMAGED)
    has_children = array_class in (_CELL, _STRUCT, _OBJECT)
    if not has_children and len(elements) != _element_count(flags):
        raise Fault(_DAMAGED)

    for kind, child in elements:
        if kind == _MATRIX and has_children:
            if child and _checked_class(child, order) == _SKIPPED:
                array_class = _SKIPPED
        elif kind not in _PLAIN_TYPES:
            raise Fault(_DAMAGED)
    return array_class


def _element_count(flags: int) -> int:
    """Return the number of elements in an array that has no children."""
    count = 4  # The flags, the dimensions, the name and the real values.
    if (flags & _CLASS_MASK) == _SPARSE:
        count += 2  # The row indices and the column pointers.
    if flags & _COMPLEX_FLAG:
        count += 1
    return count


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
            yield from _flattened(name, value)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield a variable, a structure's fields as `code.H`, or a cell array's matrices as `H{2}`."""
    kind = value.dtype.kind if hasattr(value, "dtype") else ""
    if kind == "V" and value.dtype.names:
        for number, structure in enumerate(value.ravel(order="F"), 1):
            prefix = f"{name}({number})" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _flattened(f"{prefix}.{field}", structure[field])
    elif kind == "O":
        shape = " x ".join(map(str, value.shape))
        yield name, f"a {shape} cell array; save it as a numeric matrix, with -1 for an empty block"
        for number, cell in enumerate(value.ravel(order="F"), 1):
            shortest_side = min(getattr(cell, "shape", ()), default=0)
            if shortest_side > 1:
                yield from _flattened(f"{name}{{{number}}}", cell)
    elif kind == "U":
        yield name, "text"
    else:
        yield name, value
