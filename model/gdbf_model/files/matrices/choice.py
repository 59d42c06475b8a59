"""Choosing the matrix among the variables of a file."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.compressed import Compressed, read_compressed
from gdbf_model.files.matrices.guessing.layouts import read_table
from gdbf_model.files.matrices.guessing.variables import (
    FLAT,
    SINGLE,
    FileVariable,
    matching,
    paired_lists,
    size_of,
    with_compressed,
)
from gdbf_model.files.matrices.numeric import from_array
from gdbf_model.files.matrices.reading import Fault, Reading, Table
from gdbf_model.files.matrices.tables import only_bits

_LIKELY_NAMES = (
    r"H",
    r"(?i)h|pcm",
    r"(?i)h.*|.*(_h|pcm|parity|check).*",
    r".*",
)
_LISTED = 12
_LONGEST_ROW = 32
_FLAT_ADVICE = (
    ". A flat list does not show where its rows end, nor whether it goes by rows or by columns: "
    "put each row in brackets of its own"
)


def from_variables(variables: Sequence[FileVariable], reading: Reading, order: str = "") -> Code:
    """The code in the variable that the user named, or else in the one that is H.

    `order` is what the file's words say of any compressed matrix: rows or columns.
    """
    variables = with_compressed(variables, order)
    matrices = paired_lists(variables) or [x for x in variables if x.is_matrix()]
    if not matrices and len(lone := [x for x in variables if x.is_matrix(1)]) == 1:
        matrices = lone if _is_one_row(lone[0], variables, reading) else []
    names = _names(matrices)
    if reading.variable is not None:
        reading.used.add("variable")
        rivals = _named(reading.variable, matrices, variables)
    elif not matrices:
        named = [x for x in variables if x.name and x.kind() != SINGLE] or variables
        kinds = "; ".join(f"{x.name!r} is {x.kind()}" for x in named[:_LISTED])
        advice = _FLAT_ADVICE * (FLAT in kinds)
        raise Fault(f"has no 2-D table of numbers{f': {kinds}' if kinds else ''}{advice}")
    else:
        rivals = next(found for form in _LIKELY_NAMES if (found := matching(form, matrices)))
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
    if isinstance(chosen.value, Compressed):  # Rows and columns that agree are one matrix.
        others = [x for x in others if not any(x is rival for rival in rivals)]
    if others or chosen.name:
        where = f" (line {chosen.line})" if chosen.line else ""
        reading.described.append(f"variable {name}{where}" + f", of {len(matrices)}" * bool(others))
    doubtful = matching(_LIKELY_NAMES[2], others) if chosen.name == "H" else others
    if reading.variable is None and (doubtful or chosen.name == "G"):
        rest = f"; --set variable=NAME takes another: {_listed(others, names)}" if others else ""
        reading.assumed.append(
            f"assumed that the variable {name!r} is the parity-check matrix{rest}"
        )
    reading.adopt(attempt)
    return code


def _is_one_row(lone: FileVariable, variables: Sequence[FileVariable], reading: Reading) -> bool:
    """Whether a file's only list is a matrix of one row, and not one that has lost its shape."""
    if not isinstance(lone.value, Table):
        return len(variables) == 1
    if reading.layout:
        return reading.layout in ("dense", "base") or lone.shape[1] <= 3
    has_z = reading.lift or reading.size or size_of(lone, [lone], variables, reading)
    return lone.shape[1] <= _LONGEST_ROW and bool(has_z or only_bits(lone.value.rows))


def _read(value: Any, reading: Reading) -> Code:
    if isinstance(value, GdbfError):
        raise value
    if isinstance(value, Compressed):
        return read_compressed(value, reading)
    return read_table(value, reading) if isinstance(value, Table) else from_array(value, reading)


def _only_code(
    rivals: Sequence[FileVariable],
    matrices: Sequence[FileVariable],
    variables: Sequence[FileVariable],
    reading: Reading,
) -> tuple[FileVariable, Code, Reading]:
    """The one code that the rivals give. One that needs no Z goes before those that do."""
    found: dict[Code, tuple[FileVariable, Code, Reading]] = {}
    faults = []
    for variable in rivals:
        attempt = reading.attempt()
        attempt.size = size_of(variable, matrices, variables, reading) or reading.size
        try:
            code = _read(variable.value, attempt)
            found.setdefault(code, (variable, code, attempt))
        except GdbfError as error:
            named = variable.name and not isinstance(variable.value, Compressed)
            name = f"variable {variable.name!r}: " if named else ""
            line = getattr(error, "line", 0) or variable.line * bool(name)
            faults.append(Fault(f"{name}{error}", line))
            if error is variable.value:
                raise faults[-1] from None  # It may be the one that was meant.
    if not found and len(faults) > 1 and not reading.lift:
        raise _choice(rivals, matrices, faults[0])
    if not found:
        raise faults[0]
    codes = [entry for entry in found.values() if "lift" not in entry[2].used] or [*found.values()]
    if len(codes) > 1:
        raise _choice([variable for variable, _, _ in codes], matrices)
    return codes[0]


def _names(matrices: Sequence[FileVariable]) -> dict[int, str]:
    """By `id`, what each is called in `variable`: its name, with its line if that is needed."""
    counts = Counter(x.name for x in matrices)
    names = [
        x.name if counts[x.name] == 1 or not x.name else f"{x.name}@{x.line}" for x in matrices
    ]
    return {id(x): names[index] or str(index + 1) for index, x in enumerate(matrices)}


def _listed(some: Sequence[FileVariable], names: dict[int, str]) -> str:
    def one(x: FileVariable) -> str:
        name = names[id(x)]
        return f"{name!r} (line {x.line})" if x.line and "@" not in name else repr(name)

    return ", ".join(map(one, some[:_LISTED])) + (", ..." if len(some) > _LISTED else "")


def _choice(
    rivals: Sequence[FileVariable], matrices: Sequence[FileVariable], first: Fault | None = None
) -> Fault:
    count = "two" if len(rivals) == 2 else len(rivals)
    advice = f"choose with --set variable=NAME, or by its number from 1 to {len(matrices)}"
    listed = _listed(rivals, _names(matrices))
    if first:
        return Fault(f"{first}. The file has {count} tables, {listed}: {advice}", first.line)
    return Fault(f"has {count} tables, and any of {listed} could be the matrix: {advice}")


def _named(
    wanted: str, matrices: Sequence[FileVariable], variables: Sequence[FileVariable]
) -> list[FileVariable]:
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
            advice = _FLAT_ADVICE * (FLAT in other.kind())
            raise Fault(f"variable {wanted!r} is {other.kind()}, not a table{advice}", other.line)
    raise Fault(f"has no variable {wanted!r}; its tables: {_listed(matrices, names) or 'none'}")
