"""The variables of a file, and the Z that belongs to each table among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.compressed import Compressed, NumberList
from gdbf_model.files.matrices.guessing.labels import roles
from gdbf_model.files.matrices.guessing.masks import like_masks
from gdbf_model.files.matrices.guessing.number_lists import compressed_among, numbers
from gdbf_model.files.matrices.quasi_cyclic import Z_NAME
from gdbf_model.files.matrices.reading import Reading, Size, Table, whole_number
from gdbf_model.files.matrices.tables import array_table

SINGLE = "a single value"
FLAT = "a flat list"

_SIZE_NAME = f"{Z_NAME}|(?i:block_?size)"
_ORIGINAL_SIZE_NAME = "(?i)z_?(0|max)"
"""A standard that scales its shifts writes them for a Z of this name."""


@dataclass(eq=False)
class FileVariable:
    """Something that a file names, with a dot after the name of each structure around it.

    The value is a `Table`, an array, a `Compressed` matrix, a number or a `Size`. It may also be
    the error that kept the variable from being read, or a text that says what kind of thing it is.
    """

    name: str
    value: Any
    line: int = 0
    is_page: bool = False
    """Whether the variable is one page of an array that is likelier to be one table of blocks."""

    @property
    def scope(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def last_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.value, Table):
            rows = self.value.rows
            width = max(len(row.text.split()) for row in rows[:9])
            return len(rows), width
        return tuple(getattr(self.value, "shape", ()))

    def is_matrix(self, shortest_side: int = 2) -> bool:
        """Tell whether the variable is a matrix, or may have been one before it was damaged."""
        if isinstance(self.value, Compressed | GdbfError):
            return True
        if isinstance(self.value, Table):
            return self.value.bare or len(self.value.rows) >= shortest_side
        if len(self.shape) != 2 or min(self.shape) < shortest_side or max(self.shape) == 1:
            return False
        return self.value.dtype.kind in "biufc"

    def kind(self) -> str:
        """Say what the variable is, for a message."""
        if isinstance(self.value, str):
            return self.value
        if isinstance(self.value, int | Size) or set(self.shape) <= {1}:
            return SINGLE
        shape = " x ".join(map(str, self.shape))
        if len(self.shape) > 2:
            return f"a {len(self.shape)}-D array ({shape}); save one of its pages alone"
        if min(self.shape) == 1 or len(self.shape) == 1:
            has_masks = isinstance(self.value, Table) and like_masks(self.value)
            return f"{FLAT} of {max(self.shape)} {'bit masks' if has_masks else 'numbers'}"
        return shape

    def lists(self) -> list[NumberList]:
        """Return the variable as a list of numbers if it is one, or as several if it has a few."""
        value = self.value
        if isinstance(value, int):
            return [NumberList(self.name, np.array([float(value)]), self.line)]
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            is_list = value.size == max(value.shape, default=1)
            return [NumberList(self.name, value.ravel().astype(float))] if is_list else []
        if not isinstance(value, Table) or value.bare:
            return []

        if value.flat or min(self.shape) == 1:
            cells = [cell for row in value.rows for cell in row.cells()]
            return [NumberList(self.name, numbers(cells), self.line)]
        # A few long rows of unequal length may be the pointers, the indices and the values.
        height, width = self.shape
        if height <= 3 and width > 12 and len({len(row.cells()) for row in value.rows}) > 1:
            return [NumberList("", numbers(row.cells()), self.line) for row in value.rows]
        return []


class _SizeVariable(NamedTuple):
    variable: FileVariable
    size: Size


def matching(pattern: str, variables: Sequence[FileVariable]) -> list[FileVariable]:
    """Return the variables whose last name matches a regular expression."""
    return [variable for variable in variables if re.fullmatch(pattern, variable.last_name)]


def with_compressed(variables: Sequence[FileVariable], order: str) -> Sequence[FileVariable]:
    """Return the variables, with the lists of each compressed sparse matrix joined into one."""
    lists_of = {variable: variable.lists() for variable in variables}
    lists_in_scope: dict[str, list[NumberList]] = {}
    for variable, lists in lists_of.items():
        lists_in_scope.setdefault(variable.scope, []).extend(lists)
    matrices = []
    for lists in lists_in_scope.values():
        matrices += compressed_among(lists, order)
    if not matrices:
        return variables

    joined = []
    used = set()
    for matrix in matrices:
        joined.append(FileVariable(matrix.pointers.name, matrix, matrix.pointers.line))
        used |= {id(matrix.pointers), id(matrix.indices), id(matrix.values)}
    for variable, lists in lists_of.items():
        # Beside a compressed matrix, a list that is wrapped over even lines is no second matrix.
        is_wrapped_list = len(lists) == 1 and variable.is_matrix()
        if not is_wrapped_list and not any(id(part) in used for part in lists):
            joined.append(variable)
    return joined


def paired_lists(variables: Sequence[FileVariable]) -> list[FileVariable]:
    """Join a sparse matrix's lists `row`, `col` and perhaps `shift` into one table."""
    if any(variable.is_matrix() and len(variable.lists()) != 1 for variable in variables):
        return []
    values_of = {}
    for variable in variables:
        for number_list in variable.lists():
            values_of[variable.last_name] = number_list.values

    longest = max(map(len, values_of.values()), default=0)
    names = [name for name, values in values_of.items() if len(values) == longest]
    if longest < 2 or not roles(names):
        return []
    table = array_table(np.column_stack([values_of[name] for name in names]))
    return [FileVariable("+".join(names), table._replace(headings=names))]


def size_of(
    table: FileVariable,
    matrices: Sequence[FileVariable],
    variables: Sequence[FileVariable],
    reading: Reading,
) -> Size | None:
    """Return the Z that belongs to one of a file's tables, if the file gives it one."""
    candidates = _innermost_sizes(table, variables, reading)
    firm = [candidate for candidate in candidates if candidate.size.firm]
    if firm:
        candidates = firm
    if not candidates:
        return None
    if len({candidate.size.z for candidate in candidates}) == 1:
        return candidates[0].size

    # Where each table has its own, the first shows whether they stand before their tables or after.
    sizes_come_first = candidates[0].variable.line <= matrices[0].line
    earlier = [size for variable, size in candidates if variable.line <= table.line]
    later = [size for variable, size in candidates if variable.line > table.line]
    if earlier and (sizes_come_first or not later):
        return earlier[-1]._replace(firm=False)
    return later[0]._replace(firm=False)


def _innermost_sizes(
    table: FileVariable, variables: Sequence[FileVariable], reading: Reading
) -> list[_SizeVariable]:
    """Return each Z of the innermost scope around a table that has any."""
    named = matching(_SIZE_NAME, variables)
    if reading.reduce_shifts == "scale":
        named = matching(_ORIGINAL_SIZE_NAME, variables) or named

    visible = []
    for variable in named:
        size = _as_size(variable)
        if size and _lies_within(table.name, variable.scope):
            visible.append(_SizeVariable(variable, size))
    depth = max((len(candidate.variable.scope) for candidate in visible), default=0)
    return [candidate for candidate in visible if len(candidate.variable.scope) == depth]


def _lies_within(name: str, scope: str) -> bool:
    return not scope or name == scope or name.startswith((f"{scope}.", f"{scope}["))


def _as_size(variable: FileVariable) -> Size | None:
    value = variable.value
    if isinstance(value, Size):
        return value
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf":
        value = whole_number(str(value.item()))
    if isinstance(value, int) and value > 1:
        may_mean_codeword = variable.last_name.lower().startswith("block")
        return Size(value, variable.line, firm=not may_mean_codeword)
    return None
