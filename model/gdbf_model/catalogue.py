"""The built-in codes."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from gdbf_model.code import Code
from gdbf_model.matrix_files import read_code
from gdbf_model.matrix_files.quasi_cyclic import lifted


def _appendix(file: str) -> Code:
    return read_code(Path(__file__).parent / "codes" / file)


def _tanner() -> Code:
    shifts = [(0, [str(5**i * 2**j % 31) for j in range(5)]) for i in range(3)]
    return lifted(shifts, (3, 5), 31)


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
    "3x6": cache(lambda: _appendix("qc-3x6-1296.qc")),
    "4x8": cache(lambda: _appendix("qc-4x8-1296.qc")),
    "6x32": cache(_reed_solomon),
    "tanner": cache(_tanner),
}
