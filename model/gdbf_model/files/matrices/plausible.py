"""Refusing a reading that is possible, but that nobody can have meant."""

from contextlib import suppress

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.reading import Fault, Reading

_TOY_BITS = 8


def has_no_information(code: Code) -> bool:
    """Whether H leaves next to no information bits, as the transpose of a real one does."""
    if code.m < code.n or code.n <= _TOY_BITS:
        return False
    with suppress(GdbfError):  # The rank may be too costly to find.
        return code.k <= (max(2, code.n // 20) if code.m > code.n else 0)
    return False


def check_information(code: Code, reading: Reading) -> None:
    """Refuse a code with next to no information bits, and say what the file may be."""
    if not has_no_information(code):
        return
    if reading.layout in ("rows", "columns"):
        advice = f"Try --set layout={'rows' if reading.layout == 'columns' else 'columns'}"
    elif "a base matrix" in reading.described:
        advice = (
            "A line must hold a whole block row. If each holds the shifts of one block, write a "
            ".qc file: the header `cols rows Z`, then a line for each block row, with a block's "
            "shifts joined as in 3&7. If each is a block column, transpose the table"
        )
    elif any("list of edges" in part for part in reading.described):
        advice = "If each edge's bit comes first, add the heading `bit,check`"
    else:
        advice = "If this is the transpose of H, save H itself"
    raise Fault(
        f"{code.m} checks on {code.n} bits leave next to no information bits (k = {code.k}). It "
        f"was read as {'; '.join(reading.described)}. {advice}. If you do mean this matrix, "
        "give it as MatrixMarket, or as an alist with the line `# columns first`"
    )
