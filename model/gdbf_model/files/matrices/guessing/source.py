"""The tables and numbers that MATLAB, Python, C or JSON text names. None of it is run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from gdbf_model.files.matrices.guessing.brackets import JOINED, Group, SourceText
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
_PAIR = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}|<[^<>=]*>")
_ASSIGNED = re.compile(r"([A-Za-z_][\w.]*+)\s*(?::(?!:)[^=:]*)?(?:=|:=|<-)[^=]*$")
_KEYED = re.compile(r"""(?:"([^"]+)"|(?<![\w:])(\w++))\s*:[\w. ]*$|"(\w+)"\s*,\s*$""")
_STRAY = re.compile(r"^[ \t]*-?\d[-+&\d \t,;.]*$", re.MULTILINE)
_DIMENSION = re.compile(r"\[\w*\](?:\s*\[[^\[\]]*\])*[\w\s]*=")
_CONDITION = re.compile(
    r"(?m)^[ \t]*[#`][ \t]*(?:ifn?def[ \t]+\w+[ \t]*$|if[ \t]+(?:\d|!?defined))"
)
_BASED = re.compile(r"(?<![\w.])(?:0[xXbB]|\d+'[hHbB])\w")
_TRANSPOSED = re.compile(r"\.?'|\.T\b|\.transpose\(\)")
_CALL_END = r"(?:\s*(?:,\s*(?:dtype\s*=\s*)?[\w.\"]+\s*)?\))*"


def may_be_source(text: str) -> bool:
    """A quick test that spares plain tables the scanner."""
    return re.search(r"""[\[{]|\(\s*[("']|\"\"\"|'''""", text) is not None


def source_variables(text: str) -> tuple[list[FileVariable], int]:
    """Each table, list and whole number in order, and how many rows stand outside all brackets."""
    source = SourceText(text)
    constants: dict[str, set[int]] = {}
    for found in _SCALAR.finditer(source.text):
        constants.setdefault(found["name"] or "", set()).add(int(found["value"]))
    fixed = {name: min(values) for name, values in constants.items() if len(values) == 1}
    variables, strays = list(_Walk(source, fixed).inside(source.root, "")), _strays(source)
    return _with_strays(variables, strays), len(strays)


def _strays(source: SourceText) -> list[TextLine]:
    """The lines of numbers outside all brackets."""
    return [
        TextLine(source.line(place + found.start()), found[0].strip())
        for place, text in source.pieces(source.root)
        for found in _STRAY.finditer(text)
        if source.text[max(place + found.start() - 1, 0)] == "\n" or not place + found.start()
        if source.text[place + found.end() : place + found.end() + 1] in ("\n", "")
    ]


def _with_strays(variables: list[FileVariable], strays: Sequence[TextLine]) -> list[FileVariable]:
    """Stray lines belong to a lone table, as its header does."""
    tables = [x for x in variables if isinstance(x.value, Table) and len(x.value.rows) > 1]
    for variable in tables if strays else ():
        table = variable.value
        if len(tables) == 1 and len(strays) <= 3:
            variable.value = table._replace(rows=sorted([*strays, *table.rows], key=lambda x: x[0]))
        else:
            said = (
                f"assumed that the numbers outside brackets, {line_span(strays)}, are no part of it"
            )
            variable.value = table._replace(assumed=[*table.assumed, said])
    return variables


