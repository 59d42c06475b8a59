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
from gdbf_model.files.text import MAX_FILE_BYTES, MAX_FILE_MIB

ZIP_MAGIC = b"PK\x03\x04"
_SPARSE_ARRAYS = {"data", "shape", "format"}
"""SciPy saves arrays of these names for every kind of sparse matrix."""


def npz_bytes(code: Code) -> bytes:
    """Return H as `scipy.sparse.save_npz` writes it."""
    from scipy import sparse

    content = io.BytesIO()
    sparse.save_npz(content, code.to_matrix())
    return content.getvalue()


def read_npz(data: bytes, reading: Reading) -> Code:
    """Read the code in an `.npz` archive."""
    arrays = npz_arrays(data)
    if not arrays.keys() >= _SPARSE_ARRAYS:
        variables = [FileVariable(name, value) for name, value in arrays.items()]
        return from_variables(variables, reading)
    _check_sparse_arrays(arrays)

    from scipy import sparse

    try:
        matrix = sparse.load_npz(io.BytesIO(data))
    except Exception as error:  # SciPy documents no exception for a damaged file.
        raise Fault(f"the sparse matrix is damaged: {error}") from None
    reading.literal = True
    return from_array(matrix, reading)


def _check_sparse_arrays(arrays: dict[str, Any]) -> None:
    """Refuse what SciPy must not load: an array that is damaged, or a shape past the limits."""
    for name, value in arrays.items():
        if isinstance(value, GdbfError):
            raise Fault(f"array {name!r}: {value}")
    shape = arrays["shape"]
    if shape.shape != (2,) or shape.dtype.kind not in "iu":
        raise Fault("the sparse array is not a matrix: it needs two dimensions")
    m, n = shape.tolist()
    check_size(n, m)


def npz_arrays(data: bytes) -> dict[str, Any]:
    """Return each array of an archive by name, or the error that says why it cannot be read.

    NumPy's own loader would allocate whatever a header claims.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = _arrays_in(archive)
    except Fault:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise Fault("the archive is damaged or truncated") from None
    if not arrays:
        raise Fault("a zip archive without NumPy arrays; unpack it, or save a spreadsheet as CSV")
    return arrays


def _arrays_in(archive: zipfile.ZipFile) -> dict[str, Any]:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise Fault(f"unpacks to more than the limit of {MAX_FILE_MIB} MiB")

    arrays: dict[str, Any] = {}
    for member in members:
        with archive.open(member) as file:
            content = file.read(member.file_size)
        name = member.filename.removesuffix(".npy")
        try:
            arrays[name] = parse_npy(content)
        except GdbfError as error:
            arrays[name] = error
    return arrays
