"""The tables of plain text, and what the words around them say.

The rows of a text are split into parts wherever the gap between two of them is wider than usual.
The parts are separate tables if their titles or their widths say so, and otherwise one table.
`raw_lines` are always the text's lines as they stand, with comments, and line 1 at index 0.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gdbf_model.codes.positions import ranges
from gdbf_model.files.matrices.base_tables import header_fits
from gdbf_model.files.matrices.guessing.fields import fields_above
from gdbf_model.files.matrices.guessing.labels import roles
from gdbf_model.files.matrices.guessing.masks import LIKE_MASKS, like_masks
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.quasi_cyclic import Z_NAME, is_block
from gdbf_model.files.matrices.reading import Fault, Reading, Size, Table, line_span
from gdbf_model.files.matrices.tables import has_shape_header, only_bits, packed_cells, table_rows
from gdbf_model.files.text import TextLine, cells_of, is_title, without_comment

ALL = "all"
"""This value of the key `variable` joins a file's tables into one."""

_GAP = r'[ \t,;"]*+'
_SIZE = re.compile(
    rf"(?<![\w-])(?:{Z_NAME}|[zZ]_?0){_GAP}(?:[=:]|is\b)?{_GAP}(?<![zZ])([2-9]|[1-9]\d{{1,6}})"
    r"(?![\d:/*^-]|\.[\d.]|[ \t]*[x×][ \t]*\d|[ \t,]+\d+[ \t]*(?:,|$))",
    re.MULTILINE,
)
"""Words such as `Z = 96`, unless the number is a part of a list, a range or a product."""
_LABEL = re.compile(r"""["']?(?:[A-Za-z_]+ ?\d+["']?\s*[:,;=\s]|\d+\s*:)""")
_COLUMN_RANGE = re.compile(r"Columns? \d+( (through|to|and) \d+)?:?")
_RULE = re.compile(r"[-=+|:\s]*(---|===)[-=+|:\s]*|(\\(hline|\w+rule|begin|end|left|right).*)")
_LETTER = re.compile(r"[^\W\d]")
_TITLE_REACH = 6
"""A table's title stands fewer than this many lines above its first row."""
_LONGEST_NAME = 60


def stated_sizes(text: str) -> Iterator[Size]:
    """Yield each Z that the words of a text give. One in a comment is not firm."""
    if not re.search("[zZ]|[A-Za-z]{4}", text):
        return  # A long table without words is spared the slower search.
    line = 1
    counted_to = 0
    for match in _SIZE.finditer(text):
        start = match.start()
        line += text.count("\n", counted_to, start)
        counted_to = start
        line_so_far = text[max(start - 200, 0) : start + 1].rpartition("\n")[2]
        in_comment = without_comment(line_so_far) != line_so_far.strip()
        yield Size(int(match[1]), line, firm=not in_comment)


def plain_variables(text: str, lines: Sequence[TextLine], reading: Reading) -> list[FileVariable]:
    """Return each Z of a text, and the tables among `lines`, its lines from the first value on."""
    raw_lines = text.split("\n")
    lines = [line for line in lines if not _RULE.fullmatch(line.text)] or lines
    lines = _without_row_labels(raw_lines, lines, reading)
    if "(1)" in text and set(re.findall(r"\(\d[^)]*\)|-1", text)) == {"(1)"}:
        lines = [TextLine(line.number, line.text.replace("(1)", "-1")) for line in lines]
        reading.assumed.append("assumed that (1) is a spreadsheet's way to write -1")

    word_lines = [line for line in lines[1:] if _is_words(line)]
    if like_masks(Table(word_lines)) and like_masks(Table(lines)):
        raise Fault(LIKE_MASKS, lines[0].number)
    skipped = {line.number for line in word_lines}
    rows = table_rows([line for line in lines if line.number not in skipped]) or lines
    if _mostly_words(rows):
        raise Fault("holds no table of numbers; docs/reference/matrices.md lists the formats")
    _report_titles(raw_lines, rows, word_lines, reading)

    variables = [FileVariable("Z", size, size.line) for size in stated_sizes(text)]
    parts = _tables(raw_lines, rows, skipped, reading)
    for part in parts:
        name = _name(_title(raw_lines, part)) if len(parts) > 1 else ""
        variables.append(FileVariable(name, _table(raw_lines, part), part[0].number))
    return sorted(variables, key=lambda variable: variable.line)


