"""The variables of a file, and the Z that belongs to each table among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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


@dataclass
class FileVariable:
    """A table, an array or a number; or the error that kept it from being read; or, as text, the
    kind of thing that it is."""

    name: str
    value: Any
    line: int = 0

    @property
    def scope(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def last_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.value, Table):
            return len(self.value.rows), max(len(row.text.split()) for row in self.value.rows[:9])
        return tuple(getattr(self.value, "shape", ()))

    def is_matrix(self, least: int = 2) -> bool:
        if isinstance(self.value, Compressed):
            return True
        if isinstance(self.value, Table):
            return self.value.bare or len(self.value.rows) >= least
        if len(self.shape) != 2 or min(self.shape) < least or max(self.shape) == 1:
            return isinstance(self.value, GdbfError)
        return self.value.dtype.kind in "biufc"

    def kind(self) -> str:
        """What it is, for a message."""
        if isinstance(self.value, str):
            return self.value
        if isinstance(self.value, int | Size) or set(self.shape) <= {1}:
            return SINGLE
        shape = " x ".join(map(str, self.shape))
        if len(self.shape) > 2:
            return f"a {len(self.shape)}-D array ({shape}); save one of its pages alone"
        if min(self.shape) == 1 or len(self.shape) == 1:
            masks = isinstance(self.value, Table) and like_masks(self.value)
            return f"{FLAT} of {max(self.shape)} {'bit masks' if masks else 'numbers'}"
        return shape

    def lists(self) -> list[NumberList]:
        """It as a list of numbers, if it is one; or as several, if it is a few unequal rows."""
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
        if len(value.rows) <= 3 and len({len(row.cells()) for row in value.rows}) > 1:
            rows = [NumberList("", numbers(row.cells()), self.line) for row in value.rows]
            return rows if self.shape[1] > 12 else []
        return []


def matching(form: str, matrices: Sequence[FileVariable]) -> list[FileVariable]:
    return [x for x in matrices if re.fullmatch(form, x.last_name)]


def with_compressed(variables: Sequence[FileVariable], order: str) -> Sequence[FileVariable]:
    """The variables, with the lists of each compressed sparse matrix as one."""
    scopes: dict[str, list[NumberList]] = {}
    lists = [(x, x.lists()) for x in variables]
    for x, own in lists:
        scopes.setdefault(x.scope, []).extend(own)
    found = [x for scope in scopes.values() for x in compressed_among(scope, order)]
    if not found:
        return variables
    used = {id(part) for matrix in found for part in matrix[:3]}
    # Beside these, a list that is wrapped over even lines is just another list.
    rest = [
        x
        for x, own in lists
        if not (own and x.is_matrix() and len(own) == 1) and not used & set(map(id, own))
    ]
    return [*(FileVariable(x.pointers.name, x, x.pointers.line) for x in found), *rest]


def paired_lists(variables: Sequence[FileVariable]) -> list[FileVariable]:
    """The lists `row`, `col` and perhaps `shift` of a sparse matrix, as one table."""
    if any(x.is_matrix() and len(x.lists()) != 1 for x in variables):
        return []
    lists = {x.last_name: own.values for x in variables for own in x.lists()}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: values for name, values in lists.items() if len(values) == longest}
    if longest < 2 or not roles(list(lists)):
        return []
    table = array_table(np.column_stack([*lists.values()]))
    return [FileVariable("+".join(lists), table._replace(headings=list(lists)))]


def size_of(
    chosen: FileVariable,
    matrices: Sequence[FileVariable],
    variables: Sequence[FileVariable],
    reading: Reading,
) -> Size | None:
    """The Z in the innermost scope around a table that has one."""
    form = f"{Z_NAME}|(?i:block_?size)"
    if reading.reduce_shifts == "scale" and matching("(?i)z_?(0|max)", variables):
        form = "(?i)z_?(0|max)"
    sizes = [
        (x, size)
        for x in matching(form, variables)
        if (not x.scope or chosen.name.startswith(x.scope)) and (size := _as_size(x))
        if not x.scope or chosen.name[len(x.scope) :][:1] in ".["
    ]
    depth = max((len(x.scope) for x, _ in sizes), default=0)
    sizes = [(x, size) for x, size in sizes if len(x.scope) == depth]
    sizes = [(x, size) for x, size in sizes if size.firm] or sizes
    if len({size.z for _, size in sizes}) <= 1:
        return sizes[0][1] if sizes else None
    # Where each table has its own, the first shows whether they stand before their tables or after.
    earlier = [size for x, size in sizes if x.line <= chosen.line]
    later = [size for x, size in sizes if x.line > chosen.line]
    before = sizes[0][0].line <= matrices[0].line
    return (earlier[-1] if earlier and (before or not later) else later[0])._replace(firm=False)


def _as_size(variable: FileVariable) -> Size | None:
    value = variable.value
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf":
        value = whole_number(str(value.item()))
    if isinstance(value, int) and value > 1:
        # A block may also be a codeword.
        return Size(value, variable.line, "block" not in variable.last_name.lower()[:5])
    return value if isinstance(value, Size) else None
