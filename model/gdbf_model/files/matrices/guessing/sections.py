"""The tables of plain text, and what the words around them say."""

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
from gdbf_model.files.text import TextLine, is_title, without_comment

ALL = "all"
"""The `variable` that joins a file's tables into one."""

_GAP = r'[ \t,;"]*+'
_SIZE = re.compile(
    rf"(?<![\w-])(?:{Z_NAME}|[zZ]_?0){_GAP}(?:[=:]|is\b)?{_GAP}(?<![zZ])([2-9]|[1-9]\d{{1,6}})"
    r"(?![\d:/*^-]|\.[\d.]|[ \t]*[x×][ \t]*\d|[ \t,]+\d+[ \t]*(?:,|$))",
    re.MULTILINE,
)
_LABEL = re.compile(r"""["']?(?:[A-Za-z_]+ ?\d+["']?\s*[:,;=\s]|\d+\s*:)""")
_CONTINUED = re.compile(r"Columns? \d+( (through|to|and) \d+)?:?")
_RULE = re.compile(r"[-=+|:\s]*(---|===)[-=+|:\s]*|(\\(hline|\w+rule|begin|end|left|right).*)")


def stated_sizes(text: str) -> Iterator[Size]:
    """Each Z that the words of a text give. One in a comment may be about something else."""
    number, counted = 1, 0
    for found in _SIZE.finditer(text) if re.search("[zZ]|[A-Za-z]{4}", text) else ():
        number, counted = number + text.count("\n", counted, found.start()), found.start()
        before = text[max(counted - 200, 0) : counted + 1].rpartition("\n")[2]
        yield Size(int(found[1]), number, without_comment(before) == before.strip())


def plain_variables(text: str, lines: Sequence[TextLine], reading: Reading) -> list[FileVariable]:
    """The tables among `lines`, which are the text's from its first value on, and each Z."""
    raw = text.split("\n")
    lines = _unlabelled(raw, [x for x in lines if not _RULE.fullmatch(x.text)] or lines, reading)
    if "(1)" in text and set(re.findall(r"\(\d[^)]*\)|-1", text)) == {"(1)"}:
        lines = [TextLine(number, line.replace("(1)", "-1")) for number, line in lines]
        reading.assumed.append("assumed that (1) is a spreadsheet's way to write -1")
    words = [line for line in lines[1:] if _is_words(line)]
    if like_masks(Table(words)) and like_masks(Table(lines)):
        raise Fault(LIKE_MASKS, lines[0].number)
    skipped = {line.number for line in words}
    rows = table_rows([line for line in lines if line.number not in skipped]) or lines
    if _mostly_words(rows):
        raise Fault("holds no table of numbers; docs/reference/matrices.md lists the formats")
    _report_titles(raw, rows, words, reading)
    parts = _parts(rows, skipped)
    if len(parts) > 1 and all(_CONTINUED.fullmatch(_above(raw, part)) for part in parts):
        parts = _side_by_side(parts)
    elif reading.variable == ALL:
        parts, reading.variable = [rows], None
        reading.used.add("variable")
    elif len(parts) > 1 and (has_shape_header(rows) or header_fits(rows)):
        parts = [rows]
    elif len(parts) > 1 and not reading.variable and not _set_apart(raw, parts):
        reading.assumed.append(
            f"assumed that {' and '.join(map(line_span, parts[:4]))} are parts of one table; "
            f"--set variable={ALL} says so, and variable=1 takes the first alone"
        )
        parts = [rows]
    tables = [
        FileVariable(
            _name(_above(raw, part)) if len(parts) > 1 else "", _table(raw, part), part[0].number
        )
        for part in parts
    ]
    sizes = [FileVariable("Z", size, size.line) for size in stated_sizes(text)]
    return sorted([*sizes, *tables], key=lambda variable: variable.line)


def _mostly_words(rows: Sequence[TextLine]) -> bool:
    cells = [cell for row in rows[:200] for cell in row.cells()[:50]]
    words = [cell for cell in cells if re.search(r"[^\W\d]{2}", cell) and not is_block(cell)]
    return len(rows) > 3 and 2 * len(words) > len(cells)


def _is_words(line: TextLine) -> bool:
    """Stricter than a title above the first row, since a damaged row must not pass for one."""
    if not re.search(r"[^\W\d]", line.text) or re.search(r"=\s*[\[{]\s*-?\d", line.text):
        return False
    several = len(re.findall(r"[^\W\d]+", line.text)) > 1 or re.search("[=:]", line.text)
    return bool(_CONTINUED.fullmatch(line.text) or (several and is_title(line)))


