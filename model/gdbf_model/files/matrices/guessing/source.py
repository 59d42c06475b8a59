"""The tables and numbers that MATLAB, Python, C or JSON text names. None of it is run.

The search walks down the tree of brackets. A group that is nearly all numbers is a table, and the
text before it gives its name and perhaps its shape. Any other group is a scope, which is searched
in turn. The code that changes a table is followed where it is plain, and otherwise refused.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gdbf_model.files.matrices.guessing.brackets import JOINED, Group, GroupPiece, SourceText
from gdbf_model.files.matrices.guessing.changes import Changes
from gdbf_model.files.matrices.guessing.expressions import Expression, Rows
from gdbf_model.files.matrices.guessing.literals import Literals, reshaped
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.reading import Fault, Table, line_span
from gdbf_model.files.text import TextLine, quoted

_SCALAR = re.compile(
    r"""(?<![\w.])(?:"(?P<key>[^"\n]{1,80})"\s*[:,]
        |(?P<name>[A-Za-z_][\w.]{0,80}+)[ \t]*(?::[ \t]*\w+[ \t]*(?==))?(?:=|:=?|<-))
    [ \t]*(?P<value>-?\d{1,9})(?:\.0*)?[uUL]?[ \t]*(?=[,;\n)}]|\Z)""",
    re.VERBOSE,
)
_BRACKET_PAIR = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}|<[^<>=]*>")
_ASSIGNED = re.compile(r"([A-Za-z_][\w.]*+)\s*(?::(?!:)[^=:]*)?(?:=|:=|<-)[^=]*$")
_KEYED = re.compile(r"""(?:"([^"]+)"|(?<![\w:])(\w++))\s*:[\w. ]*$|"(\w+)"\s*,\s*$""")
_STRAY = re.compile(r"^[ \t]*-?\d[-+&\d \t,;.]*$", re.MULTILINE)
_DIMENSION = re.compile(r"\[\w*\](?:\s*\[[^\[\]]*\])*[\w\s]*=")
_CONDITION = re.compile(
    r"(?m)^[ \t]*[#`][ \t]*(?:ifn?def[ \t]+\w+[ \t]*$|if[ \t]+(?:\d|!?defined))"
)
_BASED = re.compile(r"(?<![\w.])(?:0[xXbB]|\d+'[hHbB])\w")
_DECLARED_SIZES = re.compile(r"\w\s+[\w:]+\s*((?:\[[^\[\]]*\]\s*)+)\w*\s*=?\s*'?$")
_RESHAPE = re.compile(
    r"""(?P<ends>(?:\s*(?:,\s*(?:dtype\s*=\s*)?[\w."]+\s*)?\))*)
    \.reshape\(\(?\s*(?P<height>-?\w+)\s*,\s*(?P<width>\w+)\s*\)?\)""",
    re.VERBOSE,
)
_INNERMOST_LISTS = "assumed that each innermost list holds the shifts of one block"

# These say how many characters around a table are searched.
_DECLARATION_REACH = 300
_OPERATION_BEFORE_REACH = 100
_OPERATION_AFTER_REACH = 200

_LONGEST_PART_OF_DECLARATION = 60
"""A bracket of more characters ends a statement. A shorter one may be a size or an argument."""
_MOST_HEADER_LINES = 3


class _Declaration(NamedTuple):
    """The name that the text before a bracket gives it, and the shape that C would."""

    name: str
    shape: list[int]
    """A size is 0 where it is not a plain number or a known constant."""


def may_be_source(text: str) -> bool:
    """Tell quickly whether text has brackets or long strings, to spare plain tables the scanner."""
    return re.search(r"""[\[{]|\(\s*[("']|\"\"\"|'''""", text) is not None