def _without_row_labels(
    raw_lines: Sequence[str], lines: Sequence[TextLine], reading: Reading
) -> Sequence[TextLine]:
    """Drop a label such as `row 3:` from each line, if each has one."""
    if not all(_LABEL.match(line.text) for line in lines):
        return lines

    # Their labels may have made the first rows look like titles.
    for number in range(lines[0].number - 1, 0, -1):
        text = without_comment(raw_lines[number - 1])
        cells = cells_of(_without_label(text))
        if not _LABEL.match(text) or not cells or not all(map(is_block, cells)):
            break
        lines = [TextLine(number, text), *lines]

    unlabelled = [TextLine(line.number, _without_label(line.text)) for line in lines]
    if len(unlabelled) < 2 or not all(line.cells() for line in unlabelled):
        return lines
    reading.described.append("each row has a label")
    return unlabelled


def _without_label(text: str) -> str:
    return _LABEL.sub("", text, count=1).strip(" \t,;")


def _is_words(line: TextLine) -> bool:
    """Tell whether a line between rows is words.

    The test is stricter than for a title above the first row, which a damaged row must not pass.
    """
    opens_table = re.search(r"=\s*[\[{]\s*-?\d", line.text)
    if not _LETTER.search(line.text) or opens_table:
        return False
    if _COLUMN_RANGE.fullmatch(line.text):
        return True
    has_several_words = len(re.findall(r"[^\W\d]+", line.text)) > 1
    names_something = "=" in line.text or ":" in line.text
    return (has_several_words or names_something) and is_title(line)


def _mostly_words(rows: Sequence[TextLine]) -> bool:
    cells = [cell for row in rows[:200] for cell in row.cells()[:50]]
    words = [cell for cell in cells if re.search(r"[^\W\d]{2}", cell) and not is_block(cell)]
    return len(rows) > 3 and 2 * len(words) > len(cells)


def _report_titles(
    raw_lines: Sequence[str],
    rows: Sequence[TextLine],
    word_lines: Sequence[TextLine],
    reading: Reading,
) -> None:
    """Record which lines were skipped as words, and warn of each that could be a row."""
    titles = []
    for number, text in enumerate(raw_lines[: rows[0].number - 1], 1):
        line = TextLine(number, without_comment(text))
        if line.cells():
            titles.append(line)
    titles += word_lines
    if titles:
        numbers = ranges(title.number for title in titles)
        reading.described.append(f"words skipped on line {numbers[:_LONGEST_NAME]}")

    width = max(len(packed_cells(row)) for row in rows[:3])
    field_lines = {
        field.values.number
        for field in fields_above(raw_lines, rows[0])
        if field.meaning or len(field.values.cells()) < 2
    }
    for title in titles:
        if title.number not in field_lines and _could_be_row(title, width):
            reading.assumed.append(f"assumed that line {title.number} is a title, and not a row")


def _could_be_row(title: TextLine, width: int) -> bool:
    cells = cells_of(re.sub(r"\w+\s*=\s*\S+", "", title.text))
    numbers = sum(map(is_block, cells))
    if numbers >= max(width, 3):
        return True
    return width > 1 and len(cells) == width and 2 * numbers >= width


def _tables(
    raw_lines: Sequence[str], rows: Sequence[TextLine], skipped: set[int], reading: Reading
) -> Sequence[Sequence[TextLine]]:
    """Return the rows of each table. `skipped` holds the numbers of the lines of words."""
    parts = _split_at_gaps(rows, skipped)
    if len(parts) > 1 and all(_COLUMN_RANGE.fullmatch(_title(raw_lines, part)) for part in parts):
        return _side_by_side(parts)
    if reading.variable == ALL:
        reading.variable = None
        reading.used.add("variable")
        return [rows]
    if len(parts) == 1 or has_shape_header(rows) or header_fits(rows):
        return [rows]
    if reading.variable or _are_separate(raw_lines, parts):
        return parts
    reading.assumed.append(
        f"assumed that {' and '.join(map(line_span, parts[:4]))} are parts of one table; "
        f"--set variable={ALL} says so, and variable=1 takes the first alone"
    )
    return [rows]


