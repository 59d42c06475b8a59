"""The tables and numbers that MATLAB, Python, C or JSON text names. None of it is run.

The search walks down the tree of brackets. A group that is nearly all numbers is a table, and the
text before it gives its name and perhaps its shape. Any other group is a scope, which is searched
in turn. Of the code around a table, only a reshaping and a transposition are followed.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gdbf_model.files.matrices.guessing.brackets import JOINED, Group, GroupPiece, SourceText
from gdbf_model.files.matrices.guessing.literals import Literals, reshaped, transposed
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
_TRANSPOSED = re.compile(r"\.?'|\.T\b|\.transpose\(\)")
_CALL_END = re.compile(r"^(?:\s*(?:,\s*(?:dtype\s*=\s*)?[\w.\"]+\s*)?\))*")
_DECLARED_SIZES = re.compile(r"\w\s+[\w:]+\s*((?:\[[^\[\]]*\]\s*)+)\w*\s*=?\s*'?$")
_RESHAPE = re.compile(r"\.reshape\(\(?\s*(-?\w+)\s*,\s*(\w+)\s*\)?\)")
_OPERATION_AFTER = re.compile(r"[ \t]*(\.?[-+*/^']|\.(?!astype|tolist|copy|to)\w+).*")
_OPERATION_BEFORE = re.compile(r"(reshape|transpose)\s*\(\s*$")

# These say how many characters around a table are searched.
_DECLARATION_REACH = 300
_OPERATION_BEFORE_REACH = 40
_OPERATION_AFTER_REACH = 200
_LATER_CHANGE_REACH = 5000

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

    def inside(self, group: Group, path: str, shape: Sequence[int] = ()) -> Iterator[FileVariable]:
        """Yield the variables in a group that is not itself a table, and whose name is `path`."""
        source = self._source
        is_list = self._is_list_of_groups(group)
        child_shape = shape[1:] if is_list else shape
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
            yield from self.inside(group, name, shape)
            return

        line = self._source.line(group.start)
        try:
            table = self._finished(group, table, shape)
        except Fault as fault:
            if len(table.rows) > 1:
                yield FileVariable(name, Fault(str(fault), fault.line or line), line)
            return
        change = self._later_change(name, group) if len(table.rows) > 1 else None
        if change:
            warning = f"assumed the table as it is written, though line {change} changes it"
            table = _assuming(table, warning)
        yield FileVariable(name, table, line)

    def _later_change(self, name: str, group: Group) -> int | None:
        """Find a line soon after a table that assigns to a part of it, or from it to itself."""
        if not name:
            return None
        variable = rf"(?<![\w.]){re.escape(name)}"
        to_a_part = r"[(\[][^\n;]{0,200}[)\]] *=(?!=)"
        in_place = r" *[-+*%]="
        from_itself = rf" *=[^\n;]{{0,200}}{variable}\b"
        pattern = re.compile(f"{variable}(?:{to_a_part}|{in_place}|{from_itself})")
        change = pattern.search(self._source.text, group.end, group.end + _LATER_CHANGE_REACH)
        return self._source.line(change.start()) if change else None

    def _finished(self, group: Group, table: Table, shape: Sequence[int]) -> Table:
        """Return a table as its declaration and the code around it shape it."""
        _check_whole(group, table)
        text = self._source.text
        after = _CALL_END.sub("", text[group.end + 1 : group.end + _OPERATION_AFTER_REACH])

        reshape = _RESHAPE.match(after)
        if reshape:
            shape = [self._size(size) for size in reshape.groups()]
            one_row = TextLine(table.rows[0].number, " ".join(row.text for row in table.rows))
            table = table._replace(rows=[one_row])
            after = after[reshape.end() :]
        table = self._divided_into_rows(group, table, shape)
        table = _with_checked_height(table, shape)

        transposition = _TRANSPOSED.match(after)
        if transposition:
            with suppress(ValueError):  # Unequal rows leave it in `after`, to be refused below.
                table = table._replace(rows=transposed(table.rows))
                after = after[transposition.end() :]
        before = text[max(group.start - _OPERATION_BEFORE_REACH, 0) : group.start]
        _refuse_operations(before, after)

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
            return _assuming(
                table, "assumed that each innermost list holds the shifts of one block"
            )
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


def _refuse_operations(before: str, after: str) -> None:
    """Refuse a table that the code before or after it computes with."""
    operation = _OPERATION_AFTER.match(after)
    if operation or _OPERATION_BEFORE.search(before):
        step = quoted(operation[0].strip()) if operation else "a call"
        raise Fault(f"the file goes on to change this table, with {step}, and gdbf runs no code")


def _assuming(table: Table, warning: str) -> Table:
    return table._replace(assumed=[*table.assumed, warning])


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
