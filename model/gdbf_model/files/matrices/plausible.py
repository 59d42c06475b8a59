"""Refusing a reading that is possible, but that nobody can have meant."""

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.reading import Fault, Reading

_TOY_BITS = 8
"""A code of up to this many bits may be anybody's example, and is never refused."""


def has_no_information(code: Code) -> bool:
    """Tell whether H leaves next to no information bits, as the transpose of a real one does."""
    if code.m < code.n or code.n <= _TOY_BITS:
        return False
    # The dependent checks of a real H are the information bits of its transpose.
    few_bits = max(2, code.n // 20) if code.m > code.n else 0
    try:
        return code.k <= few_bits
    except GdbfError:  # The rank is too costly to find.
        return False


def check_information(code: Code, reading: Reading) -> None:
    """Refuse a code with next to no information bits, and say what the file may be."""
    if has_no_information(code):
        raise Fault(
            f"{code.m} checks on {code.n} bits leave next to no information bits (k = {code.k}). "
            f"It was read as {'; '.join(reading.described)}. {_advice(reading)}. If you do mean "
            "this matrix, give it as MatrixMarket, or as an alist with the line `# columns first`"
        )


def _advice(reading: Reading) -> str:
    if reading.layout == "rows":
        return "Try --set layout=columns"
    if reading.layout == "columns":
        return "Try --set layout=rows"
    if "a base matrix" in reading.described:
        return (
            "A line must hold a whole block row. If each holds the shifts of one block, write a "
            ".qc file: the header `cols rows Z`, then a line for each block row, with a block's "
            "shifts joined as in 3&7. If each is a block column, transpose the table"
        )
    if any("list of edges" in phrase for phrase in reading.described):
        return "If each edge's bit comes first, add the heading `bit,check`"
    return "If this is the transpose of H, save H itself"
