"""Choosing the matrix among the variables of a file.

The rivals are the matrices that may be meant: those that the key `variable` names, or else those
whose names are most like H. They must all give the same code, or the user is asked to choose.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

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

_NAMES_LIKE_H = r"(?i)h.*|.*(_h|pcm|parity|check).*"
_NAMES_BY_LIKELIHOOD = (r"H", r"(?i)h|pcm", _NAMES_LIKE_H, r".*")
_MOST_LISTED = 12
_LONGEST_ROW = 32
"""A longer list is taken for a matrix that has lost its shape, and not for a matrix of one row."""
_FLAT_ADVICE = (
    ". A flat list does not show where its rows end, nor whether it goes by rows or by columns: "
    "put each row in brackets of its own"
)


class _Candidate(NamedTuple):
    """A variable that gives a code, and how it was read."""

    variable: FileVariable
    code: Code
    attempt: Reading


def from_variables(variables: Sequence[FileVariable], reading: Reading, order: str = "") -> Code:
    """Read the code in the variable that the user named, or else in the one that is H.

    `order` is what the file's words say of any compressed matrix: rows or columns.
    """
    variables = with_compressed(variables, order)
    matrices = _matrices_among(variables, reading)
    if reading.variable is not None:
        reading.used.add("variable")
        rivals = _named(reading.variable, matrices, variables)
    elif matrices:
        rivals = _likeliest(matrices)
    else:
        raise _no_table(variables)
    if _are_different_tables(rivals):
        raise _ask_to_choose(rivals if reading.variable else matrices, matrices)

    chosen = _only_code(rivals, matrices, variables, reading)
    _report_choice(chosen.variable, rivals, matrices, reading)
    reading.adopt(chosen.attempt)
    return chosen.code


def _matrices_among(variables: Sequence[FileVariable], reading: Reading) -> list[FileVariable]:
    matrices = paired_lists(variables)
    if not matrices:
        matrices = [variable for variable in variables if variable.is_matrix()]
    if matrices:
        return matrices
    lists = [variable for variable in variables if variable.is_matrix(shortest_side=1)]
    if len(lists) == 1 and _is_one_row(lists[0], variables, reading):
        return lists
    return []


def _is_one_row(lone: FileVariable, variables: Sequence[FileVariable], reading: Reading) -> bool:
    """Tell whether a file's only list is a matrix of one row, and not one that lost its shape."""
    if not isinstance(lone.value, Table):
        return len(variables) == 1
    _, width = lone.shape
    if reading.layout:
        return reading.layout in ("dense", "base") or width <= 3
    has_z = bool(reading.lift or reading.size or size_of(lone, [lone], variables, reading))
    return width <= _LONGEST_ROW and (has_z or only_bits(lone.value.rows))


def _likeliest(matrices: Sequence[FileVariable]) -> list[FileVariable]:
    """Return the matrices whose names are most like H."""
    whole_tables = [matrix for matrix in matrices if not matrix.is_page]
    groups = (matching(pattern, whole_tables) for pattern in _NAMES_BY_LIKELIHOOD)
    return next(group for group in groups if group)


def _named(
    wanted: str, matrices: Sequence[FileVariable], variables: Sequence[FileVariable]
) -> list[FileVariable]:
    """Return the matrices that `variable` may mean, by the strictest rule that finds any."""
    names = _names(matrices)
    exact = [matrix for matrix in matrices if names[matrix] == wanted]
    if exact:
        return exact
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(matrices):
        return [matrices[int(wanted) - 1]]
    for variable in variables:
        if variable.name == wanted and not variable.is_matrix():
            kind = variable.kind()
            cause = f"variable {wanted!r} is {kind}, not a table{_advice_on(kind)}"
            raise Fault(cause, variable.line)

    ending = rf"(.*[. ])?{re.escape(wanted)}"
    looser_patterns = (
        rf"{ending}(@\d+)?",  # The name ends so.
        rf"{ending}[.\[{{].*",  # The matrix is a part of what is so named.
        rf"(?i){ending}([.@].*)?",  # The case differs.
    )
    for pattern in looser_patterns:
        similar = [matrix for matrix in matrices if re.fullmatch(pattern, names[matrix])]
        if similar:
            return similar
    raise Fault(f"has no variable {wanted!r}; its tables: {_listed(matrices, names) or 'none'}")


def _are_different_tables(rivals: Sequence[FileVariable]) -> bool:
    """Tell whether the rivals differ, and one of them is a table in text.

    Such rivals are not told apart by reading them: a table that cannot be read as yet may still be
    the one that is meant.
    """
    tables = [rival.value for rival in rivals if isinstance(rival.value, Table)]
    if not tables:
        return False
    contents = {tuple(row.text for row in table.rows) for table in tables}
    return len(contents) > 1 or len(tables) < len(rivals)


