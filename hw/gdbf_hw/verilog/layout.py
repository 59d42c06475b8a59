"""Breaking statements into lines, at the outermost operator first."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

_WIDTH = 96
"""Closing brackets may go a little further."""


@dataclass(frozen=True)
class Phrase:
    """`parts` between two texts. If they need several lines, `stacked` gives each part its own."""

    before: str
    parts: tuple["Phrase", ...] = ()
    after: str = ""
    operator: str = ""
    """The outermost operator, if this is an expression that may need brackets."""
    stacked: bool = False
    hanging: int = 4
    """How far a statement's later lines are indented."""

    @cached_property
    def flat(self) -> str:
        return self.before + " ".join(part.flat for part in self.parts) + self.after

    def within(self, before: str, after: str = "") -> "Phrase":
        return replace(self, before=before + self.before, after=self.after + after, operator="")

    def lines(self) -> list[str]:
        lines = [""]
        margin = len(self.before) - len(self.before.lstrip())
        self._fill(lines, margin + self.hanging)
        return lines

    def _fill(self, lines: list[str], indent: int) -> None:
        if len(lines[-1]) + len(self.flat) <= _WIDTH:
            lines[-1] += self.flat
            return
        lines[-1] += self.before
        broke = False
        for index, part in enumerate(self.parts):
            fits = len(lines[-1]) + len(part.flat) < _WIDTH
            # The first part moves down only if the others will be under it, or it then fits.
            if index or len(lines[-1]) > indent + 8:
                whole = indent + len(part.flat) <= _WIDTH
                if self.stacked or broke or not (fits or not (index or whole)):
                    lines[-1] = lines[-1].rstrip()
                    lines.append(" " * indent)
                elif index:
                    lines[-1] += " "
            count = len(lines)
            part._fill(lines, indent + 2)
            broke = len(lines) > count
        lines[-1] += self.after


BLANK = Phrase("")


def listed(before: str, items: Iterable[Phrase], after: str) -> Phrase:
    """`items` with commas between them."""
    parts = list(items)
    commas = [part.within("", ",") for part in parts[:-1]]
    return Phrase(before, (*commas, *parts[-1:]), after)


def guarded(head: Phrase, body: list[Phrase]) -> list[Phrase]:
    """The statements of `body` under an `if`, an `else` or a label of a case."""
    line = Phrase("", (head, *body))
    if len(body) == 1 and len(line.flat) < 80 and not body[0].flat.startswith("if "):
        return [line]
    return [head.within("", " begin"), *indented(body), Phrase("end")]


def indented(body: list[Phrase]) -> list[Phrase]:
    return [statement.within("  ") for statement in body]
