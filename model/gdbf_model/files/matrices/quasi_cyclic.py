"""Lifting a base matrix of circulant shifts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import Block, lift_blocks
from gdbf_model.files.matrices.reading import Fault, Reading, Size, check_header, whole_number
from gdbf_model.files.text import TextLine, quoted

Z_NAME = (
    r"(?i:z|z[_ ]?[cf]|z[_ ]?(?:factor|size)|lift(?:ing)?(?:[_ ]?(?:size|factor))?"
    r"|circulant(?:[_ ]?size)?|(?:qc_)?expansion(?:[_ ]?factor)?"
    r"|sub[-_ ]?(?:matrix|block)[_ ]?size)"
)
"""What people call the circulant size."""

_EMPTY = {"-1", "-", "--", "\N{EM DASH}", "nan", "na", "none", "null", "inf", "-inf"}

_SHIFT_JOINER = re.compile(r"(?<=\d)[&+/]")


class BlockCell(NamedTuple):
    """The cell that holds a block's shifts. `line` is 0 if the file has no lines."""

    line: int
    row: int
    column: int
    text: str


def lifted(
    cells: Iterable[BlockCell],
    shape: tuple[int, int],
    reading: Reading,
    punctured: Sequence[int] = (),
) -> Code:
    """Make the code of a base matrix, whose Z is `lift` or else the file's."""
    z, written_z = _circulant_sizes(reading)
    block_rows, block_columns = shape
    m = block_rows * z
    n = block_columns * z
    check_header(0, n, m)

    blocks: set[Block] = set()
    for cell in cells:
        for written_shift in _shifts(cell):
            if reading.reduce_shifts == "modulo":
                shift = written_shift % z
            else:
                shift = written_shift * z // written_z
            if shift >= z:
                raise Fault(
                    f"the shift {written_shift} is out of range for Z = {written_z}; check `lift`, "
                    "or follow the code's standard with --set reduce_shifts=modulo (5G NR) or "
                    "reduce_shifts=scale:96 (most of 802.16e)",
                    cell.line,
                )
            block = (cell.row, cell.column, shift)
            if block in blocks:
                cause = f"the block {quoted(cell.text)} holds the shift {shift} twice"
                raise Fault(cause, cell.line)
            blocks.add(block)
        check_header(cell.line, n, m, len(blocks) * z)

    if _zeros_may_mean_empty(blocks, shape):
        reading.assumed.append(
            "assumed that each 0 is a block with the shift 0; write an empty block as -1"
        )
    _describe(shape, z, written_z, reading)
    reading.used |= {"lift", "reduce_shifts"}
    return lift_blocks(list(blocks), shape, z, punctured)


def blocks_of(rows: Iterable[TextLine]) -> Iterator[BlockCell]:
    """Yield the cells of a base matrix's rows, except for the many that are -1."""
    for row, line in enumerate(rows):
        for column, text in enumerate(line.cells()):
            if text != "-1":
                yield BlockCell(line.number, row, column, text)


def state_size(size: Size, reading: Reading) -> None:
    """Take the Z of a table's own header."""
    if reading.size and reading.size.firm and reading.size.z != size.z:
        raise Fault(f"this gives Z = {size.z}, but the file also has {reading.size.z}", size.line)
    reading.size = size


def is_block(cell: str) -> bool:
    """Tell whether a cell could be an entry of a base matrix."""
    if is_empty(cell):
        return True
    return all(whole_number(part) is not None for part in _SHIFT_JOINER.split(cell))


def is_empty(cell: str) -> bool:
    """Tell whether a cell stands for a block of zeros."""
    return cell.lower() in _EMPTY or (whole_number(cell) or 0) < 0


def shift_count(cell: str) -> int:
    """Return the number of shifts in a block, which is its weight."""
    return 0 if is_empty(cell) else len(_SHIFT_JOINER.split(cell))


def _shifts(cell: BlockCell) -> Iterator[int]:
    if is_empty(cell.text):
        return
    for part in _SHIFT_JOINER.split(cell.text):
        shift = whole_number(part)
        if shift is None or shift < 0:
            raise Fault(f"{quoted(cell.text)} is neither a shift nor an empty block", cell.line)
        yield shift


def _circulant_sizes(reading: Reading) -> tuple[int, int]:
    """Return the Z to lift by, and the Z that the shifts were written for."""
    size = reading.size
    file_z = size.z if size else None
    z = reading.lift or file_z
    if not z:
        raise Fault("a base matrix needs its circulant size, `lift` (--set lift=Z)")

    if reading.reduce_shifts == "scale":
        written_z = reading.scale_from or file_z
        if not written_z:
            raise Fault(
                "the file does not say which Z to scale the shifts from: "
                "give it as in --set reduce_shifts=scale:96"
            )
        return z, written_z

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


def _zeros_may_mean_empty(blocks: set[Block], shape: tuple[int, int]) -> bool:
    """Tell whether a base matrix has no empty block, but suspiciously many with the shift 0."""
    block_rows, block_columns = shape
    if len(blocks) != block_rows * block_columns:
        return False
    # An array code has zeros all along its first row and column, so those do not count.
    inner_shifts = [shift for row, column, shift in blocks if row > 0 and column > 0]
    inner_blocks = (block_rows - 1) * (block_columns - 1)
    return inner_shifts.count(0) > max(inner_blocks / 2, 5)


def _describe(shape: tuple[int, int], z: int, written_z: int, reading: Reading) -> None:
    source = "`lift`" if reading.lift else "the file"
    reading.described.append(f"{shape[0]} x {shape[1]} blocks, with Z = {z} from {source}")
    if reading.reduce_shifts == "scale":
        reading.described.append(f"shifts scaled from Z = {written_z}")
    elif reading.reduce_shifts == "modulo":
        reading.described.append("shifts modulo Z")
