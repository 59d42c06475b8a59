"""Source text as a tree of brackets, without its comments and prose.

One scanner serves MATLAB, Python, C, JSON and their kin, because a table looks much the same in
all of them. Nothing is evaluated. Every character keeps its place, and so its line.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from gdbf_model.files.matrices.reading import Fault

JOINED = "\x0b"
"""This character stands for the end of a line that MATLAB's `...` continues."""
_DEEPEST = 64

_ASIDE = re.compile(
    r"""(?P<block>/\*(?s:.*?)(?:\*/|\Z)|^[ \t]*%\{[ \t]*$(?s:.*?)(?:^[ \t]*%\}|\Z))
    |(?P<define>[#`][ \t]*define[ \t]+(?P<name>\w+)[ \t]+\(?(?P<value>-?\d+)\)?[uU]?(?=\s|/|$))
    |(?P<macro>\#[ \t]*define[ \t]+(?P<table>\w+)(?=[ \t]+(?:\\\n\s*)?\{))
    |(?P<attribute>(?:__attribute__|__declspec|alignas|_Alignas)[ \t]*
        \((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*+\))*+\))
    |(?P<comment>(?:[#%]|//|```).*|\\$)
    |(?P<joined>\.\.\.[ \t]*(?:[%#A-Za-z].*)?\n)
    |(?P<string>\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)|"(?:\\.|[^"\\\n])*+"
        |(?<![\w)\]}.'])'(?![{(])(?:\\.|[^'\\\n])*+')""",
    re.VERBOSE | re.MULTILINE,
)
"""Whatever is not plain code: comments, strings, C's macros and attributes, and MATLAB's `...`."""
_REMAINDER = re.compile(r"%=? *\w+(?=[ )]*(#|$))[ )]*")
"""This is arithmetic in Python, and a comment in MATLAB."""
_BRACKET = re.compile(r"[\[\]{}()]")
_NUMBERS = re.compile(r"[-+&\d.,;\s]*[-\d][-+&\d.,;\s]*+")
_NOT_OF_A_NUMBER = re.compile(r"[^-+&\d.,;\s]")
_SEVERAL_NUMBERS = re.compile(r"\S[\s,;]+\S|[01]{3}")
_LONG_STRING = 200


@dataclass
class Group:
    """What stands between a bracket at `start` and its partner at `end`."""

    start: int
    end: int = -1
    closed: bool = True
    children: list["Group"] = field(default_factory=list)


class GroupPiece(NamedTuple):
    """A stretch of a group's own text, and the child that follows it. The last has no child."""

    start: int
    text: str
    child: Group | None


class SourceText:
    """The `original`, its `text` with all but code blanked out, and the `root` of its brackets."""

    def __init__(self, original: str) -> None:
        self.original = original
        is_python = "np." in original or "numpy" in original
        code_only = partial(_code_only, is_python=is_python)
        self.text = _ASIDE.sub(code_only, original.replace(JOINED, " "))
        self._line_starts = [0] + [newline.end() for newline in re.finditer("\n", original)]
        self.root = self._bracket_tree()

    def line(self, place: int) -> int:
        """Return the number of the line on which a character stands."""
        return bisect_right(self._line_starts, place)

    def pieces(self, group: Group) -> list[GroupPiece]:
        """Return a group's text before each child, and after the last."""
        pieces = []
        start = group.start + 1
        for child in group.children:
            pieces.append(GroupPiece(start, self.text[start : child.start], child))
            start = child.end + 1
        pieces.append(GroupPiece(start, self.text[start : group.end], None))
        return pieces

    def outside_children(self, group: Group) -> str:
        """Return all of a group's text that is in none of its children."""
        return "".join(piece.text for piece in self.pieces(group))

    def _bracket_tree(self) -> Group:
        root = Group(start=-1, end=len(self.original))
        open_groups = [root]
        for bracket in _BRACKET.finditer(self.text):
            if bracket[0] in "[{(":
                group = Group(bracket.start())
                open_groups[-1].children.append(group)
                open_groups.append(group)
                if len(open_groups) > _DEEPEST:
                    raise Fault("the brackets are nested too deeply", self.line(group.start))
            elif open_groups[-1] is not root:
                group = open_groups.pop()
                group.end = bracket.start()

        for group in open_groups[1:]:
            group.end = root.end
            group.closed = False
        return root


def _code_only(aside: re.Match[str], *, is_python: bool) -> str:
    """Return the code that a match of `_ASIDE` amounts to, padded to the same length."""
    text = aside[0]
    after = aside.string[aside.end() : aside.end() + 40]
    if aside["define"]:
        return f"{aside['name']} = {aside['value']};".ljust(len(text))
    if aside["macro"]:
        return f"{aside['table']} =".ljust(len(text))
    if aside["joined"]:
        before = aside.string[max(aside.start() - 200, 0) : aside.start()]
        between_rows = re.search(r"\],?\n *\Z", before) and re.match(r" *\[", after)
        if between_rows:
            return text  # This is NumPy's sign for rows that it left out.
        return JOINED.rjust(len(text))
    if aside["string"]:
        return _string_as_code(text, is_key=re.match(r"\s*:", after) is not None)
    remainder = _REMAINDER.match(text)
    if is_python and remainder:
        return remainder[0].ljust(len(text))
    return _blanked(text)


def _string_as_code(text: str, *, is_key: bool) -> str:
    """Keep a string that is a key or a name, unquote one of numbers, and blank any other."""
    triple_quoted = text[:3] in ('"""', "'''") and len(text) > 5
    quotes = 3 if triple_quoted else 1
    inside = text[quotes:-quotes]
    if not triple_quoted:
        if is_key:
            return '"' + re.sub(r"[\[\]{}()=:;,\"']", "_", inside) + '"'
        if re.fullmatch(r"[A-Za-z]\w*", inside):
            return f'"{inside}"'

    if not _holds_only_numbers(inside):
        return '"' + _blanked(text[1:-1]) + '"'
    if _SEVERAL_NUMBERS.search(inside):
        return "[".ljust(quotes) + inside + "]".rjust(quotes)
    return " " * quotes + inside + " " * quotes


def _holds_only_numbers(text: str) -> bool:
    if len(text) < _LONG_STRING:
        return _NUMBERS.fullmatch(text) is not None
    return _NOT_OF_A_NUMBER.search(text) is None  # `_NUMBERS` could backtrack for long here.


def _blanked(text: str) -> str:
    """Replace every character but the ends of lines with a space."""
    return re.sub(".", " ", text)
