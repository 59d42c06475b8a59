"""The parts of a design that inner code takes. A `Design` is each of them."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any

from gdbf_model.design.arithmetic import Arithmetic
from gdbf_model.design.defaults import default_thresholds
from gdbf_model.design.framing import Framing
from gdbf_model.design.keys import (
    LFSR_BITS,
    FrameKeys,
    LayeredKeys,
    ModeKeys,
    PortKeys,
    RuleKeys,
    StreamKeys,
)
from gdbf_model.design.schedule import BONUS_BITS, ESCAPE_BITS, NOISE_BITS, Schedule


@dataclass(frozen=True, kw_only=True)
class Frame(FrameKeys):
    """The code and its frame."""

    @cached_property
    def framing(self) -> Framing:
        """Which bits are sent, and which come out."""
        keys = self.shortened, self.trailing_zeros, self.encoding, self.output, self.randomiser
        return Framing(self.code, *keys)


@dataclass(frozen=True, kw_only=True)
class Link(Frame, StreamKeys):
    """Frames on streams: all that decides what an encoder does."""


@dataclass(frozen=True, kw_only=True)
class Algorithm(Frame, RuleKeys, LayeredKeys):
    """All that decides what becomes of a frame."""

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """The integers that stand for this design's parameters."""
        soft = self.channel != "bsc"
        bits = {
            "bsc": 1,
            "awgn": self.sample_bits,
            "flash": 1 + len(self.read_offsets).bit_length(),
        }
        scale = self.energy_scale
        momentum = (_nearest(term * scale) for term in self.momentum)
        votes = ((weight, max(1, _nearest(vote * scale))) for weight, vote in self.votes)
        offsets = ((weight, _nearest(offset * scale)) for weight, offset in self.offsets)
        return Arithmetic(
            soft=soft,
            sample_bits=bits[self.channel],
            channel_weight=0 if soft else max(1, _nearest(self.alpha * scale)),
            check_weight=scale,
            delta=_nearest(self.delta * scale),
            momentum=tuple(term for term in momentum if term),
            max_iterations=self.max_iterations,
            flip_threshold=max(1, _nearest(self.flip_probability * 2**self.probability_bits)),
            probability_bits=self.probability_bits,
            random_bits=min(self.random_bits, self.code.n),
            random_after=self.random_after,
            # An odd factor spreads a small seed over the state, and maps no two to one state.
            lfsr_state=self.seed * 0x9E3779B1 % (1 << LFSR_BITS),
            votes=tuple(pair for pair in votes if pair[1] != scale),
            offsets=tuple(pair for pair in offsets if pair[1]),
            schedule=self._schedule() if self.layers else None,
            levels=tuple(math.floor(level * scale) for level in self.weights),
        )

    @property
    def weights(self) -> tuple[float, ...]:
        """`levels`, or what stands in for them: on flash, α times the middle of each region."""
        if self.channel == "bsc":
            return ()
        return self.levels or tuple(
            self.alpha * y for y in self.regions * (self.channel == "flash")
        )

    @property
    def regions(self) -> tuple[float, ...]:
        """A typical |y| for each magnitude that the reads of a flash page tell apart."""
        edges = (0, *self.read_offsets, max(1, 1.25 * self.read_offsets[-1]))
        return tuple((low + high) / 2 for low, high in pairwise(edges))

    def _schedule(self) -> Schedule:
        scale, levels, steps = self.energy_scale, 2**NOISE_BITS, 2**BONUS_BITS - 1
        thresholds = self.thresholds or default_thresholds(self.code)
        logits = (math.log((i + 0.5) / (levels - i - 0.5)) for i in range(levels))
        first, later = (
            tuple(_nearest(most * scale * i / steps) for i in range(steps + 1))
            for most in (self.escape_bonus, self.escape_bonus + self.restart_bonus)
        )
        return Schedule(
            layers=self.layers,
            thresholds=tuple(_nearest(threshold * scale) for threshold in thresholds),
            noise=tuple(_nearest(self.noise * scale * logit) for logit in logits),
            noise_after=self.random_after,
            bonuses=first,
            later_bonuses=later,
            escape_below=_nearest(self.escape_probability * 2**ESCAPE_BITS),
            escape_after=self.escape_after,
            restart_every=self.restart_every,
        )

    def _in_hardware(self) -> dict[str, Any]:
        held, scale = self.arithmetic, self.energy_scale
        own: dict[str, Any] = {
            "delta": held.delta / scale,
            "flip_probability": held.flip_threshold / 2**held.probability_bits,
        }
        if held.schedule:
            own = {
                "thresholds": [_nearest(it * scale) / scale for it in self.thresholds],
                "escape_probability": held.schedule.escape_below / 2**ESCAPE_BITS,
                "escape_bonus": held.schedule.bonuses[-1] / scale,
            }
        return {
            "alpha": self.alpha if held.soft else held.channel_weight / scale,
            **own,
            "levels": [(math.floor(level * scale) + 0.5) / scale for level in self.levels],
            "momentum": [_nearest(term * scale) / scale for term in self.momentum],
            "votes": {str(weight): held.vote(weight) / scale for weight, _ in self.votes},
            "offsets": {str(weight): held.offset(weight) / scale for weight, _ in self.offsets},
        }


@dataclass(frozen=True, kw_only=True)
class Interface(Algorithm, ModeKeys, Link, PortKeys):
    """All that the decoder's stream layer knows. It does not know which core it serves."""

    @cached_property
    def algorithms(self) -> tuple[Algorithm, ...]:
        """That of each mode in turn. Without modes there is one."""
        own = {field.name: getattr(self, field.name) for field in fields(Algorithm)}
        return tuple(Algorithm(**own | dict(keys)) for _, keys in self.modes) or (self,)

    @property
    def mode_names(self) -> list[str]:
        return [name for name, _ in self.modes]

    @property
    def mode_number(self) -> int:
        """Of the present mode, as `s_axis_tuser` counts them."""
        return self.mode_names.index(self.mode) if self.mode else 0

    @property
    def most_iterations(self) -> int:
        """The highest limit of any mode."""
        return max(algorithm.max_iterations for algorithm in self.algorithms)

    @property
    def widest_sample(self) -> int:
        """The bits in which the core holds the samples of every mode."""
        return max(algorithm.arithmetic.sample_bits for algorithm in self.algorithms)

    @property
    def gives_way(self) -> bool:
        """Whether a full queue cuts short the frame that is being decoded."""
        return self.queue > 0 and self.give_way


def _nearest(value: float) -> int:
    """Round halves up, where `round` would send them to the even neighbour."""
    return math.floor(value + 0.5)
