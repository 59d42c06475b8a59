"""What one run measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sample:
    """Each tuple has a share of the patterns of weight 0, 1, 2, ..."""

    size: float
    seconds: float
    enumerated: int
    """Up to this weight every pattern was decoded."""
    failing: tuple[float, ...]
    undetected: tuple[float, ...]
    """The part of `failing` that ends in a wrong codeword."""
    split: tuple[float, ...]
    """The part of `failing` that the splitting measured."""
    distinct: tuple[float, ...]
    """Not a share: how many different patterns `split` rests on."""
    known: tuple[float, ...]
    """The failures at all sites known when the run ended, its own among them."""
    lone: tuple[float, ...]
    """The part of `known` at sites that only one run has come upon."""
