"""Examples of failures, and the classes of the trapping sets that they end in."""

from collections.abc import Iterable
from dataclasses import dataclass, field

Pattern = tuple[int, ...]
"""A set of bits, by their places in the frame, in rising order."""

LARGEST_TRAP = 40
"""A decoder that ends with more wrong bits than this is lost, not trapped."""
LARGEST_SMALL_SET = 16
"""A failure that ends with more wrong bits than this, and in no codeword, is a large stall."""
_KEPT_OF_A_CLASS = 8


@dataclass(frozen=True)
class Failure:
    """A pattern of errors that the decoder gets wrong."""

    errors: Pattern
    """The bits that the channel got wrong. With a `frame`, only those where the decoder ends."""
    trap: Pattern
    """The wrong bits that the decoder is caught in. It may be empty if the decoder is lost."""
    unsatisfied: int
    frame: bytes = field(default=b"", repr=False)
    """The whole frame, as its method packs it, unless `errors` says it all."""

    @property
    def undetected(self) -> bool:
        return not self.unsatisfied

    @property
    def kind(self) -> tuple[int, int] | None:
        """The class (a, b) of the trapping set or codeword, or None if the decoder is lost."""
        if not self.undetected and not 0 < len(self.trap) <= LARGEST_TRAP:
            return None
        return len(self.trap), self.unsatisfied


def class_name(failure: Failure) -> str:
    """Return the name under which reports and files list the failure's class."""
    if failure.kind is None:
        return "no small set"
    if failure.undetected:
        return f"codeword of weight {len(failure.trap)}"
    return str(failure.kind)


def by_class(failures: Iterable[Failure]) -> list[list[Failure]]:
    """Return the lightest few of each class, beginning with the class that has the lightest."""
    distinct = dict.fromkeys(failures)
    groups: dict[tuple[int, int] | None, list[Failure]] = {}
    for failure in sorted(distinct, key=lambda failure: (len(failure.errors), len(failure.trap))):
        groups.setdefault(failure.kind, []).append(failure)
    return [group[:_KEPT_OF_A_CLASS] for group in groups.values()]
