"""The rows of a table that is written in brackets."""

import re
from collections.abc import Iterator, Mapping, Sequence

from gdbf_model.files.matrices.guessing.brackets import JOINED, Group, SourceText
from gdbf_model.files.matrices.quasi_cyclic import is_block
from gdbf_model.files.matrices.reading import Table
from gdbf_model.files.matrices.tables import joined_shifts
from gdbf_model.files.text import TextLine, cells_of, is_number

_WORD = re.compile(
    r"(?<![\w.])(?:0[xXbB]\w+|\d+'s?[dD]\d+|\d+'[hHbB]\w+|[\d.]+(?:[uUlLfF]+|[iu]\d+)|[A-Za-z_][\w.]*)"
)
"""A name, or a number with a base or a suffix, as C, Verilog and Rust write them."""
_FIELD = re.compile(r"""["']?\.?(\w+)["']?\s*[:=]""")
_BETWEEN_ROWS = re.compile(r"""(?:[\s,;']|\.\.\.|"?\d+"?\s*:|vec!|(?:np\.)?array)*+""")
_BASED_NUMBER = re.compile(r"(?i)(0x[\da-f]{1,256}|0b[01]{1,1024})[ul]*")
_TYPE_MARKS = re.compile(r"^\d+'s?[dD]|[uUlLfF]+$|[iu]\d+$")
_SPACED_MINUS = re.compile(r"(?<=,) *- +(?=\d+ *(,|$))|^ *- +(?=\d+ *,)")
_MOST_SHIFTS = 4
"""A bracket with more numbers than this is a row, and not the shifts of one block."""
_LEAST_SHARE_OF_NUMBERS = 0.75


