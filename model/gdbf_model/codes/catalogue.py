"""The built-in codes."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import lift_blocks

_TABLES = Path(__file__).parent / "tables"


def _from_table(file: str) -> Code:
    """Lift a shipped base matrix: its columns, rows and Z, then its blocks, with -1 for none."""
    cells = (_TABLES / file).read_text().split()
    columns, rows, z = map(int, cells[:3])
    blocks = []
    for place, cell in enumerate(cells[3:]):
        if cell != "-1":
            row, column = divmod(place, columns)
            blocks += [(row, column, int(shift)) for shift in cell.split("+")]
    return lift_blocks(blocks, (rows, columns), z)


def _tanner() -> Code:
    """Build Tanner's (155, 64) code, whose block (i, j) has the shift 5^i 2^j mod 31."""
    z = 31
    blocks = [(i, j, (5**i * 2**j) % z) for i in range(3) for j in range(5)]
    return lift_blocks(blocks, (3, 5), z)


def _reed_solomon() -> Code:
    """Build the Reed-Solomon construction over GF(64), with x^6 + x + 1.

    H has 6 x 32 blocks, whose rows and columns are numbered by the field's elements. Row x of
    block (i, j) has its 1 in column x + α^(i + j), where α is a primitive element.
    The code has the size, degrees and rank of the IEEE 802.3an matrix, but is not that matrix.
    """
    field_size = 64
    polynomial = 0b1000011
    block_rows = 6
    block_columns = 32

    powers = [1]
    while len(powers) < block_rows + block_columns - 1:
        power = powers[-1] << 1
        if power >= field_size:
            power ^= polynomial
        powers.append(power)

    checks = []
    for i in range(block_rows):
        for x in range(field_size):
            checks.append([field_size * j + (x ^ powers[i + j]) for j in range(block_columns)])
    return Code.from_checks(field_size * block_columns, checks)


BUILTIN_CODES: dict[str, Callable[[], Code]] = {
    "3x6": cache(lambda: _from_table("qc-3x6-1296.qc")),
    "4x8": cache(lambda: _from_table("qc-4x8-1296.qc")),
    "6x32": cache(_reed_solomon),
    "tanner": cache(_tanner),
    "c2": cache(lambda: _from_table("ccsds-c2.qc")),
    "tc128": cache(lambda: _from_table("ccsds-tc-128.qc")),
    "tc256": cache(lambda: _from_table("ccsds-tc-256.qc")),
    "tc512": cache(lambda: _from_table("ccsds-tc-512.qc")),
    "flash": cache(lambda: _from_table("flash.qc")),
}
