"""Making a quasi-cyclic code of a wanted size. docs/reference/codes.md has the method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.placement import Column, Placement
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.errors import GdbfError

MAX_LENGTH = 2**17
MAX_BLOCK_COLUMNS = 1024
MAX_COLUMN_WEIGHT = 8
MAX_ROW_WEIGHT = 128

_SWEEPS = 4
"""The first places every block column, and each other tries to move each."""
_ATTEMPTS = 8
_BEAM_WORK = 2**25
"""Block columns times checks times the width of the beam."""


@dataclass(frozen=True)
class Construction:
    """A quasi-cyclic code with no 4-cycle, and the counts that its search kept low."""

    z: int
    shape: tuple[int, int]
    blocks: tuple[tuple[int, int, int], ...]
    """Block row, block column and shift of each circulant."""
    six_cycles: int
    four_cliques: int
    """Sets of four bits in which each pair shares a check of its own."""

    @cached_property
    def code(self) -> Code:
        return lift_blocks(self.blocks, self.shape, self.z)

    def table(self) -> str:
        """The text of a .qc file: block columns, block rows and Z, and then the shifts."""
        rows, columns = self.shape
        shifts: list[list[list[str]]] = [[[] for _ in range(columns)] for _ in range(rows)]
        for row, column, shift in sorted(self.blocks):
            shifts[row][column].append(str(shift))
        cells = [["+".join(block) or "-1" for block in row] for row in shifts]
        width = max(len(cell) for row in cells for cell in row)
        lines = (" ".join(cell.rjust(width) for cell in row) + "\n" for row in cells)
        return f"{columns} {rows} {self.z}\n\n{''.join(lines)}"


def construct(
    length: int,
    rate: float,
    column_weight: int,
    lift: int,
    seed: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Construction:
    """A code of `length` bits and at least `rate`, to three decimals, in circulants of `lift`."""
    rows, columns = _shape(length, rate, column_weight, lift)
    beam = min(max(_BEAM_WORK // (columns * rows * lift), 4), 64 if columns <= 256 else 8)
    placement = _first_placement(rows, columns, lift, column_weight, seed, beam)
    for step in range(columns, _SWEEPS * columns):
        progress(step, _SWEEPS * columns)
        placement.improve(step % columns, beam)
    counts = [placement.cycles_through(index) for index in range(columns)]
    ordered = _parity_last([placement.columns[index] for index in range(columns)], lift)
    blocks = tuple(
        (check // lift, index, -check % lift)
        for index, column in enumerate(ordered)
        for check in column
    )
    triangles, cliques = (lift * sum(count) for count in zip(*counts, strict=True))
    return Construction(lift, (rows, columns), blocks, triangles // 3, cliques // 4)


def _shape(length: int, rate: float, weight: int, z: int) -> tuple[int, int]:
    """The block rows and block columns, or the refusal of sizes that allow no code."""
    if not 0 < rate < 1:
        raise GdbfError(f"the rate must be above 0 and below 1, not {rate:g}")
    if not 2 <= weight <= MAX_COLUMN_WEIGHT:
        raise GdbfError(f"the column weight must be from 2 to {MAX_COLUMN_WEIGHT}, not {weight}")
    if not 2 <= length <= MAX_LENGTH:
        raise GdbfError(f"the length must be from 2 to {MAX_LENGTH:,}, not {length:,}")
    if not 1 <= z <= length // 2:
        raise GdbfError(f"the lift must be from 1 to half the length, not {z:,}")
    columns, spare = divmod(length, z)
    if spare:
        raise GdbfError(
            f"the length {length} is no multiple of the lift {z}; "
            f"the nearest are {columns * z} and {(columns + 1) * z}"
        )
    if columns > MAX_BLOCK_COLUMNS:
        raise GdbfError(
            f"{columns:,} block columns are more than the limit of {MAX_BLOCK_COLUMNS:,}; "
            "take a larger lift"
        )
    rows = min(math.floor(columns * (1.0005 - rate)), columns - 1)
    if rows < 1:
        raise GdbfError(
            f"rate {rate:g} leaves {columns * (1 - rate) * z:.0f} checks, "
            f"fewer than one block row of {z}; take a smaller lift or a lower rate"
        )
    checks = rows * z
    # Each bit joins its checks in pairs, and a pair that is joined twice is a 4-cycle.
    if (pairs := length * math.comb(weight, 2)) > math.comb(checks, 2):
        raise GdbfError(
            f"every such code has a 4-cycle: {length:,} bits of weight {weight} need {pairs:,} "
            f"different pairs of checks, and {checks:,} checks have {math.comb(checks, 2):,}; "
            "take a longer code, a lower rate or a lower column weight"
        )
    if (row_weight := -(-columns * weight // rows)) > MAX_ROW_WEIGHT:
        raise GdbfError(
            f"a check would have {row_weight:,} bits, and the limit is {MAX_ROW_WEIGHT}; "
            "take a lower rate or a lower column weight"
        )
    return rows, columns


def _first_placement(
    rows: int, columns: int, z: int, weight: int, seed: int, beam: int
) -> Placement:
    """Any placement with no 4-cycle: by search, or where that is too tight an array code."""
    for attempt in range(_ATTEMPTS):
        placement = Placement(rows, z, weight, seed * _ATTEMPTS + attempt)
        if all(placement.improve(index, beam) for index in range(columns)):
            return placement
    if rows == weight and all(i * j % z for i in range(1, rows) for j in range(1, columns)):
        placement = Placement(rows, z, weight, seed)
        for j in range(columns):
            placement.put(j, tuple(i * z + i * j % z for i in range(rows)))
        return placement
    raise GdbfError(
        f"found no code without a 4-cycle in {_ATTEMPTS} attempts: {rows * z:,} checks are barely "
        f"enough for {columns * z:,} bits of weight {weight}; "
        "take a longer code, a lower rate or a lower column weight"
    )


def _parity_last(columns: list[Column], z: int) -> list[Column]:
    """The columns, ending with as many as are independent in the base matrix modulo 2.

    If they are a square and Z is a power of 2, they are invertible once lifted too.
    """
    basis: list[int] = []
    information, parity = [], []
    for column in columns:
        rest = 0
        for check in column:
            rest ^= 1 << check // z
        for vector in basis:
            rest = min(rest, rest ^ vector)
        if rest:
            basis.append(rest)
            parity.append(column)
        else:
            information.append(column)
    return information + parity
