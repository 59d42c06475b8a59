"""The rows of a table that is written in brackets."""

import re
from collections.abc import Iterator, Mapping, Sequence

from gdbf_model.files.matrices.guessing.brackets import JOINED, Group, SourceText
from gdbf_model.files.matrices.quasi_cyclic import is_block
from gdbf_model.files.matrices.reading import Table
from gdbf_model.files.matrices.tables import joined_shifts
from gdbf_model.files.text import TextLine, is_number

_WORD = re.compile(
    r"(?<![\w.])(?:0[xXbB]\w+|\d+'s?[dD]\d+|\d+'[hHbB]\w+|[\d.]+(?:[uUlLfF]+|[iu]\d+)|[A-Za-z_][\w.]*)"
)
_FIELD = re.compile(r"""["']?\.?(\w+)["']?\s*[:=]""")
_BETWEEN_ROWS = re.compile(r"""(?:[\s,;']|\.\.\.|"?\d+"?\s*:|vec!|(?:np\.)?array)*+""")
_MOST_SHIFTS = 4


class Literals:
    """Reads the groups of a source as values. `constants` are the names that stand for numbers."""

    def __init__(self, source: SourceText, constants: Mapping[str, int]) -> None:
        self._source = source
        self._words = {**constants, "true": 1, "True": 1, "false": 0, "False": 0}

    def table(self, group: Group) -> Table | None:
        """The group's rows, or None unless it is nearly all numbers."""
        source = self._source
        between = "".join(text for _, text in source.pieces(group))
        headings: list[str] = []
        if group.children and _BETWEEN_ROWS.fullmatch(between) and not self._are_cells(group):
            if any(map(self._is_table, group.children)):
                return None
            rows = [self._row(child) for child in group.children]
            headings = _FIELD.findall(rows[0].text)
            if headings and any(_FIELD.findall(row.text) != headings for row in rows):
                return None
            rows = [TextLine(number, _FIELD.sub("", text)) for number, text in rows]
            if "..." in between:
                rows.append(TextLine(rows[-1].number, "..."))
        elif re.search(r"[=:]", between) or any(
            child.children or self._is_table(child) or self._is_long(child)
            for child in group.children
        ):
            return None
        else:
            rows = list(self._lines(group))
        rows = [TextLine(number, self._plain(text)) for number, text in rows]
        rows = [row for row in rows if row.cells()]
        cells = [cell for row in rows[:50] for cell in row.cells()[:200]]
        numbers = sum(is_number(cell) or is_block(cell) or cell == "..." for cell in cells)
        return Table(rows, headings) if cells and numbers >= 0.75 * len(cells) else None

    def _inside(self, group: Group) -> str:
        return self._source.text[group.start + 1 : group.end]

    def _are_cells(self, group: Group) -> bool:
        """Whether the children are the blocks of a MATLAB cell array: several to a row."""
        between = [text for _, text in self._source.pieces(group)][1:-1]
        return len({";" in text for text in between}) == 2

    def _is_table(self, group: Group) -> bool:
        """Whether the group is too much for a row, whose blocks hold a few shifts each."""
        if not group.children:
            return re.search(r";\s*[-\d]", self._inside(group)) is not None
        return any(child.children or self._is_long(child) for child in group.children)

    def _is_long(self, group: Group) -> bool:
        return len(TextLine(0, self._inside(group)).cells()) > _MOST_SHIFTS

    def _flattened(self, group: Group) -> Iterator[tuple[int, str]]:
        """The group's text in pieces, with each child as one block such as `3&7`."""
        for index, piece in enumerate(self._source.pieces(group)):
            yield piece
            for child in group.children[index : index + 1]:
                yield child.start, "&".join(TextLine(0, self._inside(child)).cells()) or "-"

    def _row(self, group: Group) -> TextLine:
        text = "".join(text for _, text in self._flattened(group))
        return TextLine(self._source.line(group.start), text)

    def _lines(self, group: Group) -> Iterator[TextLine]:
        """The rows of a flat group, which end with a semicolon or with their line."""
        start, row = 0, ""
        for place, text in self._flattened(group):
            for part in re.finditer(r"[^;\n]+|[;\n]", text):
                if part[0] in ";\n":
                    yield TextLine(self._source.line(start), row)
                    row = ""
                else:
                    indent = len(part[0]) - len(part[0].lstrip())
                    start = start if row.strip() else place + part.start() + indent
                    row += part[0]
        yield TextLine(self._source.line(start), row)

    def _plain(self, text: str) -> str:
        text = _WORD.sub(self._number, text.replace(JOINED, " "))
        text = re.sub(r"(?<=,) *- +(?=\d+ *(,|$))|^ *- +(?=\d+ *,)", " -", text)
        text = " ".join(text.split())
        return joined_shifts(text.replace(",", ", ")).strip()

    def _number(self, found: re.Match[str]) -> str:
        word = found[0]
        if word.isdigit():
            return word
        prefixed = re.sub(r"^\d+'[bB]", "0b", re.sub(r"^\d+'[hH]", "0x", word)).replace("_", "")
        if based := re.fullmatch(r"(?i)(0x[\da-f]{1,256}|0b[01]{1,1024})[ul]*", prefixed):
            return str(int(based[1], 0))
        if word[0].isdigit() and not word.startswith(("0x", "0X")):
            return re.sub(r"^\d+'s?[dD]|[uUlLfF]+$|[iu]\d+$", "", word)
        return str(self._words.get(word, re.sub(r"^(np|numpy|math)\.", "", word)))


def reshaped(rows: Sequence[TextLine], width: int) -> list[TextLine]:
    """The same cells, `width` to a row."""
    cells = [(row.number, cell) for row in rows for cell in row.cells()]
    parts = (cells[start : start + width] for start in range(0, len(cells), width))
    return [TextLine(part[0][0], " ".join(cell for _, cell in part)) for part in parts]


def transposed(rows: Sequence[TextLine]) -> list[TextLine]:
    """The columns of rows that are equally long."""
    columns = zip(*(row.cells() for row in rows), strict=True)
    return [TextLine(rows[0].number, " ".join(column)) for column in columns]