def source_variables(text: str) -> tuple[list[FileVariable], int]:
    """Return each table, list and whole number in order, and the count of rows outside brackets."""
    source = SourceText(text)
    finder = _VariableFinder(source, _constants(source))
    variables = list(finder.inside(source.root, path=""))
    strays = _stray_lines(source)
    if strays:
        _attach_strays(variables, strays)

    # These come last, so that the tables keep the numbers by which the key `variable` names them.
    variables += finder.arrays_of_blocks
    if finder.derived_h and all(variable.name != "H" for variable in variables):
        variables.append(finder.derived_h)
    return variables, len(strays)


def _constants(source: SourceText) -> dict[str, int]:
    """Return the names that are only ever given one whole number."""
    values_of: dict[str, set[int]] = {}
    for scalar in _SCALAR.finditer(source.text):
        values_of.setdefault(scalar["name"] or "", set()).add(int(scalar["value"]))
    return {name: values.pop() for name, values in values_of.items() if len(values) == 1}


def _stray_lines(source: SourceText) -> list[TextLine]:
    """Return the whole lines of numbers outside all brackets."""
    strays = []
    for piece in source.pieces(source.root):
        for stray in _STRAY.finditer(piece.text):
            start = piece.start + stray.start()
            end = piece.start + stray.end()
            starts_line = start == 0 or source.text[start - 1] == "\n"
            ends_line = source.text[end : end + 1] in ("\n", "")
            if starts_line and ends_line:
                strays.append(TextLine(source.line(start), stray[0].strip()))
    return strays


def _attach_strays(variables: list[FileVariable], strays: Sequence[TextLine]) -> None:
    """Give a few stray lines to a lone table, as its header. Otherwise have each table warn."""
    tables = [
        variable
        for variable in variables
        if isinstance(variable.value, Table) and len(variable.value.rows) > 1
    ]
    if len(tables) == 1 and len(strays) <= _MOST_HEADER_LINES:
        table = tables[0].value
        rows = sorted([*strays, *table.rows], key=lambda row: row.number)
        tables[0].value = table._replace(rows=rows)
        return
    warning = f"assumed that the numbers outside brackets, {line_span(strays)}, are no part of it"
    for variable in tables:
        variable.value = _assuming(variable.value, warning)


