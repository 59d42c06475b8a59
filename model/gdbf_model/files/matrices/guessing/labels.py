"""The labels that spreadsheets, pandas and R put along a table's edges."""

import re
from collections.abc import Sequence

from gdbf_model.files.matrices.reading import Reading, Table, whole_number
from gdbf_model.files.matrices.tables import is_counting, only_bits
from gdbf_model.files.text import TextLine, quoted

_ROLES = {
    "row": r"(block|base)?(rows?|r|i|checks?|checknodes?|cn|chk)",
    "column": r"(block|base)?(col(umn)?s?|c|j|bits?|bitnodes?|var(iable)?s?|variablenodes?|vn|v)",
    "shift": r"(cyclic|circulant)?(shifts?|s|offsets?|exponents?|rotations?)(value)?",
    "value": r"values?|val|data|x|v|entry|weight|h",
}
_INDEX = re.compile(r"(?i)|#|i|id|idx|index|no\.?|rows?|layer|check|block|unnamed.*|row.?\w+")


def roles(headings: Sequence[str]) -> list[str]:
    """What each column of a list of entries holds, or nothing if these are not its headings."""
    names = [_bare(word) for word in headings]
    if names[:2] in (["c", "v"], ["v", "c"]):
        names[:2] = ["check" if name == "c" else "bit" for name in names[:2]]
    found: list[str] = []
    for name in names:
        fitting = (role for role, form in _ROLES.items() if re.fullmatch(form, name))
        found.append(next((role for role in fitting if role not in found), ""))
    return found if all(found) and len(found) < 4 and {"row", "column"} <= set(found) else []


def without_labels(table: Table, reading: Reading) -> Table:
    """The table less the row and column numbers that cannot be values."""
    table = _named_columns(table, reading)
    rows, headings = table.rows, list(table.headings)
    first = rows[0].cells()
    headed = (
        len(rows) > 1 and len(first) > 1 and is_counting(first) and whole_number(first[-1]) != 1
    )
    body = rows[1:] if headed else rows
    widths = {len(row.cells()) for row in body}
    width = widths.pop() if len(widths) == 1 else 0
    numbered = width > 1 and is_counting([row.cells()[0] for row in body])
    if numbered and len(headings) == width and not roles(headings):
        certain = bool(_INDEX.fullmatch(headings[0])) and _are_names(headings[1:])
        headings, body = headings[certain:], rows
    elif numbered and len(headings) == width - 1:
        certain, body = _are_names(headings), rows
    else:
        certain = numbered and headed and width == len(first) + 1
    if certain or (numbered and len(body) > 2):
        inner = [TextLine(row.number, " ".join(row.cells()[1:])) for row in body]
    else:
        inner = list(body)
    plain = reading.lift is None and reading.size is None and reading.layout in (None, "dense")
    if not certain and not (plain and inner != list(rows) and only_bits(inner)):
        return table
    reading.assumed.append("assumed that the numbers along the table's edge are labels")
    return table._replace(rows=inner, headings=headings)


def _named_columns(table: Table, reading: Reading) -> Table:
    """A list of entries less the columns that its headings show to be about something else."""
    headings = table.headings
    kept = [i for i, word in enumerate(headings) if _is_role(word)]
    names = [headings[i] for i in kept]
    if len(kept) == len(headings) or not roles(names) or not all(len(name) > 2 for name in names):
        return table
    grid = [row.cells() for row in table.rows]
    if any(len(cells) < len(headings) for cells in grid) or (len(kept) == 2 and reading.lift):
        return table
    if any(len(cells) > len(headings) for cells in grid) and kept[-1] >= len(kept):
        return table
    others = ", ".join(quoted(word) for word in headings if word not in names)
    reading.assumed.append(f"assumed that the columns {others} are no part of the matrix")
    rows = [
        TextLine(row.number, " ".join(cells[i] for i in kept))
        for row, cells in zip(table.rows, grid, strict=True)
    ]
    return table._replace(rows=rows, headings=names)


def _is_role(word: str) -> bool:
    return any(re.fullmatch(form, _bare(word)) for form in _ROLES.values())


def _bare(word: str) -> str:
    return re.sub(r"[^a-z]|index|idx|ind\b|id\b", "", word.lower())


def _are_names(words: Sequence[str]) -> bool:
    """Whether words name columns, as the words of a title do not."""
    return bool(roles(words)) or all(word[-1:].isdigit() or len(word) == 1 for word in words)