def _unlabelled(
    raw: Sequence[str], lines: Sequence[TextLine], reading: Reading
) -> Sequence[TextLine]:
    """The lines less a label on each, with those that their labels made look like titles."""
    if not all(_LABEL.match(line.text) for line in lines):
        return lines
    first = lines[0].number
    while first > 1 and _LABEL.match(above := without_comment(raw[first - 2])):
        if not all(map(is_block, TextLine(0, _LABEL.sub("", above, 1)).cells() or ["?"])):
            break
        first -= 1
        lines = [TextLine(first, above), *lines]
    bare = [TextLine(number, _LABEL.sub("", text, 1).strip(" \t,;")) for number, text in lines]
    if len(bare) < 2 or not all(line.cells() for line in bare):
        return lines
    reading.described.append("each row has a label")
    return bare


def _report_titles(
    raw: Sequence[str], rows: Sequence[TextLine], words: Sequence[TextLine], reading: Reading
) -> None:
    above = (TextLine(*x) for x in enumerate(map(without_comment, raw[: rows[0].number - 1]), 1))
    titles = [*(line for line in above if line.cells()), *words]
    if titles:
        reading.described.append(f"words skipped on line {ranges(x.number for x in titles)[:60]}")
    width = max(len(packed_cells(row)) for row in rows[:3])
    fields = {
        x.values.number
        for x in fields_above(raw, rows[0])
        if x.meaning or len(x.values.cells()) < 2
    }
    for title in (title for title in titles if title.number not in fields):
        cells = TextLine(0, re.sub(r"\w+\s*=\s*\S+", "", title.text)).cells()
        numbers = sum(map(is_block, cells))
        if numbers >= max(width, 3) or (len(cells) == width > 1 and 2 * numbers >= width):
            reading.assumed.append(f"assumed that line {title.number} is a title, and not a row")


def _parts(rows: Sequence[TextLine], words: set[int]) -> list[Sequence[TextLine]]:
    """The rows, split where the gap between two is wider than the least."""
    gaps = [later.number - row.number for row, later in pairwise(rows)]
    usual = max(min(gaps, default=1), 1)  # Rows may share a line.
    cuts = [index for index, gap in enumerate(gaps, 1) if gap > usual]
    parts: list[list[TextLine]] = []
    for start, end in pairwise([0, *cuts, len(rows)]):
        part = list(rows[start:end])
        header = parts and sum(len(packed_cells(row)) for row in parts[-1][:4]) <= 3
        puncturing = len(part) == 1 and only_bits(part) and part[0].number - 1 not in words
        if parts and (header or puncturing):
            parts[-1] += part
        else:
            parts.append(part)
    return [*parts]


def _set_apart(raw: Sequence[str], parts: Sequence[Sequence[TextLine]]) -> bool:
    """Whether the parts are surely tables of their own: by their titles, or by their widths."""
    widths = [{len(packed_cells(row)) for row in part[1:]} for part in parts]
    if all(len(own) == 1 for own in widths) and len(set().union(*widths)) > 1:
        return True
    if any(header_fits(part) for part in parts):
        return True
    for part, later in pairwise(parts):
        between = [line.strip(" \t,;") for line in raw[part[-1].number : later[0].number - 1]]
        titled = any(re.search(r"[^\W\d]", without_comment(line)) for line in between)
        if titled or ("" in between and any(between)):
            return True
    return False


def _side_by_side(parts: Sequence[Sequence[TextLine]]) -> list[Sequence[TextLine]]:
    """MATLAB prints a wide matrix some columns at a time."""
    if len(set(map(len, parts))) > 1:
        return [*parts]
    rows = zip(*parts, strict=True)
    return [[TextLine(row[0].number, " ".join(line.text for line in row)) for row in rows]]


def _above(raw: Sequence[str], part: Sequence[TextLine]) -> str:
    """The nearest line of words above a table, be it a comment."""
    for line in reversed(raw[max(part[0].number - 6, 0) : part[0].number - 1]):
        if re.search(r"[^\W\d]", line) and not _SIZE.fullmatch(line.strip(" \t;")):
            return line.strip().lstrip("#%/ ")
        if re.search(r"\d", line) and not re.search(r"[^\W\d]", line):
            break
    return ""


def _name(title: str) -> str:
    return " ".join(TextLine(0, title).cells()).strip(" =:")[:60]


def _table(raw: Sequence[str], part: Sequence[TextLine]) -> Table:
    title = _above(raw, part).strip("()")
    headings = [word.strip(" \"'") for word in re.split(r"[,;\t|]", title.strip(",;\t| "))]
    if len(headings) == 1:
        headings = title.split()
    commented = not any(
        title in without_comment(line) for line in raw[max(part[0].number - 6, 0) : part[0].number]
    )
    return Table(
        part,
        headings if roles(headings) or not commented else (),
        bare=True,
        fields=fields_above(raw, part[0]),
    )
