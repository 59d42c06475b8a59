"""Saying how to read a matrix in raw binary, which does not tell its own shape."""

import codecs
import string

_CONTROL_BYTES = bytes([*range(0x01, 0x09), *range(0x0E, 0x20)])
_BYTES_JUDGED = 2**16

_UNKNOWN = "neither text nor a binary format that gdbf reads here"


def raw_advice(data: bytes) -> str | None:
    """Say how to convert content that could not be read, unless it looks like text."""
    head = data[:_BYTES_JUDGED]
    controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
    digits = len(head) - len(head.translate(None, string.digits.encode()))
    if controls <= digits or head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return None

    if not head.translate(None, b"\0\1"):
        return (
            f"{_UNKNOWN}. If it holds the entries of H, row by row, convert it in Python with "
            '`numpy.save("H.npy", numpy.fromfile(FILE, "uint8").reshape(M, N))`, for M checks on N '
            'bits. Name a wider type if it has one, and give reshape order="F" if MATLAB wrote it'
        )
    return (
        f"{_UNKNOWN}. If it holds packed rows, each filled to whole bytes, convert it in Python "
        'with `numpy.save("H.npy", numpy.unpackbits(numpy.fromfile(FILE, "uint8").reshape(M, -1), '
        'axis=1, count=N))`, for M checks on N bits. Give unpackbits bitorder="little" if the '
        "first bit of a byte is its lowest"
    )
