"""Making a quasi-cyclic code of a wanted size.

The base matrix is filled one block column at a time, each in the cheapest way that `placement`
finds, and never so that it closes a 4-cycle. Further sweeps then take each block column out in
turn and put it back, in a better place if there is one. Last, the block columns are ordered so that
the parity bits can come at the end of the codeword.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.placement import Column, Placement
from gdbf_model.codes.shapes import (
    MAX_BLOCK_COLUMNS,
    MAX_LENGTH,
    BlockShape,
    advising,
    check_weight,
    lower_rates,
    lower_weights,
    nearest_first,
)
from gdbf_model.codes.span import LinearSpan
from gdbf_model.codes.structure import Block, divisors, lift_blocks
from gdbf_model.errors import GdbfError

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
    arguments = {"length": length, "rate": rate, "column_weight": column_weight, "lift": lift}
    alternatives: dict[str, Sequence[float]] = {
        "length": nearest_first(range(2 * lift, MAX_BLOCK_COLUMNS * lift + 1, lift), length),
        "rate": lower_rates(rate),
        "column_weight": lower_weights(column_weight),
        "lift": nearest_first(divisors(length), lift),
    }
    with advising(_shape, arguments, alternatives):
        return construct_shape(_shape(length, rate, column_weight, lift), seed, progress)


def construct_shape(
    shape: BlockShape, seed: int, progress: Callable[[int, int], None]
) -> Construction:
    """Construct a code of a given shape, or say why there is none."""
    shape.check()
    rows, columns, lift, column_weight = shape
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
    check_weight(weight)
    if not 2 <= length <= MAX_LENGTH:
        raise GdbfError(f"the length must be from 2 to {MAX_LENGTH:,}, not {length:,}")
    if not 1 <= z <= length // 2:
        raise GdbfError(f"the lift must be from 1 to half the length, not {z:,}")


def _shape(length: int, rate: float, column_weight: int, lift: int) -> BlockShape:
    """Return the shape with the most block rows that the rate allows."""
    columns, spare = divmod(length, lift)
    if spare:
        raise GdbfError(
            f"the length {length} is no multiple of the lift {lift}; "
            f"the nearest are {columns * lift} and {(columns + 1) * lift}"
        )
    rows = min(math.floor(columns * (1 + RATE_TOLERANCE - rate)), columns - 1)
    if rows < 1:
        raise GdbfError(
            f"rate {rate:g} leaves {length * (1 - rate):.0f} checks, "
            f"fewer than one block row of {lift}"
        )
    return BlockShape(rows, columns, lift, column_weight)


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
        f"enough for {columns * z:,} bits of weight {weight}"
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
