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
_INDEX_HEADING = re.compile(
    r"(?i)|#|i|id|idx|index|no\.?|rows?|layer|check|block|unnamed.*|row.?\w+"
)


def roles(headings: Sequence[str]) -> list[str]:
    """Return what each column of a list of entries holds, or nothing if it has other headings."""
    names = [_letters(heading) for heading in headings]
    # Side by side, c and v are a check node and a variable node, and not a column and a value.
    if names[:2] == ["c", "v"]:
        names[:2] = ["check", "bit"]
    elif names[:2] == ["v", "c"]:
        names[:2] = ["bit", "check"]

    assigned: list[str] = []
    for name in names:
        open_roles = [role for role in _roles_of(name) if role not in assigned]
        if not open_roles:
            return []
        assigned.append(open_roles[0])
    if len(assigned) <= 3 and "row" in assigned and "column" in assigned:
        return assigned
    return []


def report_blank_columns(table: Table, reading: Reading) -> None:
    """Warn of columns that have a heading and no values.

    A blank column without a heading is only a gap, or a separator at the end of each line.
    """
    headings = table.headings
    if not headings or not table.bare:
        return
    for separator in ",;":
        grid = [row.text.split(separator) for row in table.rows]
        if any(len(cells) != len(headings) for cells in grid):
            continue
        blank = [
            quoted(heading)
            for column, heading in enumerate(headings)
            if heading and not any(cells[column].strip(' "') for cells in grid)
        ]
        if blank:
            reading.assumed.append(
                f"assumed that the blank cells below {', '.join(blank)} are no part of the matrix; "
                "if they are, write 0, or -1 for an empty block"
            )


def without_labels(table: Table, reading: Reading) -> Table:
    """Drop the row numbers and the column numbers of a table, where they cannot be values."""
    table = _without_other_columns(table, reading)
    unlabelled = _without_headed_labels(table) or _without_labels_around_bits(table, reading)
    if unlabelled is None:
        return table
    reading.assumed.append("assumed that the numbers along the table's edge are labels")
    return unlabelled


def _without_headed_labels(table: Table) -> Table | None:
    """Drop the row numbers, if the headings or a row of column numbers show that they are such."""
    body = _below_column_numbers(table.rows)
    if not _has_row_numbers(body):
        return None
    width = len(body[0].cells())
    headings = list(table.headings)

    if _heads_every_column(headings, width):
        if _INDEX_HEADING.fullmatch(headings[0]) and _are_column_names(headings[1:]):
            return table._replace(rows=_without_first_column(table.rows), headings=headings[1:])
    elif len(headings) == width - 1:
        if _are_column_names(headings):
            return table._replace(rows=_without_first_column(table.rows))
    elif len(table.rows[0].cells()) == width - 1:  # The corner above the row numbers is blank.
        return table._replace(rows=_without_first_column(body))
    return None


def _without_labels_around_bits(table: Table, reading: Reading) -> Table | None:
    """Drop a first row and a first column that count up, if only 0 and 1 are left then."""
    if reading.lift is not None or reading.size is not None:
        return None
    if reading.layout not in (None, "dense"):
        return None

    rows = _below_column_numbers(table.rows)
    if _has_row_numbers(rows):
        width = len(rows[0].cells())
        if _heads_every_column(table.headings, width) or len(table.headings) == width - 1:
            rows = table.rows  # Below headings, the first row holds values.
        if len(rows) > 2:
            rows = _without_first_column(rows)
    if list(rows) == list(table.rows) or not only_bits(rows):
        return None
    return table._replace(rows=rows)


def _below_column_numbers(rows: Sequence[TextLine]) -> Sequence[TextLine]:
    """Drop the first row if it counts up to more than 1."""
    first = rows[0].cells()
    if len(rows) > 1 and len(first) > 1 and is_counting(first) and whole_number(first[-1]) != 1:
        return rows[1:]
    return rows


def _has_row_numbers(rows: Sequence[TextLine]) -> bool:
    """Tell whether the rows are equally long, and the first of their several columns counts up."""
    widths = {len(row.cells()) for row in rows}
    return len(widths) == 1 and min(widths) > 1 and is_counting([row.cells()[0] for row in rows])


def _heads_every_column(headings: Sequence[str], width: int) -> bool:
    """Tell whether each column has a heading, and the table is no list of entries."""
    return len(headings) == width and not roles(headings)


def _without_first_column(rows: Sequence[TextLine]) -> list[TextLine]:
    return [TextLine(row.number, " ".join(row.cells()[1:])) for row in rows]


def _without_other_columns(table: Table, reading: Reading) -> Table:
    """Drop the columns of a list of entries that its headings show to be about something else."""
    headings = table.headings
    kept = [column for column, heading in enumerate(headings) if _roles_of(_letters(heading))]
    names = [headings[column] for column in kept]
    if len(kept) == len(headings) or not roles(names) or any(len(name) <= 2 for name in names):
        return table
    if len(kept) == 2 and reading.lift:
        return table  # The shifts must be in one of the other columns.

    grid = [row.cells() for row in table.rows]
    widths = {len(cells) for cells in grid}
    kept_come_first = kept == list(range(len(kept)))
    if min(widths) < len(headings) or (max(widths) > len(headings) and not kept_come_first):
        return table  # The cells do not line up with the headings.

    others = ", ".join(quoted(heading) for heading in headings if heading not in names)
    reading.assumed.append(f"assumed that the columns {others} are no part of the matrix")
    rows = [
        TextLine(row.number, " ".join(cells[column] for column in kept))
        for row, cells in zip(table.rows, grid, strict=True)
    ]
    return table._replace(rows=rows, headings=names)


def _roles_of(name: str) -> list[str]:
    return [role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)]


def _letters(heading: str) -> str:
    """Return a heading's letters in lower case, without any word for `index`."""
    return re.sub(r"[^a-z]|index|idx|ind\b|id\b", "", heading.lower())


def _are_column_names(words: Sequence[str]) -> bool:
    """Tell whether words name columns, as the words of a title do not."""
    return bool(roles(words)) or all(word[-1:].isdigit() or len(word) == 1 for word in words)
