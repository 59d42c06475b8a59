"""Lifting a base matrix of circulant shifts."""

import re
from collections.abc import Iterable, Iterator, Sequence

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.files.matrices.reading import Fault, Reading, Size, check_header, whole_number
from gdbf_model.files.text import quoted

Z_NAME = (
    r"(?i:z|z[_ ]?[cf]|z[_ ]?(?:factor|size)|lift(?:ing)?(?:[_ ]?(?:size|factor))?"
    r"|circulant(?:[_ ]?size)?|(?:qc_)?expansion(?:[_ ]?factor)?"
    r"|sub[-_ ]?(?:matrix|block)[_ ]?size)"
)
"""What people call the circulant size."""

_EMPTY = {"-1", "-", "--", "\N{EM DASH}", "nan", "na", "none", "null", "inf", "-inf"}

Block = tuple[int, int, int, str]
"""A line number or 0, a block row, a block column, and the cell that holds its shifts."""


def lifted(
    blocks: Iterable[Block], shape: tuple[int, int], reading: Reading, punctured: Sequence[int] = ()
) -> Code:
    """The code of a base matrix, whose Z is `lift` or else the file's."""
    z, origin = _sizes(reading)
    m, n = shape[0] * z, shape[1] * z
    check_header(0, n, m)
    found: dict[tuple[int, int, int], None] = {}
    for line, row, column, cell in blocks:
        for given in _shifts(cell, line):
            shift = given % z if reading.reduce_shifts == "modulo" else given * z // origin
            if shift >= z:
                raise Fault(
                    f"the shift {given} is out of range for Z = {origin}; check `lift`, or follow "
                    "the code's standard with --set reduce_shifts=modulo (5G NR) or "
                    "reduce_shifts=scale:96 (most of 802.16e)",
                    line,
                )
            if (row, column, shift) in found:
                raise Fault(f"the block {quoted(cell)} holds the shift {shift} twice", line)
            found[row, column, shift] = None
        check_header(line, n, m, len(found) * z)
    # An array code has zeros all along its first row and column.
    zeros = sum(1 for row, column, shift in found if row and column and not shift)
    if len(found) == shape[0] * shape[1] and zeros > max((shape[0] - 1) * (shape[1] - 1) / 2, 5):
        reading.assumed.append(
            "assumed that each 0 is a block with the shift 0; write an empty block as -1"
        )
    source = "`lift`" if reading.lift else "the file"
    reading.described.append(f"{shape[0]} x {shape[1]} blocks, with Z = {z} from {source}")
    if reading.reduce_shifts:
        how = f"scaled from Z = {origin}" if reading.reduce_shifts == "scale" else "modulo Z"
        reading.described.append(f"shifts {how}")
    reading.used |= {"lift", "reduce_shifts"}
    return lift_blocks(list(found), shape, z, punctured)


def blocks_of(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Block]:
    """The blocks of rows of cells, each with its line number."""
    for row, (line, cells) in enumerate(rows):
        yield from ((line, row, column, cell) for column, cell in enumerate(cells) if cell != "-1")


def state_size(size: Size, reading: Reading) -> None:
    """Take the Z of a table's own header."""
    if reading.size and reading.size.firm and reading.size.z != size.z:
        raise Fault(f"this gives Z = {size.z}, but the file also has {reading.size.z}", size.line)
    reading.size = size


def _sizes(reading: Reading) -> tuple[int, int]:
    """The Z to lift by, and the Z that the shifts were written for."""
    size = reading.size
    z = reading.lift or (size and size.z)
    if not z:
        raise Fault("a base matrix needs its circulant size, `lift` (--set lift=Z)")
    if reading.reduce_shifts == "scale":
        if not (origin := reading.scale_from or (size and size.z)):
            raise Fault(
                "the file does not say which Z to scale the shifts from: "
                "give it as in --set reduce_shifts=scale:96"
            )
        return z, origin
    if size and size.z != z and not reading.reduce_shifts:
        if size.firm:
            raise Fault(
                f"the file has Z = {size.z}, but lift is {z}; leave `lift` out, or say how the "
                "shifts carry over with --set reduce_shifts=modulo or scale",
                size.line,
            )
        reading.assumed.append(f"assumed that lift = {z} overrules the file's Z = {size.z}")
    elif size and not size.firm and not reading.lift:
        where = f" of line {size.line}" if size.line else ""
        reading.assumed.append(f"assumed that Z = {z}{where} is this table's; else set `lift`")
    return z, z


def is_block(cell: str) -> bool:
    """Whether a cell could be an entry of a base matrix."""
    return is_empty(cell) or all(whole_number(part) is not None for part in _parts(cell))


def is_empty(cell: str) -> bool:
    """Whether a cell stands for a block of zeros."""
    return cell.lower() in _EMPTY or (whole_number(cell) or 0) < 0


def _parts(cell: str) -> list[str]:
    return re.split(r"(?<=\d)[&+/]", cell)


def _shifts(cell: str, line: int) -> Iterator[int]:
    for part in () if is_empty(cell) else _parts(cell):
        shift = whole_number(part)
        if shift is None or shift < 0:
            raise Fault(f"{quoted(cell)} is neither a shift nor an empty block", line)
        yield shift
