"""Lifting a base matrix of circulant shifts."""

import re
from collections.abc import Iterable, Sequence

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.files.matrices.reading import Fault, check_header, whole_number
from gdbf_model.files.text import quoted


def lifted(
    rows: Iterable[tuple[int, Sequence[str]]],
    shape: tuple[int, int],
    z: int,
    punctured: Sequence[int] = (),
) -> Code:
    """The code of a base matrix, given as rows of cells, each with its line number or 0."""
    m, n = shape[0] * z, shape[1] * z
    check_header(0, n, m)
    blocks = []
    for row, (line, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            blocks += [(row, column, shift) for shift in _shifts(cell, z, line)]
        check_header(line, n, m, len(blocks) * z)
    return lift_blocks(blocks, shape, z, punctured)


def lift_needed(value: str, place: str, line: int = 0) -> Fault:
    """The refusal of a matrix without Z that holds more than 0 and 1."""
    return Fault(
        f"{place} is {value}, not 0 or 1: a quasi-cyclic base matrix needs its circulant size, "
        "`lift` (--set lift=Z), and a non-binary code is not supported",
        line,
    )


def is_block(cell: str) -> bool:
    """Whether a cell could be an entry of a base matrix."""
    return _is_empty(cell) or all(whole_number(part) is not None for part in _parts(cell))


def _is_empty(cell: str) -> bool:
    return cell in ("-1", "-", "--", "\N{EM DASH}") or (whole_number(cell) or 0) < 0


def _parts(cell: str) -> list[str]:
    return re.split(r"(?<=\d)[&+/]", cell)


def _shifts(cell: str, z: int, line: int) -> list[int]:
    if _is_empty(cell):
        return []
    shifts: dict[int, None] = {}
    for part in _parts(cell):
        shift = whole_number(part)
        if shift is None or shift < 0:
            raise Fault(f"{quoted(cell)} is neither a shift nor an empty block", line)
        if shift >= z:
            raise Fault(
                f"the shift {shift} is out of range for Z = {z}; check `lift`, or reduce the "
                "shifts as the code's standard says (some scale them, some take them modulo Z)",
                line,
            )
        if shift in shifts:
            raise Fault(f"the block {quoted(cell)} holds the shift {shift} twice", line)
        shifts[shift] = None
    return list(shifts)
