"""Following the expression around a table, as far as its steps are plain.

An expression is held as the code before the table and the code after it. Each step takes the
innermost operation off the two, and applies it to the rows: a transposition, a flip, a change of
type, adding a number, or a remainder. The code that is left over is the caller's to judge.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gdbf_model.files.matrices.guessing.literals import transposed
from gdbf_model.files.matrices.reading import whole_number
from gdbf_model.files.text import TextLine

Rows = Sequence[TextLine]


def _unchanged(rows: Rows) -> Rows:
    return rows


def _rows_reversed(rows: Rows) -> Rows:
    return [TextLine(rows[0].number, row.text) for row in reversed(rows)]


def _columns_reversed(rows: Rows) -> Rows:
    return [TextLine(row.number, " ".join(reversed(row.cells()))) for row in rows]


_SUFFIXES: dict[str, Callable[[Rows], Rows]] = {
    r"\.?'|\.T\b|\.transpose\((1, *0)?\)": transposed,
    r"\[::-1(, *:)?\]|\(end:-1:1, *:\)": _rows_reversed,
    r"\[:, *::-1\]|\(:, *end:-1:1\)": _columns_reversed,
    r"\.(astype\([^()]*\)|copy\(\)|to(list|array|dense|csr|csc|coo)\(\))": _unchanged,
}
_FUNCTIONS: dict[str, Callable[[Rows], Rows]] = {
    "transpose": transposed,
    "ctranspose": transposed,
    "flipud": _rows_reversed,
    "fliplr": _columns_reversed,
}
_CONVERSION = re.compile(
    r"(?i)|(as|ascontiguous)?array|(as)?matrix|(csr|csc|coo|lil)_(matrix|array)|(as_)?tensor"
    r"|sparse|full|logical|double|single|u?int\d+|gf2?|(deep)?copy|list"
)
"""These functions change only the type of a table. So do brackets that follow no name."""
_REARRANGEMENT = re.compile(
    r"\b(reshape|c?transpose|permute|swapaxes|flip(lr|ud)?|rot90|roll|circshift|kron|repmat|tile"
    r"|[hv]stack|column_stack|concatenate|(horz|vert)?cat|block|blkdiag|delete|tri[lu]|mod|rem"
    r"|xor|not|logical_not|where|sort(rows)?)\s*\("
)

_CALL_START = re.compile(r"(?<![\w.])(?:[\w.]*\.)?(\w*)\(\s*$")
_CALL_END = re.compile(r"""\s*(?:,\s*(?P<argument>(?:dtype\s*=\s*)?[\w."]+)\s*)?,?\s*\)""")
_ARITHMETIC = re.compile(r"[ \t]*(?P<operator>[-+%])[ \t]*(?P<operand>\w+)(?=[ \t]*([);\n]|$))")
_OPERAND_START = re.compile(r"(^|[=(]|\breturn)\s*$")

_FILLER = r"\b(sp)?(eye|zeros|ones)\([^()]*\)"
_OPERATION_AFTER = re.compile(
    rf"([(\[]|[ \t]*(\.?[-+*/^'%@<>]|[=~!]=|\.(?!astype|copy|to|shape|size)\w+|,? *{_FILLER})).*"
)
_OPERATION_BEFORE = re.compile(rf"(?:=|\breturn\b)[^=\n;]*?([-+*/^~@]|{_FILLER},?)[ \t]*$")


class Expression(NamedTuple):
    """The rows of a table, with the code on either side of it."""

    before: str
    rows: Rows
    after: str

    def followed(self, constants: Mapping[str, int]) -> "Expression":
        """Apply every step that is plain. `constants` are the names that stand for numbers."""
        expression = self
        while True:
            try:
                simpler = (
                    expression._suffix_applied()
                    or expression._call_applied(constants)
                    or expression._arithmetic_applied(constants)
                )
            except ValueError:  # The rows are unequal, or a cell is no number.
                return expression
            if simpler is None:
                return expression
            expression = simpler

    def outside_call(self) -> "Expression | None":
        """Step out of a call that ends here, unless it is known to rearrange its argument."""
        end = _CALL_END.match(self.after)
        if not end or self._rearrangement():
            return None
        return Expression(_CALL_START.sub("", self.before), self.rows, self.after[end.end() :])

    def operation(self) -> str | None:
        """Return the code that computes with the table, if any does."""
        after = _OPERATION_AFTER.match(self.after)
        before = _OPERATION_BEFORE.search(self.before)
        if after:
            return after[0].strip()
        if before:
            return before[1]
        return self._rearrangement()

    def _rearrangement(self) -> str | None:
        """Return the name of a function that is still open before the table, and rearranges it."""
        for call in _REARRANGEMENT.finditer(self.before):
            arguments = self.before[call.end() :]
            if arguments.count("(") >= arguments.count(")") and not re.search("[=;]", arguments):
                return call[1]
        return None

    def _suffix_applied(self) -> "Expression | None":
        for pattern, step in _SUFFIXES.items():
            suffix = re.match(pattern, self.after)
            if suffix:
                return Expression(self.before, step(self.rows), self.after[suffix.end() :])
        return None

    def _call_applied(self, constants: Mapping[str, int]) -> "Expression | None":
        start = _CALL_START.search(self.before)
        end = _CALL_END.match(self.after)
        if not start or not end:
            return None
        function = start[1]
        argument = end["argument"]
        if _CONVERSION.fullmatch(function):
            rows = self.rows
        elif function in _FUNCTIONS and not argument:
            rows = _FUNCTIONS[function](self.rows)
        elif function == "mod" and argument:
            rows = _computed(self.rows, "%", constants.get(argument) or int(argument))
        else:
            return None
        return Expression(self.before[: start.start()], rows, self.after[end.end() :])

    def _arithmetic_applied(self, constants: Mapping[str, int]) -> "Expression | None":
        step = _ARITHMETIC.match(self.after)
        if not step or not _OPERAND_START.search(self.before):
            return None
        operand = constants.get(step["operand"]) or int(step["operand"])
        rows = _computed(self.rows, step["operator"], operand)
        return Expression(self.before, rows, self.after[step.end() :])


def mapped(rows: Rows, function: Callable[[int], int]) -> Rows:
    """Apply a function to each cell, or raise `ValueError` unless all are whole numbers."""
    new_rows = []
    for row in rows:
        cells = []
        for cell in row.cells():
            value = whole_number(cell)
            if value is None:
                raise ValueError(cell)
            cells.append(str(function(value)))
        new_rows.append(TextLine(row.number, " ".join(cells)))
    return new_rows


def _computed(rows: Rows, operator: str, operand: int) -> Rows:
    if operator == "+":
        return mapped(rows, lambda value: value + operand)
    if operator == "-":
        return mapped(rows, lambda value: value - operand)
    if operand == 0:
        raise ValueError("a remainder by 0")
    return mapped(rows, lambda value: value % operand)