class _VariableFinder:
    def __init__(self, source: SourceText, constants: Mapping[str, int]) -> None:
        self._source = source
        self._constants = constants
        self._literals = Literals(source, constants)
        self._changes = Changes(source, constants)
        self.arrays_of_blocks: list[FileVariable] = []
        self.derived_h: FileVariable | None = None

    def inside(self, group: Group, path: str, shape: Sequence[int] = ()) -> Iterator[FileVariable]:
        """Yield the variables in a group that is not itself a table, and whose name is `path`."""
        source = self._source
        is_list = self._is_list_of_groups(group)
        has_one_page = len(shape) == 3 and shape[0] == 1
        child_shape = shape[1:] if is_list or has_one_page else shape
        statement_start = group.start + 1
        for index, piece in enumerate(source.pieces(group)):
            yield from self._scalars(piece, path)
            child = piece.child
            if child is None or self._is_dimension(child):
                continue

            start = max(statement_start, child.start - _DECLARATION_REACH)
            before = source.text[start : child.start]
            declaration = self._declaration(before)
            if declaration.name:
                name = _joined(path, declaration.name)
            elif is_list:
                name = f"{path}[{index}]"
            else:
                name = path
            yield from self._variables_of(child, name, before, declaration.shape or child_shape)

            if child.children or child.end - child.start > _LONGEST_PART_OF_DECLARATION:
                statement_start = child.end + 1

    def _is_list_of_groups(self, group: Group) -> bool:
        if group is self._source.root or len(group.children) < 2:
            return False
        return not self._source.outside_children(group).strip(f" \t\n,;{JOINED}")

    def _is_dimension(self, group: Group) -> bool:
        """Tell whether a bracket is a size or an index, attached to a name that is assigned to."""
        text = self._source.text
        if not _DIMENSION.match(text, group.start):
            return False
        return re.search(r"[\w\]] ?$", text[max(group.start - 2, 0) : group.start]) is not None

    def _scalars(self, piece: GroupPiece, path: str) -> Iterator[FileVariable]:
        for scalar in _SCALAR.finditer(piece.text):
            runs_into_bracket = piece.child is not None and scalar.end() == len(piece.text)
            if not runs_into_bracket:
                name = _joined(path, scalar["key"] or scalar["name"])
                line = self._source.line(piece.start + scalar.start())
                yield FileVariable(name, int(scalar["value"]), line)

    def _declaration(self, before: str) -> _Declaration:
        # Words such as PROGMEM, and the lines of the preprocessor, may come before the `=`.
        before = re.sub(r"\][\w\s]*=\s*$", "] =", before)
        line = before.rstrip().rpartition("\n")[2]
        sizes = _DECLARED_SIZES.search(line)
        shape = []
        if sizes:
            shape = [self._size(size) for size in re.findall(r"\[(.*?)\]", sizes[1])]

        while _BRACKET_PAIR.search(line):
            line = _BRACKET_PAIR.sub("", line)
        statement = line.rpartition(";")[2]
        statement = re.sub(r"\b(case\s[^:]*|default|else):", "", statement)

        keyed = _KEYED.search(statement)
        if keyed:
            return _Declaration(keyed[1] or keyed[2] or keyed[3], shape)
        assigned = _ASSIGNED.search(statement.rpartition(",")[2])
        if not assigned and sizes:  # C++ needs no `=` before the braces.
            assigned = re.search(r"(\w+)\s*$", statement)
        return _Declaration(assigned[1] if assigned else "", shape)

    def _size(self, text: str) -> int:
        """Return a declared size, or 0 where it is not plain."""
        word = text.strip()
        if re.fullmatch(r"[0-9]{1,9}", word):
            return int(word)
        return self._constants.get(word, 0)

    def _variables_of(
        self, group: Group, name: str, before: str, shape: Sequence[int]
    ) -> Iterator[FileVariable]:
        """Yield a group as one variable if it is a table, and otherwise the variables in it."""
        in_parentheses = self._source.text[group.start] == "("
        follows_word = re.search(r"\w$", before) is not None
        is_call = in_parentheses and (follows_word or not group.children)
        table = None
        if not is_call and len(shape) <= 2:
            table = self._literals.table(group)
        if table is None:
            whole = self._as_blocks(group, name, shape) if len(shape) == 3 and not is_call else None
            if whole:
                self.arrays_of_blocks.append(whole)
            for variable in self.inside(group, name, shape):
                variable.is_page |= whole is not None
                yield variable
            return

        line = self._source.line(group.start)
        try:
            table = self._finished(group, table, shape)
        except Fault as fault:
            if len(table.rows) > 1:
                yield FileVariable(name, Fault(str(fault), fault.line or line), line)
            return
        yield FileVariable(name, self._changed(name, table, group), line)
        if name and len(table.rows) > 1 and self.derived_h is None:
            self.derived_h = self._changes.h_made_of(name, table, group.end)

    def _changed(self, name: str, table: Table, group: Group) -> Table | Fault:
        """Return a table as the later statements leave it, or the error that refuses one."""
        is_list = len(table.rows) == 1
        try:
            rows = self._changes.applied(name, table.rows, group.end)
        except Fault as fault:
            if not is_list:
                return fault
        else:
            if not is_list or len(rows) == 1:
                return table._replace(rows=rows)
        # A list is seldom the matrix, and must not become a rival to it.
        return _assuming(table, "assumed the list as it is written, though the file changes it")

    def _as_blocks(self, group: Group, name: str, shape: Sequence[int]) -> FileVariable | None:
        """Return an array of three dimensions as one table, whose innermost lists are blocks."""
        table = self._literals.table_of_blocks(group, shape)
        if table is None:
            return None
        line = self._source.line(group.start)
        table = _assuming(table, _INNERMOST_LISTS)
        try:
            _check_whole(group, table)
            table = _with_checked_height(table, shape[:2])
        except Fault as fault:
            return FileVariable(name, Fault(str(fault), fault.line or line), line)
        return FileVariable(name, self._changed(name, table, group), line)

    def _finished(self, group: Group, table: Table, shape: Sequence[int]) -> Table:
        """Return a table as its declaration and the code around it shape it."""
        _check_whole(group, table)
        text = self._source.text
        after = text[group.end + 1 : group.end + _OPERATION_AFTER_REACH]
        before = text[max(group.start - _OPERATION_BEFORE_REACH, 0) : group.start]

        reshape = _RESHAPE.match(after)
        if reshape:
            shape = [self._size(size) for size in reshape.group("height", "width")]
            one_row = TextLine(table.rows[0].number, " ".join(row.text for row in table.rows))
            table = table._replace(rows=[one_row])
            # The step is taken out, and the ends of the calls before it stay.
            after = reshape["ends"] + after[reshape.end() :]
        table = self._divided_into_rows(group, table, shape)
        table = _with_checked_height(table, shape)

        table = table._replace(rows=self._computed(Expression(before, table.rows, after)))

        condition = _CONDITION.search(self._source.original, group.start, group.end)
        if condition:
            line = self._source.line(condition.start())
            warning = (
                f"assumed that every row counts, whatever the preprocessor makes of line {line}"
            )
            table = _assuming(table, warning)
        cells = sum(len(row.text.split()) for row in table.rows)
        based_cells = len(_BASED.findall(text, group.start, group.end))
        return table._replace(hexadecimal=2 * based_cells > cells)

    def _computed(self, expression: Expression) -> Rows:
        """Apply the code around a literal, or refuse it. An unknown function counts as a type."""
        expression = expression.followed(self._constants)
        while outer := expression.outside_call():
            expression = outer.followed(self._constants)
        operation = expression.operation()
        if operation:
            step = quoted(operation)
            raise Fault(
                f"the file goes on to change this table, with {step}, and gdbf runs no code"
            )
        return expression.rows

    def _divided_into_rows(self, group: Group, table: Table, shape: Sequence[int]) -> Table:
        """Divide a table without a bracket for each row: by its declared width, or by its lines."""
        rows = table.rows
        is_flat = not group.children or len(rows) == 1
        if is_flat and len(shape) == 2 and shape[1] > 0:
            return table._replace(rows=reshaped(rows, shape[1]))

        is_wrapped = is_flat and len(rows) > 1 and rows[0].text.endswith(",")
        if is_wrapped and ";" not in self._source.text[group.start : group.end]:
            table = table._replace(flat=True)
            widths = [len(row.cells()) for row in rows]
            if len(set(widths)) > 1:
                return table._replace(rows=reshaped(rows, sum(widths)))
            return _assuming(table, "assumed that each line of the list is a row")

        if group.children and all("&" in cell for cell in rows[0].cells()):
            return _assuming(table, _INNERMOST_LISTS)
        return table


def _check_whole(group: Group, table: Table) -> None:
    if not group.closed:
        raise Fault("truncated: the bracket that opens this table is never closed")
    for row in table.rows:
        if "..." in row.text:
            cause = "the table was printed with ... for some values; save all of it"
            raise Fault(cause, row.number)


def _with_checked_height(table: Table, shape: Sequence[int]) -> Table:
    """Refuse a table with more rows than it is declared with, and have one with fewer warn."""
    if len(shape) != 2 or shape[0] <= 0 or len(table.rows) == shape[0]:
        return table
    mismatch = f"it is declared with {shape[0]} rows, and has {len(table.rows)}"
    if len(table.rows) > shape[0]:
        raise Fault(mismatch)
    return _assuming(table, f"assumed that the table is whole, though {mismatch}")


def _assuming(table: Table, warning: str) -> Table:
    return table._replace(assumed=[*table.assumed, warning])


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
