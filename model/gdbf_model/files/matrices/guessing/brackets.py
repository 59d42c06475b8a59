"""Source text as a tree of brackets, without its comments and prose.

One scanner serves MATLAB, Python, C, JSON and their kin, because a table looks much the same in
all of them. Nothing is evaluated. Every character keeps its place, and so its line.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass, field

from gdbf_model.files.matrices.reading import Fault

JOINED = "\x0b"
"""Stands for the end of a line that MATLAB's `...` continues."""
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
_NUMERIC = re.compile(r"[-+&\d.,;\s]*[-\d][-+&\d.,;\s]*+")


@dataclass
class Group:
    """What stands between a bracket at `start` and its partner at `end`."""

    start: int
    end: int = -1
    closed: bool = True
    children: list["Group"] = field(default_factory=list)


class SourceText:
    """The `original`, its `text` with all but code blanked out, and the `root` of its brackets."""

    def __init__(self, text: str) -> None:
        self._starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self.text = _ASIDE.sub(_code_only, text.replace(JOINED, " "))
        self.original = text
        self.root = Group(-1, len(text))
        open_groups = [self.root]
        for found in re.finditer(r"[\[\]{}()]", self.text):
            if found[0] in "[{(":
                open_groups.append(Group(found.start()))
                open_groups[-2].children.append(open_groups[-1])
                if len(open_groups) > _DEEPEST:
                    raise Fault("the brackets are nested too deeply", self.line(found.start()))
            elif len(open_groups) > 1:
                open_groups.pop().end = found.start()
        for group in open_groups[1:]:
            group.end, group.closed = len(text), False

    def line(self, place: int) -> int:
        return bisect_right(self._starts, place)

    def pieces(self, group: Group) -> list[tuple[int, str]]:
        """The text before each child and after the last, each with its place."""
        starts = [group.start + 1, *(child.end + 1 for child in group.children)]
        ends = [*(child.start for child in group.children), group.end]
        return [(start, self.text[start:end]) for start, end in zip(starts, ends, strict=True)]


def _code_only(found: re.Match[str]) -> str:
    text, after = found[0], found.string[found.end() : found.end() + 40]
    if found["define"]:
        return f"{found['name']} = {found['value']};".ljust(len(text))
    if found["macro"]:
        return f"{found['table']} =".ljust(len(text))
    if found["joined"]:
        before = found.string[max(found.start() - 200, 0) : found.start()]
        if re.search(r"\],?\n *\Z", before) and re.match(r" *\[", after):
            return text  # NumPy's sign for rows that it left out.
        return " " * (len(text) - 1) + JOINED
    if found["string"]:
        quotes = 3 if text[:3] in ('"""', "'''") and len(text) > 5 else 1
        inside = text[quotes:-quotes]
        if re.match(r"\s*:", after) and quotes == 1:
            return '"' + re.sub(r"[\[\]{}()=:;,\"']", "_", inside) + '"'
        if re.fullmatch(r"[A-Za-z]\w*", inside) and quotes == 1:
            return f'"{inside}"'
        if (
            _NUMERIC.fullmatch(inside)
            if len(inside) < 200
            else not re.search(r"[^-+&\d.,;\s]", inside)
        ):
            several = re.search(r"\S[\s,;]+\S|[01]{3}", inside)
            return (
                ("[" if several else " ").ljust(quotes)
                + inside
                + ("]" if several else " ").rjust(quotes)
            )
        return '"' + re.sub(".", " ", text[1:-1]) + '"'
    return re.sub(".", " ", text)
