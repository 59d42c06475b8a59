"""The statements of source text that give a name a value, or change a part of it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gdbf_model.files.matrices.guessing.brackets import Group, SourceText

RETURN = "return"
"""A function's result is listed as an assignment to this name."""

_NAME = r"(?<![\w.])(?P<name>[A-Za-z_][\w.]{0,80}+)"
_PART = r"(?P<part>(?:[ \t]*[(\[{] *+[)\]}])*+)"
_VALUE = r"\s*(?P<value>[^;,\n]*)"
_ASSIGNMENT = re.compile(
    rf"{_NAME}{_PART}[ \t]*(?P<operator>(?:[-+*/%^&|:]|<<|>>)?=(?!=)|<-|\+\+|--){_VALUE}"
)
_RETURN = re.compile(rf"\b(?P<name>{RETURN})\b(?P<part>)(?P<operator>)[ \t]*(?P<value>[^;,\n]*)")
_METHOD_IN_PLACE = re.compile(
    r"(?<![\w.])(?P<name>[A-Za-z_][\w.]{0,80}?)(?:\[[^\[\]\n]*\])?"
    r"\.(?:append|extend|insert|pop|remove|reverse|sort|resize|fill|push_back)\("
)
_FUNCTION_IN_PLACE = re.compile(rf"\b(?:del[ \t]+|(?:shuffle|fill_diagonal)\(){_NAME}")
_FUNCTION_HEADER = re.compile(r"(?m)^[ \t]*(?P<keyword>def|function)\b(?P<rest>.*)")
_TYPE_BEFORE = re.compile(r"(?<!\w)(?!(?:else|do|then|end)\b)\w++[ \t*&]+$")
_CONTROL = re.compile(r"\s*(?:if|else|elseif|elif|for|while|case|otherwise)\b")
_LONGEST_INDENT = 200


class Statement(NamedTuple):
    """An assignment such as `name[part] += value`. `start` is its place in the text."""

    start: int
    indent: int
    part: str = ""
    operator: str = ""
    value: str = ""
    declares: bool = False
    """Whether the statement makes a new variable of its name, as a C type or a parameter does."""


def statements_by_name(source: SourceText) -> dict[str, list[Statement]]:
    """Return the statements that may change each name, in the order of the text."""
    text = source.text
    named = list(_assignments(source, source.root))
    for pattern in (_METHOD_IN_PLACE, _FUNCTION_IN_PLACE):
        for call in pattern.finditer(text):
            indent = _indent(text, call.start())
            named.append((call["name"], Statement(call.start(), indent, part=call[0])))
    for header in _FUNCTION_HEADER.finditer(text):
        indent = _indent(text, header.start("keyword"))
        if header["keyword"] == "def":
            indent += 1  # In Python, the parameters last only as long as the indented body.
        parameter = Statement(header.start(), indent, declares=True)
        named += [(name, parameter) for name in re.findall(r"\w+", header["rest"])]

    statements: dict[str, list[Statement]] = {}
    for name, statement in sorted(named, key=lambda pair: pair[1].start):
        statements.setdefault(name, []).append(statement)
    return statements


def is_conditional(between: str, statement: Statement, table_indent: int) -> bool:
    """Tell whether a statement is in a branch, loop or function that opens in `between`."""
    lines = [line for line in between.split("\n")[:-1] if line.strip()]
    start_of_line = re.split(r"\n|\bend\b", between)[-1]
    if any(_CONTROL.match(part) for part in start_of_line.split(";")):
        return True
    if lines and _CONTROL.match(lines[-1]) and not re.search(r"\bend\b|[;}]\s*$", lines[-1]):
        return True
    opens_block = any(_CONTROL.match(line) or line.rstrip().endswith((":", "{")) for line in lines)
    return opens_block and statement.indent > table_indent


def _assignments(source: SourceText, scope: Group) -> Iterator[tuple[str, Statement]]:
    """Yield the assignments of a scope and of the braces in it, but no keyword arguments."""
    text = source.text
    offset = scope.start + 1
    outline = _outline(source, scope)
    for match in [*_ASSIGNMENT.finditer(outline), *_RETURN.finditer(outline)]:
        start = offset + match.start()
        statement = Statement(
            start,
            _indent(text, start),
            part=text[offset + match.start("part") : offset + match.end("part")].strip(),
            operator=match["operator"],
            value=text[offset + match.start("value") : offset + match.end("value")],
            declares=_follows_type(_line_before(text, start)),
        )
        yield match["name"], statement

    for child in scope.children:
        if text[child.start] == "{" and text.find(";", child.start, child.end) >= 0:
            yield from _assignments(source, child)


def _outline(source: SourceText, scope: Group) -> str:
    """Return the text of a scope with spaces for all that is inside its brackets."""
    parts = []
    for piece in source.pieces(scope):
        parts.append(piece.text)
        if piece.child:
            parts.append("(".ljust(piece.child.end - piece.child.start) + ")")
    return "".join(parts)


def _follows_type(line_before: str) -> bool:
    """Tell whether a word such as `int` comes just before a name, and is no condition."""
    return _TYPE_BEFORE.search(line_before) is not None and not _CONTROL.match(line_before)


def _line_before(text: str, place: int) -> str:
    return text[max(place - _LONGEST_INDENT, 0) : place].rpartition("\n")[2]


def _indent(text: str, place: int) -> int:
    line = _line_before(text, place).expandtabs()
    return len(line) - len(line.lstrip())
