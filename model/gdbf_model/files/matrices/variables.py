"""Choosing the matrix among the variables of a file, and finding its Z."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.labels import roles
from gdbf_model.files.matrices.layouts import read_table
from gdbf_model.files.matrices.numeric import array_table, from_array
from gdbf_model.files.matrices.quasi_cyclic import Z_NAME
from gdbf_model.files.matrices.reading import Fault, Reading, Size, Table, whole_number
from gdbf_model.files.text import Line

_LIKELY_NAMES = (
    r"H",
    r"(?i)h|pcm",
    r"(?i)h.*|.*(_h|pcm|parity|check).*",
    r".*",
)
_LISTED = 12
_SINGLE = "a single value"


@dataclass
class Variable:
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
            return _SINGLE
        shape = " x ".join(map(str, self.shape))
        if len(self.shape) > 2:
            return f"a {len(self.shape)}-D array ({shape}); save one of its pages alone"
        return f"a list ({shape})" if min(self.shape) == 1 or len(self.shape) == 1 else f"{shape}"


def from_variables(variables: Sequence[Variable], reading: Reading) -> Code:
    """The code in the variable that the user named, or else in the one that is H."""
    matrices = [x for x in variables if x.is_matrix()] or _paired_lists(variables)
    if not matrices and len(lone := [x for x in variables if x.is_matrix(1)]) == 1:
        matrices = lone if isinstance(lone[0].value, Table) or len(variables) == 1 else []
    names = _names(matrices)
    if reading.variable is not None:
        reading.used.add("variable")
        rivals = _named(reading.variable, matrices, variables)
    elif not matrices:
        named = [x for x in variables if x.name and x.kind() != _SINGLE] or variables
        kinds = "; ".join(f"{x.name!r} is {x.kind()}" for x in named[:_LISTED])
        raise Fault(f"has no 2-D table of numbers{f': {kinds}' if kinds else ''}")
    else:
        rivals = next(found for form in _LIKELY_NAMES if (found := _matching(form, matrices)))
    # In text, a table that cannot be read as yet may still be the one that is meant.
    distinct = {
        tuple(row.text for row in x.value.rows) if isinstance(x.value, Table) else id(x)
        for x in rivals
    }
    if len(distinct) > 1 and any(isinstance(x.value, Table) for x in rivals):
        raise _choice(rivals if reading.variable else matrices, matrices)
    chosen, code, attempt = _only_code(rivals, matrices, variables, reading)
    name = names[id(chosen)]
    others = [x for x in matrices if x is not chosen]
    if others or chosen.name:
        where = f" (line {chosen.line})" if chosen.line else ""
        reading.described.append(f"variable {name}{where}" + f", of {len(matrices)}" * bool(others))
    doubtful = _matching(_LIKELY_NAMES[2], others) if chosen.name == "H" else others
    if reading.variable is None and (doubtful or chosen.name == "G"):
        rest = f"; --set variable=NAME takes another: {_listed(others, names)}" if others else ""
        reading.assumed.append(
            f"assumed that the variable {name!r} is the parity-check matrix{rest}"
        )
    reading.adopt(attempt)
    return code


def _only_code(
    rivals: Sequence[Variable],
    matrices: Sequence[Variable],
    variables: Sequence[Variable],
    reading: Reading,
) -> tuple[Variable, Code, Reading]:
    """The one code that the rivals give. One that needs no Z goes before those that do."""
    found: dict[Code, tuple[Variable, Code, Reading]] = {}
    faults = []
    for variable in rivals:
        attempt = reading.attempt()
        attempt.size = _size_of(variable, matrices, variables, reading) or reading.size
        try:
            if isinstance(variable.value, GdbfError):
                raise variable.value
            read = read_table if isinstance(variable.value, Table) else from_array
            code = read(variable.value, attempt)
            found.setdefault(code, (variable, code, attempt))
        except GdbfError as error:
            name = f"variable {variable.name!r}: " if variable.name else ""
            faults.append(
                Fault(f"{name}{error}", getattr(error, "line", 0) or variable.line * bool(name))
            )
            if error is variable.value:
                raise faults[-1] from None  # It may be the one that was meant.
    if not found:
        raise (
            faults[0] if len(faults) == 1 or reading.lift else _choice(rivals, matrices, faults[0])
        )
    codes = [entry for entry in found.values() if "lift" not in entry[2].used] or [*found.values()]
    if len(codes) > 1:
        raise _choice([variable for variable, _, _ in codes], matrices)
    return codes[0]


def _matching(form: str, matrices: Sequence[Variable]) -> list[Variable]:
    return [x for x in matrices if re.fullmatch(form, x.last_name)]


def _names(matrices: Sequence[Variable]) -> dict[int, str]:
    """By `id`, what each is called in `variable`: its name, with its line if that is needed."""
    counts = Counter(x.name for x in matrices)
    return {
        id(x): str(number)
        if not x.name
        else x.name
        if counts[x.name] == 1
        else f"{x.name}@{x.line}"
        for number, x in enumerate(matrices, 1)
    }


def _listed(some: Sequence[Variable], names: dict[int, str]) -> str:
    def one(x: Variable) -> str:
        return repr(names[id(x)]) + (
            f" (line {x.line})" if x.line and "@" not in names[id(x)] else ""
        )

    return ", ".join(map(one, some[:_LISTED])) + (", ..." if len(some) > _LISTED else "")


def _choice(
    rivals: Sequence[Variable], matrices: Sequence[Variable], first: Fault | None = None
) -> Fault:
    count = "two" if len(rivals) == 2 else len(rivals)
    advice = f"choose with --set variable=NAME, or by its number from 1 to {len(matrices)}"
    listed = _listed(rivals, _names(matrices))
    if first:
        return Fault(f"{first}. The file has {count} tables, {listed}: {advice}", first.line)
    return Fault(f"has {count} tables, and any of {listed} could be the matrix: {advice}")


def _named(
    wanted: str, matrices: Sequence[Variable], variables: Sequence[Variable]
) -> list[Variable]:
    """The matrices that `variable` may mean, by the strictest rule that finds any."""
    names, part = _names(matrices), rf"(.*[. ])?{re.escape(wanted)}"
    for form in (
        re.escape(wanted),
        rf"{part}(@\d+)?",
        rf"{part}[.\[{{].*",
        rf"(?i){part}([.@].*)?",
    ):
        if found := [x for x in matrices if re.fullmatch(form, names[id(x)])]:
            return found
        if re.fullmatch(r"[0-9]{1,9}", wanted) and 0 < int(wanted) <= len(matrices):
            return [matrices[int(wanted) - 1]]
        if other := next((x for x in variables if x.name == wanted and not x.is_matrix()), None):
            raise Fault(f"variable {wanted!r} is {other.kind()}, not a table", other.line)
    raise Fault(f"has no variable {wanted!r}; its tables: {_listed(matrices, names) or 'none'}")


def _paired_lists(variables: Sequence[Variable]) -> list[Variable]:
    """The lists `row`, `col` and perhaps `shift` of a sparse matrix, as one table."""
    lists = {}
    for x in variables:
        if isinstance(x.value, Table):
            lists[x.last_name] = x.value.rows[0].cells()
        elif isinstance(x.value, np.ndarray) and x.value.dtype.kind in "iuf" and x.value.ndim:
            lists[x.last_name] = array_table(x.value.reshape(1, -1)).rows[0].cells()
    longest = max(map(len, lists.values()), default=0)
    lists = {name: cells for name, cells in lists.items() if len(cells) == longest}
    if longest < 2 or not roles(list(lists)):
        return []
    rows = [Line(0, " ".join(entry)) for entry in zip(*lists.values(), strict=True)]
    return [Variable("+".join(lists), Table(rows, list(lists)))]


def _size_of(
    chosen: Variable, matrices: Sequence[Variable], variables: Sequence[Variable], reading: Reading
) -> Size | None:
    """The Z in the innermost scope around a table that has one."""
    form = f"{Z_NAME}|(?i:block_?size)"
    if reading.reduce_shifts == "scale" and _matching("(?i)z_?(0|max)", variables):
        form = "(?i)z_?(0|max)"
    sizes = [
        (x, size)
        for x in _matching(form, variables)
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


def _as_size(variable: Variable) -> Size | None:
    value = variable.value
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf":
        value = whole_number(str(value.item()))
    if isinstance(value, int) and value > 1:
        # A block may also be a codeword.
        return Size(value, variable.line, "block" not in variable.last_name.lower()[:5])
    return value if isinstance(value, Size) else None
