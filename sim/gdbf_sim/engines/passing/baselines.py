"""The decoders that pass messages, by name, and the settings that a user may give them."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from gdbf_model import GdbfError
from gdbf_sim.engines.passing.belief import Belief
from gdbf_sim.engines.passing.min_sum import MinSum
from gdbf_sim.engines.passing.nodes import MessageRule

USUAL_NORMALISATION = 0.75
"""The factor of a normalised baseline that is run with none given or searched."""
SETTINGS = ("iterations", "normalisation", "message_bits")

_MOST_ITERATIONS = 1_000_000
_FEWEST_BITS = 3
_MOST_BITS = 16

_FLOAT_MIN_SUM = MinSum(strongest=1e30, whole=False)
_FOUR_BIT_MIN_SUM = MinSum(strongest=7, whole=True)
_FOUR_BIT_GAIN = 6.0
"""Steps of a 4-bit message in a received value of 1. Saturation at 7 then damps the messages."""
_GAIN_PER_BIT = 1.6
"""A further bit makes the steps this much finer. The rest of it widens the range."""
_NORMALISED = replace(_FLOAT_MIN_SUM, normalised=True)


class _Kind(NamedTuple):
    """A baseline as its name alone defines it."""

    title: str
    rule: MessageRule
    iterations: int = 50
    gain: float | None = 1.0


BASELINES = {
    "min-sum": _Kind("unscaled min-sum", _FLOAT_MIN_SUM),
    "min-sum-4": _Kind("unscaled min-sum, 4 bits", _FOUR_BIT_MIN_SUM, gain=_FOUR_BIT_GAIN),
    "nms": _Kind("flooding NMS", _NORMALISED),
    "layered-nms": _Kind("layered NMS", replace(_NORMALISED, layered=True)),
    "bp": _Kind("BP", Belief(), gain=None),
    "bp-1000": _Kind("BP", Belief(), iterations=1000, gain=None),
}
NORMALISED = ("nms", "layered-nms")
"""The baselines that take a factor, and a number of message bits."""


@dataclass(frozen=True)
class Baseline:
    """A decoder that passes messages, with its settings. Its text is its name."""

    name: str
    iterations: int | None = None
    """The iteration limit. The default is 50, and 1,000 for `bp-1000`."""
    normalisation: float | None = None
    """The factor on a check's messages. Without one, `simulate` and `measure` search for it."""
    message_bits: int | None = None
    """The width of a message, with its sign. Without one, messages are in floating point."""

    def __post_init__(self) -> None:
        if self.name not in BASELINES:
            raise GdbfError(f"unknown baseline {self.name!r}; choose from {', '.join(BASELINES)}")
        _check_whole("the iteration limit", self.iterations, 1, _MOST_ITERATIONS)
        _check_whole("the bits of a message", self.message_bits, _FEWEST_BITS, _MOST_BITS)

        factor = self.normalisation
        if factor is not None and not (isinstance(factor, Real) and 0 < factor <= 1):
            raise GdbfError(f"the normalisation must be above 0 and at most 1, not {factor!r}")
        if self.name not in NORMALISED and (factor or self.message_bits):
            takers = " and ".join(NORMALISED)
            raise GdbfError(f"only {takers} take a normalisation or message bits, not {self.name}")

    def __str__(self) -> str:
        return self.name

    @property
    def limit(self) -> int:
        return int(self.iterations or BASELINES[self.name].iterations)

    @property
    def factor(self) -> float:
        """The factor that is in use, which is 1 for a baseline that is not normalised."""
        if self.name not in NORMALISED:
            return 1.0
        return float(self.normalisation or USUAL_NORMALISATION)

    @property
    def rule(self) -> MessageRule:
        rule = BASELINES[self.name].rule
        if self.message_bits and isinstance(rule, MinSum):
            return replace(rule, strongest=2 ** (int(self.message_bits) - 1) - 1, whole=True)
        return rule

    @property
    def gain(self) -> float | None:
        """What a received value is multiplied by. With None, the decoder takes the true LLRs."""
        if self.message_bits:
            return _FOUR_BIT_GAIN * _GAIN_PER_BIT ** (self.message_bits - 4)
        return BASELINES[self.name].gain

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that a run stores, which are those that the name does not imply."""
        settings: dict[str, Any] = {}
        if self.limit != BASELINES[self.name].iterations:
            settings["iterations"] = self.limit
        if self.name in NORMALISED:
            settings["normalisation"] = self.factor
        if self.message_bits:
            settings["message_bits"] = int(self.message_bits)
        return settings

    @property
    def label(self) -> str:
        """The words for a legend, such as "layered NMS, factor 0.75, 6 bits, 10 iterations"."""
        parts = [BASELINES[self.name].title]
        if self.name in NORMALISED:
            parts.append(f"factor {self.factor:g}")
        if self.message_bits:
            parts.append(f"{self.message_bits} bits")
        parts.append("1 iteration" if self.limit == 1 else f"{self.limit:,} iterations")
        return ", ".join(parts)


def _check_whole(what: str, value: object, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise GdbfError(f"{what} must be a whole number from {least} to {most:,}, not {value!r}")
