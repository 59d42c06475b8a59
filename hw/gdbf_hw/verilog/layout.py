"""Breaking statements into lines, at the outermost operator first.

A statement is a tree of phrases. A phrase that fits on the rest of its line is written there
whole. Otherwise its parts fill the lines, and each of them is broken in the same way.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

_WIDTH = 96
"""The length of a line. Closing brackets may go a little further."""
_ONE_LINE_GUARD = 80
"""A single statement shares the line of its `if` when the two are shorter than this."""
_SHORT_OPENING = 8
"""A phrase's first part stays on its line if it starts at most this far beyond the indent."""


@dataclass(frozen=True)
class Phrase:
    """A list of `parts`, with spaces between them, and a text `before` and `after` them."""

    before: str
    parts: tuple["Phrase", ...] = ()
    after: str = ""
    operator: str = ""
    """The outermost operator, if this is an expression that may need brackets."""
    stacked: bool = False
    """Whether each part gets a line of its own, when they do not all fit on one."""
    hanging: int = 4
    """How far a statement's later lines are indented."""

    @cached_property
    def flat(self) -> str:
        """The whole phrase on one line."""
        return self.before + " ".join(part.flat for part in self.parts) + self.after

    def within(self, before: str, after: str = "") -> "Phrase":
        """Return this phrase with further text around it. The result needs no brackets."""
        return replace(self, before=before + self.before, after=self.after + after, operator="")

    def lines(self) -> list[str]:
        """Return this statement, broken into lines."""
        lines = [""]
        margin = len(self.before) - len(self.before.lstrip())
        self._fill(lines, margin + self.hanging)
        return lines

    def _fill(self, lines: list[str], indent: int) -> None:
        """Write this phrase at the end of `lines`. Any further line starts at `indent`."""
        if len(lines[-1]) + len(self.flat) <= _WIDTH:
            lines[-1] += self.flat
            return

        lines[-1] += self.before
        after_broken_part = False
        for index, part in enumerate(self.parts):
            column = len(lines[-1])
            if index == 0:
                moves_down = self._first_part_moves_down(column, indent)
            else:
                moves_down = self.stacked or after_broken_part or not part._fits_after(column)

            if moves_down:
                lines[-1] = lines[-1].rstrip()
                lines.append(" " * indent)
            elif index > 0:
                lines[-1] += " "

            lines_before = len(lines)
            part._fill(lines, indent + 2)
            after_broken_part = len(lines) > lines_before
        lines[-1] += self.after

    def _first_part_moves_down(self, column: int, indent: int) -> bool:
        """The first part moves down only if the others will be under it, or if it then fits."""
        if column <= indent + _SHORT_OPENING:
            return False
        first = self.parts[0]
        fits_below = indent + len(first.flat) <= _WIDTH
        return self.stacked or (fits_below and not first._fits_after(column))

    def _fits_after(self, column: int) -> bool:
        """Whether a space and this phrase fit on a line that is full up to `column`."""
        return column + 1 + len(self.flat) <= _WIDTH


BLANK = Phrase("")


def listed(before: str, items: Iterable[Phrase], after: str) -> Phrase:
    """Return a phrase of `items` with commas between them."""
    parts = list(items)
    with_commas = [part.within("", ",") for part in parts[:-1]]
    return Phrase(before, (*with_commas, *parts[-1:]), after)


def guarded(head: Phrase, body: list[Phrase]) -> list[Phrase]:
    """Put the statements of `body` under `head`: an `if`, an `else`, a `for` or a case's label."""
    if len(body) == 1 and not is_if(body[0]):
        line = Phrase("", (head, body[0]))
        if len(line.flat) < _ONE_LINE_GUARD:
            return [line]
    return [head.within("", " begin"), *indented(body), Phrase("end")]


def if_statement(condition: Phrase, body: list[Phrase]) -> list[Phrase]:
    return guarded(condition.within("if (", ")"), body)


def is_if(line: Phrase) -> bool:
    return line.flat.startswith("if ")


def case_statement(selector: Phrase, arms: list[Phrase]) -> list[Phrase]:
    return [selector.within("case (", ")"), *indented(arms), Phrase("endcase")]


def block(head: str, body: list[Phrase]) -> list[Phrase]:
    """Return an `initial` or `always` block, or nothing if its body is empty."""
    if not body:
        return []
    return [Phrase(f"{head} begin"), *indented(body), Phrase("end")]


def indented(body: list[Phrase]) -> list[Phrase]:
    return [statement.within("  ") for statement in body]