def _only_code(
    rivals: Sequence[FileVariable],
    matrices: Sequence[FileVariable],
    variables: Sequence[FileVariable],
    reading: Reading,
) -> _Candidate:
    """Return the one code that the rivals give. One that needs no Z goes before those that do."""
    by_code: dict[Code, _Candidate] = {}
    faults = []
    for variable in rivals:
        attempt = reading.attempt()
        attempt.size = size_of(variable, matrices, variables, reading) or reading.size
        if isinstance(variable.value, GdbfError):
            raise _fault_in(variable, variable.value)  # It may be the one that was meant.
        try:
            code = _read_value(variable.value, attempt)
        except GdbfError as error:
            faults.append(_fault_in(variable, error))
        else:
            by_code.setdefault(code, _Candidate(variable, code, attempt))

    if not by_code:
        if len(faults) > 1 and not reading.lift:
            raise _ask_to_choose(rivals, matrices, faults[0])
        raise faults[0]
    candidates = list(by_code.values())
    unlifted = [candidate for candidate in candidates if "lift" not in candidate.attempt.used]
    if unlifted:
        candidates = unlifted
    if len(candidates) > 1:
        raise _ask_to_choose([candidate.variable for candidate in candidates], matrices)
    return candidates[0]


def _read_value(value: Any, reading: Reading) -> Code:
    if isinstance(value, Compressed):
        return read_compressed(value, reading)
    if isinstance(value, Table):
        return read_table(value, reading)
    return from_array(value, reading)


def _fault_in(variable: FileVariable, error: GdbfError) -> Fault:
    """Add the variable's name and line to an error. A compressed matrix names its own lists."""
    line = error.line if isinstance(error, Fault) else 0
    if variable.name and not isinstance(variable.value, Compressed):
        return Fault(f"variable {variable.name!r}: {error}", line or variable.line)
    return Fault(str(error), line)


def _report_choice(
    chosen: FileVariable,
    rivals: Sequence[FileVariable],
    matrices: Sequence[FileVariable],
    reading: Reading,
) -> None:
    """Record which variable was taken, with a warning if another may have been meant."""
    names = _names(matrices)
    others = [matrix for matrix in matrices if matrix is not chosen]
    if isinstance(chosen.value, Compressed):  # Rows and columns that agree are one matrix.
        others = [matrix for matrix in others if matrix not in rivals]

    if others or chosen.name:
        description = f"variable {names[chosen]}"
        if chosen.line:
            description += f" (line {chosen.line})"
        if others:
            description += f", of {len(matrices)}"
        reading.described.append(description)

    alternatives = matching(_NAMES_LIKE_H, others) if chosen.name == "H" else others
    may_be_generator = chosen.name == "G"
    if reading.variable is None and (alternatives or may_be_generator):
        warning = f"assumed that the variable {names[chosen]!r} is the parity-check matrix"
        if others:
            warning += f"; --set variable=NAME takes another: {_listed(others, names)}"
        reading.assumed.append(warning)


def _names(matrices: Sequence[FileVariable]) -> dict[FileVariable, str]:
    """Return what the key `variable` calls each matrix: its name, NAME@LINE, or its number."""
    counts = Counter(matrix.name for matrix in matrices)
    names = {}
    for number, matrix in enumerate(matrices, 1):
        if not matrix.name:
            names[matrix] = str(number)
        elif counts[matrix.name] > 1:
            names[matrix] = f"{matrix.name}@{matrix.line}"
        else:
            names[matrix] = matrix.name
    return names


def _listed(matrices: Sequence[FileVariable], names: dict[FileVariable, str]) -> str:
    items = []
    for matrix in matrices[:_MOST_LISTED]:
        name = names[matrix]
        if matrix.line and "@" not in name:
            items.append(f"{name!r} (line {matrix.line})")
        else:
            items.append(repr(name))
    if len(matrices) > _MOST_LISTED:
        items.append("...")
    return ", ".join(items)


def _ask_to_choose(
    rivals: Sequence[FileVariable], matrices: Sequence[FileVariable], fault: Fault | None = None
) -> Fault:
    """Make the error that lists the rivals, after the `fault` of the first if it has one."""
    count = "two" if len(rivals) == 2 else len(rivals)
    advice = f"choose with --set variable=NAME, or by its number from 1 to {len(matrices)}"
    listed = _listed(rivals, _names(matrices))
    if fault:
        return Fault(f"{fault}. The file has {count} tables, {listed}: {advice}", fault.line)
    return Fault(f"has {count} tables, and any of {listed} could be the matrix: {advice}")


def _no_table(variables: Sequence[FileVariable]) -> Fault:
    """Make the error that says what a file without a matrix does hold."""
    if not variables:
        return Fault("has no 2-D table of numbers")
    notable = [variable for variable in variables if variable.name and variable.kind() != SINGLE]
    shown = (notable or variables)[:_MOST_LISTED]
    kinds = "; ".join(f"{variable.name!r} is {variable.kind()}" for variable in shown)
    return Fault(f"has no 2-D table of numbers: {kinds}{_advice_on(kinds)}")


def _advice_on(kinds: str) -> str:
    return _FLAT_ADVICE if FLAT in kinds else ""
