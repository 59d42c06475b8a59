"""The built-in codes."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import lift_blocks


def _table(file: str) -> Code:
    """A shipped base matrix: its columns, rows and Z, then its blocks, with -1 for none."""
    words = (Path(__file__).parent / "tables" / file).read_text().split()
    columns, rows, z = map(int, words[:3])
    blocks = [
        (*divmod(place, columns), int(shift))
        for place, cell in enumerate(words[3:])
        if cell != "-1"
        for shift in cell.split("+")
    ]
    return lift_blocks(blocks, (rows, columns), z)


def _tanner() -> Code:
    return lift_blocks([(i, j, 5**i * 2**j % 31) for i in range(3) for j in range(5)], (3, 5), 31)


def _reed_solomon() -> Code:
    """The Reed-Solomon construction over GF(64), with x^6 + x + 1.

    It has the size, degrees and rank of the IEEE 802.3an matrix, but is not that matrix.
    """
    powers = [1]
    for _ in range(36):
        doubled = powers[-1] << 1
        powers.append(doubled ^ 0b1000011 if doubled & 64 else doubled)
    checks = (
        [64 * j + (x ^ powers[i + j]) for j in range(32)] for i in range(6) for x in range(64)
    )
    return Code.from_checks(2048, checks)


BUILTIN_CODES: dict[str, Callable[[], Code]] = {
    "3x6": cache(lambda: _table("qc-3x6-1296.qc")),
    "4x8": cache(lambda: _table("qc-4x8-1296.qc")),
    "6x32": cache(_reed_solomon),
    "tanner": cache(_tanner),
    "c2": cache(lambda: _table("ccsds-c2.qc")),
    "tc128": cache(lambda: _table("ccsds-tc-128.qc")),
    "tc256": cache(lambda: _table("ccsds-tc-256.qc")),
    "tc512": cache(lambda: _table("ccsds-tc-512.qc")),
    "flash": cache(lambda: _table("flash.qc")),
}
