"""The kinds of value that a key can have: how each is checked, stored and described."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.keys.identifiers import MAX_NAME_LENGTH, name_problem

Table = tuple[tuple[int, float], ...]
"""Pairs of a column weight and a number, by ascending weight."""
_COLUMN_WEIGHT = re.compile(r"[0-9]{1,7}")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_whole(value: Any) -> bool:
    return is_number(value) and value % 1 == 0


class Kind:
    """A kind of value."""

    def read(self, value: Any, code: Code) -> Any:
        """Return a value as a design holds it, or raise a bare cause, such as "must be text"."""
        raise NotImplementedError

    def plain(self, value: Any) -> Any:
        """Return a value that `read` gave, in the form that JSON and TOML store."""
        return value

    def __str__(self) -> str:
        """Describe the values that are allowed, for the manual."""
        raise NotImplementedError


class Name(Kind):
    """The name of a Verilog module."""

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, str):
            raise GdbfError("must be text")
        problem = name_problem(value)
        if problem:
            raise GdbfError(problem)
        return value

    def __str__(self) -> str:
        return f"A Verilog identifier of up to {MAX_NAME_LENGTH} characters"


class Switch(Kind):
    """True or false."""

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, bool):
            raise GdbfError("must be true or false")
        return value

    def __str__(self) -> str:
        return "`true`, `false`"


class Choice(Kind):
    """One of a few words."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, str) or value not in self.words:
            *others, last = map(repr, self.words)
            raise GdbfError(f"must be {', '.join(others)} or {last}")
        return value

    def __str__(self) -> str:
        return ", ".join(f"`{word}`" for word in self.words)


@dataclass(frozen=True)
class Whole(Kind):
    """A whole number in a range."""

    low: int
    high: int | None = None
    """The highest value. None stands for the number of the code's bits."""
    at_zero: str = ""
    """Why 0 will not do, if the range alone does not explain it."""

    def read(self, value: Any, code: Code) -> Any:
        if not is_whole(value):
            raise GdbfError("must be a whole number")
        if value == 0 and self.at_zero:
            raise GdbfError(self.at_zero)
        if self.high is None and value > code.n:
            raise GdbfError(f"is more than the code's {code.n} bits")
        high = self.high or code.n
        if not self.low <= value <= high:
            raise GdbfError(f"must be from {self.low} to {high}")
        return int(value)

    def __str__(self) -> str:
        if self.high is None:
            return f"{self.low} to N"
        return f"{self.low} to {self.high:,}"


@dataclass(frozen=True)
class Number(Kind):
    """A number from 0 to `high`, which must be above 0 if it is `positive`."""

    high: float
    positive: bool = False
    at_zero: str = ""
    """Why 0 will not do, if the range alone does not explain it."""

    def read(self, value: Any, code: Code) -> Any:
        if not is_number(value):
            raise GdbfError("must be a number")
        if self.positive and not 0 < value <= self.high:
            raise GdbfError(f"must be above 0{self.at_zero} and at most {self.high:g}")
        if not 0 <= value <= self.high:
            raise GdbfError(f"must be from 0 to {self.high:g}")
        return float(value)

    def __str__(self) -> str:
        if self.positive:
            return f"Above 0, up to {self.high:g}"
        return f"0 to {self.high:g}"


@dataclass(frozen=True)
class Terms(Kind):
    """A list of numbers. They may be negative and may rise only if `signed`."""

    high: float
    longest: int
    signed: bool = False

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, list | tuple | np.ndarray) or not all(map(is_number, value)):
            raise GdbfError("must be a list of numbers, such as [2, 2, 1] or []")
        if len(value) > self.longest:
            raise GdbfError(f"has more than {self.longest} terms")
        low = -self.high if self.signed else 0
        if not all(low <= term <= self.high for term in value):
            too_low = f"below {low:g}" if self.signed else "negative"
            raise GdbfError(f"must not be {too_low} or above {self.high:g}")
        if not self.signed and list(value) != sorted(value, reverse=True):
            raise GdbfError("must not rise: each term is at most the one before")
        return tuple(map(float, value))

    def plain(self, value: Any) -> Any:
        return list(value)

    def __str__(self) -> str:
        if self.signed:
            return f"Up to {self.longest} terms from -{self.high:g} to {self.high:g}"
        return f"Up to {self.longest} terms from 0 to {self.high:g}, none above the one before"


@dataclass(frozen=True)
class Steps(Terms):
    """A list of numbers that never falls. If `positive`, it has some, and each is a step up."""

    positive: bool = False

    def read(self, value: Any, code: Code) -> Any:
        terms = Terms(self.high, self.longest, signed=True).read(value, code)
        rises = np.diff(terms, prepend=0)
        always_rises = len(terms) > 0 and (rises > 0).all()
        if self.positive and not always_rises:
            raise GdbfError("must list numbers above 0, each above the one before")
        if (rises < 0).any():
            raise GdbfError("must not be negative or fall: each term is at least the one before")
        return terms

    def __str__(self) -> str:
        if self.positive:
            return f"1 to {self.longest} rising terms above 0, up to {self.high:g}"
        return f"Up to {self.longest} terms from 0 to {self.high:g}, none below the one before"


class BitSet(Kind):
    """Some of the code's bits, given as a list or as a count of leading bits."""

    def read(self, value: Any, code: Code) -> Any:
        if is_whole(value) and 0 <= value < code.n:
            return tuple(range(int(value)))
        listed = isinstance(value, list | tuple | range) or np.ndim(value) == 1
        if not listed or not all(is_whole(bit) and 0 <= bit < code.n for bit in value):
            raise GdbfError(f"must count the leading bits, or list bits, from 0 to {code.n - 1}")
        if len(set(value)) < len(value):
            raise GdbfError("lists a bit twice")
        return tuple(sorted(map(int, value)))

    def plain(self, value: Any) -> Any:
        are_leading = value == tuple(range(len(value)))
        if value and are_leading:
            return len(value)
        return list(value)

    def __str__(self) -> str:
        return "A count of leading bits, or a list of bits"


@dataclass(frozen=True)
class ByWeight(Kind):
    """A number for each of some column weights. The entries that are `neutral` are left out."""

    low: float
    high: float
    neutral: float

    def read(self, value: Any, code: Code) -> Any:
        if not isinstance(value, Mapping | tuple):
            raise GdbfError("must be a table by column weight, such as {2 = 1.5, 12 = 0.5}")
        entries = value.items() if isinstance(value, Mapping) else value
        table = dict(map(self._read_entry, entries))
        kept = [(weight, number) for weight, number in table.items() if number != self.neutral]
        return tuple(sorted(kept))

    def _read_entry(self, entry: Any) -> tuple[int, float]:
        if not (isinstance(entry, tuple) and len(entry) == 2):
            entry = (entry, None)  # One of the two tests below then refuses it.
        weight, number = entry
        if not _COLUMN_WEIGHT.fullmatch(str(weight)):
            raise GdbfError(f"has {weight!r} for a column weight")
        if not is_number(number) or not self.low <= number <= self.high:
            raise GdbfError(f"must hold numbers from {self.low:g} to {self.high:g}")
        return int(weight), float(number)

    def plain(self, value: Any) -> Any:
        return {str(weight): number for weight, number in value}

    def __str__(self) -> str:
        return f"By column weight, {self.low:g} to {self.high:g}; {self.neutral:g} if left out"