class Literals:
    """Reads the groups of a source as values. `constants` are the names that stand for numbers."""

    def __init__(self, source: SourceText, constants: Mapping[str, int]) -> None:
        self._source = source
        self._constants = {**constants, "true": 1, "True": 1, "false": 0, "False": 0}

    def table(self, group: Group) -> Table | None:
        """Return a group as a table, or None unless it is nearly all numbers."""
        own_text = self._source.outside_children(group)
        if group.children and _BETWEEN_ROWS.fullmatch(own_text) and not self._is_cell_array(group):
            table = self._table_of_children(group, rows_left_out="..." in own_text)
        elif re.search(r"[=:]", own_text) or not all(map(self._is_block, group.children)):
            table = None
        else:
            table = Table(list(self._flat_rows(group)))
        if table is None:
            return None

        rows = [TextLine(number, self._in_plain_numbers(text)) for number, text in table.rows]
        table = table._replace(rows=[row for row in rows if row.cells()])
        return table if _is_mostly_numbers(table) else None

    def table_of_blocks(self, group: Group, shape: Sequence[int]) -> Table | None:
        """Return an array of three dimensions as a table of blocks, unless its pages are matrices.

        A page with more rows than columns is no parity-check matrix, and so is a block row.
        """
        _, width, depth = shape
        pages = group.children
        if pages and all(page.children for page in pages):
            width = len(pages[0].children)
            depth = depth or len(cells_of(self._inside(pages[0].children[0])))
            rows = [self._row(page) for page in pages]
        elif width and depth:  # C lets the inner braces be left out.
            line = self._source.line(group.start)
            blocks = reshaped([TextLine(line, self._inside(group))], depth)
            rows = reshaped([TextLine(line, _block(block.cells())) for block in blocks], width)
        else:
            return None
        if len(rows) < 2 or depth >= width:
            return None
        table = Table([TextLine(number, self._in_plain_numbers(text)) for number, text in rows])
        return table if _is_mostly_numbers(table) else None

    def _table_of_children(self, group: Group, *, rows_left_out: bool) -> Table | None:
        """Take each child as a row. If all name the same fields, those become the headings."""
        if any(map(self._is_table, group.children)):
            return None
        rows = [self._row(child) for child in group.children]
        headings = _FIELD.findall(rows[0].text)
        if headings and any(_FIELD.findall(row.text) != headings for row in rows):
            return None
        rows = [TextLine(number, _FIELD.sub("", text)) for number, text in rows]
        if rows_left_out:
            rows.append(TextLine(rows[-1].number, "..."))
        return Table(rows, headings)

    def _inside(self, group: Group) -> str:
        return self._source.text[group.start + 1 : group.end]

    def _is_cell_array(self, group: Group) -> bool:
        """Tell whether the children are the blocks of a MATLAB cell array: several to a row."""
        between_children = self._source.pieces(group)[1:-1]
        ends_row = [";" in piece.text for piece in between_children]
        return any(ends_row) and not all(ends_row)

    def _is_table(self, group: Group) -> bool:
        """Tell whether a group is too much for a row, whose blocks hold a few shifts each."""
        if not group.children:
            return re.search(r";\s*[-\d]", self._inside(group)) is not None
        return any(child.children or self._is_long(child) for child in group.children)

    def _is_block(self, group: Group) -> bool:
        """Tell whether a group could be the shifts of one block."""
        return not (group.children or self._is_table(group) or self._is_long(group))

    def _is_long(self, group: Group) -> bool:
        return len(cells_of(self._inside(group))) > _MOST_SHIFTS

    def _flattened(self, group: Group) -> Iterator[tuple[int, str]]:
        """Yield a group's text in pieces, with their places. A child is a block such as `3&7`."""
        for start, text, child in self._source.pieces(group):
            yield start, text
            if child is not None:
                yield child.start, _block(cells_of(self._inside(child)))

    def _row(self, group: Group) -> TextLine:
        text = "".join(text for _, text in self._flattened(group))
        return TextLine(self._source.line(group.start), text)

    def _flat_rows(self, group: Group) -> Iterator[TextLine]:
        """Yield the rows of a flat group, which end with a semicolon or with their line."""
        row_start = 0
        row = ""
        for place, text in self._flattened(group):
            for part in re.finditer(r"[^;\n]+|[;\n]", text):
                if part[0] in (";", "\n"):
                    yield TextLine(self._source.line(row_start), row)
                    row = ""
                    continue
                if not row.strip():
                    indent = len(part[0]) - len(part[0].lstrip())
                    row_start = place + part.start() + indent
                row += part[0]
        yield TextLine(self._source.line(row_start), row)

    def _in_plain_numbers(self, text: str) -> str:
        """Rewrite a row in decimal numbers, with a space between its cells."""
        text = _WORD.sub(lambda word: self._decimal(word[0]), text.replace(JOINED, " "))
        text = _SPACED_MINUS.sub(" -", text)
        text = " ".join(text.split())
        return joined_shifts(text.replace(",", ", ")).strip()

    def _decimal(self, word: str) -> str:
        """Return the decimal number that a word stands for, or the word if it stands for none."""
        if word.isdigit():
            return word
        as_in_c = re.sub(r"^\d+'[hH]", "0x", word)
        as_in_c = re.sub(r"^\d+'[bB]", "0b", as_in_c)
        based = _BASED_NUMBER.fullmatch(as_in_c.replace("_", ""))
        if based:
            return str(int(based[1], 0))
        if word[0].isdigit() and not word.startswith(("0x", "0X")):
            return _TYPE_MARKS.sub("", word)
        if word in self._constants:
            return str(self._constants[word])
        return re.sub(r"^(np|numpy|math)\.", "", word)  # So `np.nan` is an empty block.


def _block(cells: Sequence[str]) -> str:
    """Write the shifts of one block as `3&7`, without the -1 that pads them to an equal count."""
    shifts = [cell for cell in cells if cell != "-1"] or cells[:1]
    return "&".join(shifts) or "-"


def _is_mostly_numbers(table: Table) -> bool:
    cells = table.first_cells()
    numbers = sum(is_number(cell) or is_block(cell) or cell == "..." for cell in cells)
    return bool(cells) and numbers >= _LEAST_SHARE_OF_NUMBERS * len(cells)


def reshaped(rows: Sequence[TextLine], width: int) -> list[TextLine]:
    """Rearrange the cells of rows so that each row has `width` of them."""
    cells = []
    line_numbers = []
    for row in rows:
        for cell in row.cells():
            cells.append(cell)
            line_numbers.append(row.number)
    return [
        TextLine(line_numbers[start], " ".join(cells[start : start + width]))
        for start in range(0, len(cells), width)
    ]


def transposed(rows: Sequence[TextLine]) -> list[TextLine]:
    """Return the columns of rows, or raise `ValueError` unless the rows are equally long."""
    columns = zip(*(row.cells() for row in rows), strict=True)
    return [TextLine(rows[0].number, " ".join(column)) for column in columns]
