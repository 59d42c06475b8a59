"""What source text does to a table after its literal.

A statement that changes the table is applied if it is plain and always runs. Any other is refused
by its line. A table may also be what a later statement makes the variable H of.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from gdbf_model.files.matrices.guessing.brackets import JOINED, SourceText
from gdbf_model.files.matrices.guessing.expressions import Expression, Rows, mapped
from gdbf_model.files.matrices.guessing.statements import (
    RETURN,
    Statement,
    is_conditional,
    statements_by_name,
)
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.reading import Fault, Table
from gdbf_model.files.matrices.tables import only_bits

_REMEDY = "gdbf runs no code: save the finished matrix"
_PLAIN_OPERATORS = ("=", ":=", "<-", "")


class Changes:
    """Follows tables through a source's statements. `constants` are the names of its numbers."""

    def __init__(self, source: SourceText, constants: Mapping[str, int]) -> None:
        self._source = source
        self._constants = constants
        self._statements = statements_by_name(source)

    def applied(self, name: str, rows: Rows, start: int, stop: int | None = None) -> Rows:
        """Return the rows of a variable after the statements between two places in the text."""
        earlier = [other for other in self._statements.get(name, []) if other.start < start]
        if not earlier:
            return rows
        indent = earlier[-1].indent

        for statement in self._changes(name, start, stop):
            changed = self._changed(name, rows, statement)
            if changed is not None and _same_cells(changed, rows):
                continue
            line = self._source.line(statement.start)
            if changed is None:
                raise Fault(f"this line changes the table, and {_REMEDY}", line)
            if is_conditional(self._source.text[start : statement.start], statement, indent):
                raise Fault(f"this line may or may not change the table, and {_REMEDY}", line)
            rows = changed
        return rows if stop else self._returned(name, rows, start, indent)

    def h_made_of(self, name: str, table: Table, start: int) -> FileVariable | None:
        """Return the variable H, if it is a changed form of the table that ends at `start`.

        A function that takes a table of shifts is assumed to expand it, and so makes no new table.
        """
        statement = next(
            (other for other in self._statements.get("H", []) if not other.declares), None
        )
        if statement is None or statement.start < start or statement.part:
            return None
        if not _mention(name, statement.value):
            return None

        line = self._source.line(statement.start)
        try:
            rows = self.applied(name, table.rows, start, statement.start)
            expression = self._expression(name, rows, statement.value)
            is_copy = _is_spent(expression)
            if not is_copy and _is_computed(expression):
                cause = f"it is computed from {name!r}, and {_REMEDY}"
                raise Fault(f"{cause}, or take that table itself with --set variable={name}", line)
            new_rows = expression.rows
            if is_copy:
                new_rows = self.applied("H", new_rows, statement.start + 1)
        except Fault as fault:
            return FileVariable("H", fault, line)

        table = table._replace(rows=new_rows)
        if not is_copy and only_bits(new_rows):
            warning = f"assumed that the call on line {line} leaves the table {name!r} as it is"
            return FileVariable("H", table._replace(assumed=[*table.assumed, warning]), line)
        return None if _same_cells(new_rows, rows) else FileVariable("H", table, line)

    def _changes(self, name: str, start: int, stop: int | None) -> Iterator[Statement]:
        """Yield the statements that change a variable, without those about another of its name.

        A new value hides the table until the indentation falls, as it does after a branch.
        """
        hidden_from = None
        for statement in self._statements[name]:
            if statement.start < start or (stop and statement.start >= stop):
                continue
            if hidden_from is not None and statement.indent >= hidden_from:
                continue
            hidden_from = None
            is_whole = not statement.part and statement.operator in _PLAIN_OPERATORS
            if statement.declares or (is_whole and not _mention(name, statement.value)):
                hidden_from = statement.indent
            else:
                yield statement

    def _changed(self, name: str, rows: Rows, statement: Statement) -> Rows | None:
        """Return the rows after a statement, or None if it is not plain."""
        if statement.part:
            return _replaced(name, rows, statement)
        value = statement.value
        if statement.operator not in _PLAIN_OPERATORS:
            if not re.fullmatch(r"\w+", value.strip()):
                return None
            value = f"{name} {statement.operator.removesuffix('=')} {value}"
        expression = self._expression(name, rows, value)
        return expression.rows if _is_spent(expression) else None

    def _returned(self, name: str, rows: Rows, start: int, indent: int) -> Rows:
        """Return the rows as their function returns them, if that is as in `return H.T`."""
        statement = next(
            (other for other in self._statements.get(RETURN, []) if other.start > start), None
        )
        if statement and statement.indent == indent and _mention(name, statement.value):
            expression = self._expression(name, rows, statement.value)
            if _is_spent(expression):
                return expression.rows
        return rows

    def _expression(self, name: str, rows: Rows, value: str) -> Expression:
        """Follow a value outwards from its first mention of a variable."""
        value = value.replace(JOINED, " ")
        mention = _mention(name, value)
        assert mention is not None
        expression = Expression(f"= {value[: mention.start()]}", rows, value[mention.end() :])
        return expression.followed(self._constants)


def _mention(name: str, value: str) -> re.Match[str] | None:
    return re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", value)


def _is_spent(expression: Expression) -> bool:
    """Tell whether every step of a statement's value was followed."""
    return not expression.before.strip("= \t\n") and not expression.after.strip()


def _is_computed(expression: Expression) -> bool:
    """Tell whether a value computes with a table or joins it to others, outside any loop."""
    if re.search(r"\bfor\b", expression.before + expression.after):
        return False
    return expression.operation() is not None or expression.before.lstrip("= ").startswith("[")


def _replaced(name: str, rows: Rows, statement: Statement) -> Rows | None:
    """Apply a statement such as `P(P == 0) = -1`, or return None for any other part."""
    old = re.fullmatch(rf"[(\[] *{re.escape(name)} *== *(-?\d+) *[)\]]", statement.part)
    if old and statement.operator == "=":
        with suppress(ValueError):
            old_value = int(old[1])
            new_value = int(statement.value)
            return mapped(rows, lambda value: new_value if value == old_value else value)
    return None


def _same_cells(rows: Rows, others: Rows) -> bool:
    return [row.cells() for row in rows] == [row.cells() for row in others]
