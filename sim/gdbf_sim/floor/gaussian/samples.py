"""What one run measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gdbf_sim.floor.fields import real_number

_LARGEST_STORED = 1e12
_LEAST_SIZE = 1e-3
LEAST_RATE = 1e-300
"""No bound is given below this, where floating point ends."""


@dataclass(frozen=True)
class Sample:
    """The result of one run at one point. Its rates are probabilities of a frame."""

    point: float
    size: float
    seconds: float
    wer: float
    ber: float
    undetected: float
    stalls: float
    """The part of `wer` that ends in a large stall."""
    planted_noise: float
    """The root of the sum of the squared weights of the planted frames that failed."""
    unseen: float
    """The most that one more failure could have added to `wer`."""
    unseen_ber: float
    """What that failure would have added to `ber`."""
    classes: Mapping[str, float]
    """The part of `wer` that ends in each class, by its name."""
    components: Mapping[str, float]
    """The part of `wer` that each of the main components explains best, as a hint to later runs."""


_RATES = ("wer", "ber", "undetected", "stalls", "planted_noise")


def read_sample(stored: Mapping[str, Any]) -> Sample:
    """Return the sample that a floor's file holds. Raise ValueError if it is out of range."""
    return Sample(
        point=float(stored["point"]),
        size=real_number(stored["size"], _LEAST_SIZE, _LARGEST_STORED),
        seconds=real_number(stored["seconds"], 0, _LARGEST_STORED),
        unseen=real_number(stored["unseen"], LEAST_RATE, _LARGEST_STORED),
        unseen_ber=real_number(stored["unseen_ber"], LEAST_RATE, _LARGEST_STORED),
        classes=_named_rates(stored["classes"]),
        components=_named_rates(stored["components"]),
        **{name: real_number(stored[name], 0, _LARGEST_STORED) for name in _RATES},
    )


def _named_rates(stored: Any) -> dict[str, float]:
    return {name: real_number(rate, 0, _LARGEST_STORED) for name, rate in dict(stored).items()}
