"""The parts of a design that inner code takes. A `Design` is each of them."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from gdbf_model.channels import CHANNELS, Channel
from gdbf_model.design.framing import Framing
from gdbf_model.design.keys import ModeKeys
from gdbf_model.integers import ceil_div
from gdbf_model.keys.groups import FrameKeys, PortKeys, RuleKeys, StreamKeys
from gdbf_model.rules import Rule, rule_of
from gdbf_model.rules.arithmetic import Arithmetic, nearest
from gdbf_model.rules.layered.keys import LayeredKeys
from gdbf_model.rules.paper.keys import PaperKeys


@dataclass(frozen=True, kw_only=True)
class Frame(FrameKeys):
    """The code and its frame."""

    @cached_property
    def framing(self) -> Framing:
        """Which bits are sent, and which come out."""
        return Framing(
            code=self.code,
            shortened=self.shortened,
            trailing_zeros=self.trailing_zeros,
            encoding=self.encoding,
            output=self.output,
            randomiser=self.randomiser,
        )


@dataclass(frozen=True, kw_only=True)
class Link(Frame, StreamKeys):
    """Frames on streams, which is all that decides what an encoder does."""

    @property
    def frame_beats(self) -> int:
        """The beats of `lanes` items that a frame fills."""
        return ceil_div(self.framing.length, self.lanes)


@dataclass(frozen=True, kw_only=True)
class Algorithm(Frame, RuleKeys, PaperKeys, LayeredKeys):
    """All that decides what becomes of a frame."""

    @property
    def rule(self) -> Rule:
        """The rule that decides which bits flip."""
        return rule_of(vars(self))

    @property
    def channel_model(self) -> Channel:
        """The channel that the key `channel` names."""
        return CHANNELS[self.channel]

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """The integers that stand for this design's parameters."""
        return self.rule.arithmetic(self)

    @property
    def weights(self) -> tuple[float, ...]:
        """The weight of each magnitude of a sample: `levels`, or the channel's stand-in."""
        return self.channel_model.weights(self)

    def in_hardware(self) -> dict[str, Any]:
        """Return the value that the hardware uses for each key that it may have to round."""
        arithmetic = self.arithmetic
        scale = self.energy_scale
        alpha = self.alpha  # With soft input, whoever makes the samples applies it.
        if not arithmetic.soft:
            alpha = arithmetic.channel_weight / scale
        return {
            "alpha": alpha,
            **self.rule.in_hardware(self),
            "levels": [(math.floor(level * scale) + 0.5) / scale for level in self.levels],
            "momentum": [nearest(term * scale) / scale for term in self.momentum],
            "votes": {str(weight): arithmetic.vote(weight) / scale for weight, _ in self.votes},
            "offsets": {
                str(weight): arithmetic.offset(weight) / scale for weight, _ in self.offsets
            },
        }


@dataclass(frozen=True, kw_only=True)
class Interface(Algorithm, ModeKeys, Link, PortKeys):
    """All that the decoder's stream layer knows. It does not know which core it serves."""

    @cached_property
    def algorithms(self) -> tuple[Algorithm, ...]:
        """The algorithm of each mode in turn. A design without modes has one."""
        if not self.modes:
            return (self,)
        present = {field.name: getattr(self, field.name) for field in fields(Algorithm)}
        return tuple(Algorithm(**present | dict(changes)) for _, changes in self.modes)

    @property
    def mode_names(self) -> list[str]:
        return [name for name, _ in self.modes]

    @property
    def mode_number(self) -> int:
        """The number of the present mode, as `s_axis_tuser` counts them."""
        if not self.mode:
            return 0
        return self.mode_names.index(self.mode)

    @property
    def most_iterations(self) -> int:
        """The highest iteration limit of any mode."""
        return max(algorithm.max_iterations for algorithm in self.algorithms)

    @property
    def widest_sample(self) -> int:
        """The bits in which the core holds the samples of every mode."""
        return max(algorithm.arithmetic.sample_bits for algorithm in self.algorithms)

    @property
    def gives_way(self) -> bool:
        """Whether a full queue cuts short the frame that is being decoded."""
        return self.queue > 0 and self.give_way