class _Walk:
    def __init__(self, source: SourceText, constants: Mapping[str, int]) -> None:
        self._source, self._constants = source, constants
        self._literals = Literals(source, constants)

    def inside(self, group: Group, path: str, shape: Sequence[int] = ()) -> Iterator[FileVariable]:
        """The variables in a group that is not itself a table."""
        source, pieces = self._source, self._source.pieces(group)
        listed = group.start >= 0 and len(group.children) > 1
        listed = listed and not "".join(text for _, text in pieces).strip(f" \t\n,;{JOINED}")
        statement = group.start + 1
        for index, (place, text) in enumerate(pieces):
            for found in _SCALAR.finditer(text):
                end = place + found.end()
                if end < place + len(text) or index == len(group.children):
                    name = _joined(path, found["key"] or found["name"])
                    yield FileVariable(
                        name, int(found["value"]), source.line(place + found.start())
                    )
            for child in group.children[index : index + 1]:
                if _DIMENSION.match(source.text, child.start) and _follows_name(source, child):
                    continue
                before = source.text[max(statement, child.start - 300) : child.start]
                name, declared = self._declaration(before)
                own = _joined(path, name) if name else f"{path}[{index}]" if listed else path
                yield from self._value(child, own, before, declared or shape[listed:])
                if child.end - child.start > 60 or child.children:
                    statement = child.end + 1

    def _declaration(self, before: str) -> tuple[str, list[int]]:
        """The name that the text before a bracket gives it, and the shape that C would."""
        # Words such as PROGMEM, and the lines of the preprocessor, may come before the `=`.
        line = re.sub(r"\][\w\s]*=\s*$", "] =", before).rstrip().rpartition("\n")[2]
        sizes = re.search(r"\w\s+[\w:]+\s*((?:\[[^\[\]]*\]\s*)+)\w*\s*=?\s*'?$", line)
        shape = [self._size(size) for size in re.findall(r"\[(.*?)\]", sizes[1])] if sizes else []
        while (bare := _PAIR.sub("", line)) != line:
            line = bare
        line = re.sub(r"\b(case\s[^:]*|default|else):", "", line.rpartition(";")[2])
        if keyed := _KEYED.search(line):
            return keyed[1] or keyed[2] or keyed[3], shape
        assigned = _ASSIGNED.search(line.rpartition(",")[2]) or (
            sizes and re.search(r"(\w+)\s*$", line)
        )
        return assigned[1] if assigned else "", shape

    def _size(self, text: str) -> int:
        """A declared size, or 0 where it is not plain."""
        word = text.strip()
        return int(word) if re.fullmatch(r"[0-9]{1,9}", word) else self._constants.get(word, 0)

    def _value(
        self, group: Group, name: str, before: str, shape: Sequence[int]
    ) -> Iterator[FileVariable]:
        source = self._source
        call = source.text[group.start] == "(" and (
            not group.children or re.search(r"\w$", before) is not None
        )
        table = None if call or len(shape) > 2 else self._literals.table(group)
        if table is None:
            yield from self.inside(group, name, shape)
            return
        line = source.line(group.start)
        try:
            table = self._finished(group, table, shape)
            if len(table.rows) > 1 and (later := self._later_change(name, group)):
                said = f"assumed the table as it is written, though line {later} changes it"
                table = table._replace(assumed=[*table.assumed, said])
            yield FileVariable(name, table, line)
        except Fault as fault:
            if len(table.rows) > 1:
                yield FileVariable(name, Fault(str(fault), fault.line or line), line)

    def _later_change(self, name: str, group: Group) -> int:
        """The line soon after a table that assigns to a part of it, or from it to itself; or 0."""
        own = rf"(?<![\w.]){re.escape(name)}"
        change = rf"{own}(?:[(\[][^\n;]{{0,200}}[)\]] *=(?!=)| *[-+*%]=| *=[^\n;]{{0,200}}{own}\b)"
        found = name and re.compile(change).search(self._source.text, group.end, group.end + 5000)
        return self._source.line(found.start()) if found else 0

    def _finished(self, group: Group, table: Table, shape: Sequence[int]) -> Table:
        """The table as its declaration and the code around it shape it."""
        text, rows, assumed = self._source.text, table.rows, []
        if not group.closed:
            raise Fault("truncated: the bracket that opens this table is never closed")
        if gap := next((row for row in rows if "..." in row.text), None):
            raise Fault(
                "the table was printed with ... for some values; save all of it", gap.number
            )
        after = re.sub(f"^{_CALL_END}", "", text[group.end + 1 : group.end + 200])
        if found := re.match(r"\.reshape\(\(?\s*(-?\w+)\s*,\s*(\w+)\s*\)?\)", after):
            shape, after = [self._size(size) for size in found.groups()], after[found.end() :]
            rows = [TextLine(rows[0].number, " ".join(row.text for row in rows))]
        flat = not group.children or len(rows) == 1
        listed = False
        if flat and len(shape) == 2 and shape[1] > 0:
            rows = reshaped(rows, shape[1])
        elif (
            flat
            and len(rows) > 1
            and rows[0].text.endswith(",")
            and ";" not in text[group.start : group.end]
        ):
            listed = True
            if len({len(row.cells()) for row in rows}) > 1:
                rows = reshaped(rows, sum(len(row.cells()) for row in rows))
            else:
                assumed.append("assumed that each line of the list is a row")
        elif group.children and all("&" in cell for cell in rows[0].cells()):
            assumed.append("assumed that each innermost list holds the shifts of one block")
        if len(shape) == 2 and shape[0] > 0 and len(rows) != shape[0]:
            declared = f"it is declared with {shape[0]} rows, and has {len(rows)}"
            if len(rows) > shape[0]:
                raise Fault(declared)
            assumed.append(f"assumed that the table is whole, though {declared}")
        if found := _TRANSPOSED.match(after):
            with suppress(ValueError):
                rows, after = transposed(rows), after[found.end() :]
        computed = re.match(r"[ \t]*(\.?[-+*/^']|\.(?!astype|tolist|copy|to)\w+).*", after)
        if computed or re.search(
            r"(reshape|transpose)\s*\(\s*$", text[max(group.start - 40, 0) : group.start]
        ):
            step = quoted(computed[0].strip()) if computed else "a call"
            raise Fault(
                f"the file goes on to change this table, with {step}, and gdbf runs no code"
            )
        if condition := _CONDITION.search(self._source.original, group.start, group.end):
            assumed.append(
                "assumed that every row counts, whatever the preprocessor makes of line "
                f"{self._source.line(condition.start())}"
            )
        cells = sum(len(row.text.split()) for row in rows)
        based = 2 * len(_BASED.findall(text, group.start, group.end)) > cells
        return Table(rows, table.headings, assumed, flat=listed, hexadecimal=based)


def _follows_name(source: SourceText, group: Group) -> bool:
    """Whether a bracket is attached to what stands before it, as a size or an index is."""
    return re.search(r"[\w\]] ?$", source.text[max(group.start - 2, 0) : group.start]) is not None


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