def _split_at_gaps(rows: Sequence[TextLine], skipped: set[int]) -> list[list[TextLine]]:
    """Split the rows where the gap between two is wider than the least.

    A header stays with the rows below it, and a puncture row with those above it.
    """
    gaps = [later.number - row.number for row, later in pairwise(rows)]
    usual_gap = max(min(gaps, default=1), 1)  # Rows may share a line.
    cuts = [index for index, gap in enumerate(gaps, 1) if gap > usual_gap]

    parts: list[list[TextLine]] = []
    for start, end in pairwise([0, *cuts, len(rows)]):
        part = list(rows[start:end])
        has_title = part[0].number - 1 in skipped
        is_puncture_row = len(part) == 1 and only_bits(part) and not has_title
        if parts and (_is_only_header(parts[-1]) or is_puncture_row):
            parts[-1] += part
        else:
            parts.append(part)
    return parts


def _is_only_header(part: Sequence[TextLine]) -> bool:
    """Tell whether a part has at most three numbers."""
    return sum(len(packed_cells(row)) for row in part[:4]) <= 3


def _are_separate(raw_lines: Sequence[str], parts: Sequence[Sequence[TextLine]]) -> bool:
    """Tell whether the parts are surely tables of their own: by widths, headers or titles."""
    widths_of_part = [{len(packed_cells(row)) for row in part[1:]} for part in parts]
    each_is_even = all(len(widths) == 1 for widths in widths_of_part)
    if each_is_even and any(widths != widths_of_part[0] for widths in widths_of_part):
        return True
    if any(header_fits(part) for part in parts):
        return True

    for part, later in pairwise(parts):
        between = raw_lines[part[-1].number : later[0].number - 1]
        between = [line.strip(" \t,;") for line in between]
        has_title = any(_LETTER.search(without_comment(line)) for line in between)
        has_blank_and_comment = "" in between and any(between)
        if has_title or has_blank_and_comment:
            return True
    return False


def _side_by_side(parts: Sequence[Sequence[TextLine]]) -> Sequence[Sequence[TextLine]]:
    """Join the parts of a wide matrix, which MATLAB prints some columns at a time."""
    if len({len(part) for part in parts}) > 1:
        return parts
    rows = []
    for pieces in zip(*parts, strict=True):
        rows.append(TextLine(pieces[0].number, " ".join(piece.text for piece in pieces)))
    return [rows]


def _title(raw_lines: Sequence[str], part: Sequence[TextLine]) -> str:
    """Return the nearest line of words above a table, be it a comment, unless it just gives Z."""
    first = part[0].number
    for line in reversed(raw_lines[max(first - _TITLE_REACH, 0) : first - 1]):
        if _LETTER.search(line):
            if not _SIZE.fullmatch(line.strip(" \t;")):
                return line.strip().lstrip("#%/ ")
        elif re.search(r"\d", line):
            break  # This is a row of the table before.
    return ""


def _name(title: str) -> str:
    return " ".join(cells_of(title)).strip(" =:")[:_LONGEST_NAME]


def _table(raw_lines: Sequence[str], part: Sequence[TextLine]) -> Table:
    """Make a table of rows, with the title above them as its headings."""
    title = _title(raw_lines, part).strip("()")
    headings = [word.strip(" \"'") for word in re.split(r"[,;\t|]", title.strip(",;\t| "))]
    if len(headings) == 1:
        headings = title.split()

    # A comment gives headings only if they name the columns of a list of entries.
    first = part[0].number
    nearby = raw_lines[max(first - _TITLE_REACH, 0) : first]
    is_comment = not any(title in without_comment(line) for line in nearby)
    if is_comment and not roles(headings):
        headings = []
    return Table(part, headings, bare=True, fields=fields_above(raw_lines, part[0]))
