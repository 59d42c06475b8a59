"""Making a quasi-cyclic code of a wanted size.

The base matrix is filled one block column at a time, each in the cheapest way that `placement`
finds, and never so that it closes a 4-cycle. Further sweeps then take each block column out in
turn and put it back, in a better place if there is one. Last, the block columns are ordered so that
the parity bits can come at the end of the codeword.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.placement import Column, Placement
from gdbf_model.codes.span import LinearSpan
from gdbf_model.codes.structure import Block, lift_blocks
from gdbf_model.errors import GdbfError

MAX_LENGTH = 2**17
MAX_BLOCK_COLUMNS = 1024
MAX_COLUMN_WEIGHT = 8
MAX_ROW_WEIGHT = 128
RATE_TOLERANCE = 0.0005
"""A rate is met to three decimals, so that 0.667 asks for 2/3."""

_SWEEPS = 4
"""The first sweep places every block column, and each later one tries to move each of them."""
_ATTEMPTS = 8
_BEAM_WORK = 2**25
"""The budget for block columns times checks times the width of the beam."""
_NARROWEST_BEAM = 4
_WIDEST_BEAM = 64
_MANY_COLUMNS = 256
_WIDEST_BEAM_FOR_MANY_COLUMNS = 8


@dataclass(frozen=True)
class Construction:
    """A quasi-cyclic code with no 4-cycle, and the counts that its search kept low."""

    z: int
    """The size of a circulant."""
    shape: tuple[int, int]
    """The numbers of block rows and of block columns."""
    blocks: tuple[Block, ...]
    """The block row, block column and shift of each circulant."""
    six_cycles: int
    four_cliques: int
    """The number of sets of four bits in which each pair shares a check of its own."""

    @cached_property
    def code(self) -> Code:
        return lift_blocks(self.blocks, self.shape, self.z)

    def table(self) -> str:
        """Return the text of a .qc file: block columns, block rows and Z, and then the shifts."""
        rows, columns = self.shape
        cells = [["-1"] * columns for _ in range(rows)]
        for row, column, shift in sorted(self.blocks):
            if cells[row][column] == "-1":
                cells[row][column] = str(shift)
            else:
                cells[row][column] += f"+{shift}"

        width = max(len(cell) for row_cells in cells for cell in row_cells)
        lines = [f"{columns} {rows} {self.z}", ""]
        for row_cells in cells:
            lines.append(" ".join(cell.rjust(width) for cell in row_cells))
        return "\n".join(lines) + "\n"


def construct(
    length: int,
    rate: float,
    column_weight: int,
    lift: int,
    seed: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Construction:
    """Construct a quasi-cyclic code with no 4-cycle, as `gdbf construct --length` does.

    It has `length` bits, each in `column_weight` checks, and circulants of size `lift`. Its rate is
    at least `rate`, to three decimals. The same arguments give the same code on every machine.
    `progress` is called with the steps done and their total.
    """
    _check_ranges(length, rate, column_weight, lift)
    rows, columns = _shape(length, rate, lift)
    _check_room(rows, columns, lift, column_weight)

    beam = _beam_width(rows, columns, lift)
    placement = _first_placement(rows, columns, lift, column_weight, seed, beam)
    steps = _SWEEPS * columns
    for step in range(columns, steps):
        progress(step, steps)
        placement.improve(step % columns, beam)

    # The Z bits of a block column are alike. A 6-cycle is seen from 3 bits, and a 4-clique from 4.
    counts = [placement.cycles_through(index) for index in range(columns)]
    six_cycles = lift * sum(count.six_cycles for count in counts) // 3
    four_cliques = lift * sum(count.four_cliques for count in counts) // 4

    ordered = _parity_last([placement.columns[index] for index in range(columns)], lift)
    return Construction(lift, (rows, columns), _blocks(ordered, lift), six_cycles, four_cliques)


def check_rate(rate: float) -> None:
    if not 0 < rate < 1:
        raise GdbfError(f"the rate must be above 0 and below 1, not {rate:g}")


def _check_ranges(length: int, rate: float, weight: int, z: int) -> None:
    check_rate(rate)
    if not 2 <= weight <= MAX_COLUMN_WEIGHT:
        raise GdbfError(f"the column weight must be from 2 to {MAX_COLUMN_WEIGHT}, not {weight}")
    if not 2 <= length <= MAX_LENGTH:
        raise GdbfError(f"the length must be from 2 to {MAX_LENGTH:,}, not {length:,}")
    if not 1 <= z <= length // 2:
        raise GdbfError(f"the lift must be from 1 to half the length, not {z:,}")


def _shape(length: int, rate: float, z: int) -> tuple[int, int]:
    """Return the most block rows that the rate allows, and the number of block columns."""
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
    rows = min(math.floor(columns * (1 + RATE_TOLERANCE - rate)), columns - 1)
    if rows < 1:
        raise GdbfError(
            f"rate {rate:g} leaves {columns * (1 - rate) * z:.0f} checks, "
            f"fewer than one block row of {z}; take a smaller lift or a lower rate"
        )
    return rows, columns


def _check_room(rows: int, columns: int, z: int, weight: int) -> None:
    """Refuse a shape that has too few checks for its bits."""
    length = columns * z
    checks = rows * z
    # Each bit joins its checks in pairs, and a pair that is joined twice is a 4-cycle.
    needed_pairs = length * math.comb(weight, 2)
    available_pairs = math.comb(checks, 2)
    if needed_pairs > available_pairs:
        raise GdbfError(
            f"every such code has a 4-cycle: {length:,} bits of weight {weight} need "
            f"{needed_pairs:,} different pairs of checks, and {checks:,} checks have "
            f"{available_pairs:,}; take a longer code, a lower rate or a lower column weight"
        )
    row_weight = math.ceil(columns * weight / rows)
    if row_weight > MAX_ROW_WEIGHT:
        raise GdbfError(
            f"a check would have {row_weight:,} bits, and the limit is {MAX_ROW_WEIGHT}; "
            "take a lower rate or a lower column weight"
        )


def _beam_width(rows: int, columns: int, z: int) -> int:
    affordable = _BEAM_WORK // (columns * rows * z)
    widest = _WIDEST_BEAM if columns <= _MANY_COLUMNS else _WIDEST_BEAM_FOR_MANY_COLUMNS
    return min(max(affordable, _NARROWEST_BEAM), widest)


def _first_placement(
    rows: int, columns: int, z: int, weight: int, seed: int, beam: int
) -> Placement:
    """Find any placement with no 4-cycle: by search, or where that is too tight an array code."""
    for attempt in range(_ATTEMPTS):
        placement = Placement(rows, z, weight, seed * _ATTEMPTS + attempt)
        if all(placement.improve(index, beam) for index in range(columns)):
            return placement

    # Block (i, j) of an array code has the offset i j. It has a 4-cycle only if Z divides one.
    array_code_fits = all((i * j) % z != 0 for i in range(1, rows) for j in range(1, columns))
    if rows == weight and array_code_fits:
        placement = Placement(rows, z, weight, seed)
        for j in range(columns):
            placement.put(j, tuple(i * z + (i * j) % z for i in range(rows)))
        return placement

    raise GdbfError(
        f"found no code without a 4-cycle in {_ATTEMPTS} attempts: {rows * z:,} checks are barely "
        f"enough for {columns * z:,} bits of weight {weight}; "
        "take a longer code, a lower rate or a lower column weight"
    )


def _parity_last(columns: list[Column], z: int) -> list[Column]:
    """Reorder the columns to end with as many as are independent in the base matrix modulo 2.

    If those form a square and Z is a power of 2, they are invertible once lifted too.
    """
    span = LinearSpan()
    information = []
    parity = []
    for column in columns:
        base_column = 0
        for check in column:
            base_column ^= 1 << (check // z)
        is_independent = span.add(base_column, label=0)
        if is_independent:
            parity.append(column)
        else:
            information.append(column)
    return information + parity


def _blocks(columns: list[Column], z: int) -> tuple[Block, ...]:
    """Turn each check of each column's first bit into the circulant that holds that edge."""
    blocks = []
    for index, column in enumerate(columns):
        for check in column:
            row, offset = divmod(check, z)
            blocks.append((row, index, -offset % z))
    return tuple(blocks)
