"""`.npz` archives, of NumPy arrays or of one SciPy sparse matrix."""

import io
import zipfile
import zlib
from typing import Any

from gdbf_model.codes.matrix import Code, check_size
from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import parse_npy
from gdbf_model.files.matrices.choice import from_variables
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.numeric import from_array
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.text import MAX_FILE_BYTES

ZIP_MAGIC = b"PK\x03\x04"


def npz_bytes(code: Code) -> bytes:
    """H as `scipy.sparse.save_npz` writes it."""
    from scipy import sparse

    content = io.BytesIO()
    sparse.save_npz(content, code.to_matrix())
    return content.getvalue()


def read_npz(data: bytes, reading: Reading) -> Code:
    """The code in an `.npz` archive."""
    arrays = npz_arrays(data)
    if not {"data", "shape", "format"} <= arrays.keys():
        return from_variables([FileVariable(*named) for named in arrays.items()], reading)
    for name, value in arrays.items():
        if isinstance(value, GdbfError):
            raise Fault(f"array {name!r}: {value}")
    if arrays["shape"].shape != (2,) or arrays["shape"].dtype.kind not in "iu":
        raise Fault("the sparse array is not a matrix: it needs two dimensions")
    m, n = arrays["shape"].tolist()
    check_size(n, m)

    from scipy import sparse

    try:
        matrix = sparse.load_npz(io.BytesIO(data))
    except Exception as error:  # SciPy documents no exception for a damaged file.
        raise Fault(f"the sparse matrix is damaged: {error}") from None
    reading.literal = True
    return from_array(matrix, reading)


def npz_arrays(data: bytes) -> dict[str, Any]:
    """Each array by name, or why it cannot be read. NumPy would allocate what a header claims."""
    arrays: dict[str, Any] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > MAX_FILE_BYTES:
                raise Fault(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
            for member in members:
                with archive.open(member) as file:
                    content = file.read(member.file_size)
                name = member.filename.removesuffix(".npy")
                try:
                    arrays[name] = parse_npy(content)
                except GdbfError as error:
                    arrays[name] = error
    except Fault:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise Fault("the archive is damaged or truncated") from None
    if not arrays:
        raise Fault("a zip archive without NumPy arrays; unpack it, or save a spreadsheet as CSV")
    return arrays
