"""The designs that the search may try. Every value is one that the hardware holds exactly."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import Design
from gdbf_model.design.settings import default_settings
from gdbf_model.keys.groups import MAX_ENERGY, MAX_MOMENTUM_LENGTH
from gdbf_sim.tune import weights
from gdbf_sim.tune.keys import free_keys
from gdbf_sim.tune.rounding import exact_alpha, exact_energy
from gdbf_sim.tune.sample_levels import level_axes, level_keys, moved_levels
from gdbf_sim.tune.tuner import Choices

if TYPE_CHECKING:
    from optuna import Trial

PAPER_KEYS = ("alpha", "delta", "flip_probability", "momentum")

_PROBABILITY_BITS = 6
"""Finer steps of p than this make no difference that a trial could see."""

# A first guess for irregular codes, which suits the 802.11n code of rate 1/2.
_IRREGULAR_SOFT = {"alpha": 1.4, "delta": 0.7, "momentum": [2.5, 2, 2, 1, 1, 0.5, 0.5, 0.5]}
_TAPER = 0.7
_LIFT = 0.3

# The ranges of the sampler's proposals.
_LEAST_PROBABILITY = 0.5
_LEVEL_STEPS = 4

# The moves to a neighbour.
_MOVE_COUNTS = (1, 1, 2, 2, 3, 4)
_MOVE_SIZES = (0, 0.25, 0.5, 1)
"""How far an energy may move. It always moves by at least one of the design's steps."""
_GAIN_DEVIATION = 0.08
_PROBABILITY_DEVIATION = 0.05


def score_width(design: Design) -> int:
    """Return the bits of a node's score."""
    return sum(digit.width for digit in Scoring(design.replace(modes={})).digits)


def default_parameters(design: Design) -> dict[str, Any]:
    """Return `PAPER_KEYS` from the row of Table I that is nearest to the design's code."""
    defaults = default_settings(design.code, {"channel": design.channel})
    return {key: defaults[key] for key in PAPER_KEYS}


@dataclass(frozen=True)
class ParameterSpace:
    """The designs that differ from `start` in its free keys, and take a value of each choice."""

    start: Design
    choices: Choices
    most_score_bits: int | None
    lengths: tuple[int, int]
    """The range of the momentum's length in new proposals. Neighbours may leave it."""

    def allows(self, design: Design) -> bool:
        return self.most_score_bits is None or score_width(design) <= self.most_score_bits

    def first_guesses(self) -> list[Design]:
        """Return the start, the defaults for its code, and for an irregular code two tapers."""
        not_offered = {}
        for key, values in self.choices.items():
            if all(self.start.replace(**{key: value}) != self.start for value in values):
                not_offered[key] = values[0]
        start = self.start.replace(**not_offered)

        guesses = [self.exact(start), self.exact(start, default_parameters(self.start))]
        if weights.is_irregular(start.code):
            strong: dict[str, Any] = weights.tapered(start.code, _TAPER, _LIFT)
            if start.channel_model.soft:
                strong |= _IRREGULAR_SOFT
            mild = weights.tapered(start.code, _TAPER / 2, _LIFT / 2)
            guesses += [self.exact(start, strong), self.exact(start, mild)]
        return guesses

    def suggest(self, trial: Trial) -> Design:
        """Return a design from Optuna's sampler."""
        chosen = {}
        for key, values in self.choices.items():
            chosen[key] = values[trial.suggest_categorical(f"choice of {key}", range(len(values)))]
        design = self.start.replace(**chosen)

        free = self._free_keys()
        changes: dict[str, Any] = {}
        if "alpha" in free:
            changes["alpha"] = _suggest_alpha(trial, design)
        if "delta" in free:
            changes["delta"] = _suggest_delta(trial, design)
        if "flip_probability" in free:
            changes["flip_probability"] = trial.suggest_float("p", _LEAST_PROBABILITY, 1)
        if "momentum" in free:
            changes["momentum"] = _suggest_momentum(trial, design, self.lengths)
        if weights.is_irregular(design.code):
            taper = trial.suggest_float("taper", 0, 1)
            lift = trial.suggest_float("lift", -0.2, 0.8)
            changes |= weights.tapered(design.code, taper, lift)

        steps = {}
        for axis in level_axes(design):
            steps[axis] = trial.suggest_float(axis, -_LEVEL_STEPS, _LEVEL_STEPS)
        return self.exact(design, changes | moved_levels(design, steps))

    def neighbour(self, design: Design, rng: random.Random) -> Design:
        """Return the design after a few small random changes."""
        for _ in range(rng.choice(_MOVE_COUNTS)):
            # The momentum has many terms, so it moves three times as often as another key.
            keys = [*free_keys(design, PAPER_KEYS), "momentum", "momentum", *self.choices]
            key = rng.choice(keys)
            if key in self.choices:
                design = design.replace(**{key: rng.choice(self.choices[key])})
            else:
                design = self.exact(design, _nudged(design, key, rng))
        return self.exact(design)

    def exact(self, design: Design, changes: Mapping[str, Any] | None = None) -> Design:
        """Return the changed design, with each free key at the nearest value that is exact."""
        given = {**design.settings(), **(changes or {})}
        with_given_levels = design.replace(**{key: given[key] for key in level_keys(design)})
        exact = {
            "alpha": exact_alpha(design, given["alpha"]),
            "delta": exact_energy(design, given["delta"], least=0),
            "flip_probability": _exact_probability(design, given["flip_probability"]),
            "momentum": _exact_momentum(design, given["momentum"]),
            **weights.exact_tables(design, given),
            **moved_levels(with_given_levels, {}),
        }
        free = self._free_keys()
        design = design.replace(**{key: exact[key] for key in free})
        if design.delta and "delta" in free:
            # What δ counts for depends on the gaps between energies, and so on the other keys.
            return design.replace(delta=design.in_hardware()["delta"])
        return design

    def _free_keys(self) -> list[str]:
        return [key for key in free_keys(self.start, PAPER_KEYS) if key not in self.choices]


def _mean_column_weight(design: Design) -> float:
    return design.code.edges / design.code.n


def _suggest_alpha(trial: Trial, design: Design) -> float:
    """Suggest α from a range that holds both the design's and the default."""
    alphas = (design.alpha, default_parameters(design)["alpha"])
    return trial.suggest_float(
        "alpha", min(alphas) / 2, min(max(alphas) * 2.5, MAX_ENERGY), log=True
    )


def _suggest_delta(trial: Trial, design: Design) -> float:
    reach = _mean_column_weight(design) / 2
    # With hard input the best δ is mostly 0, so the part of the range below it stands for 0.
    least = 0 if design.channel_model.soft else -reach
    return trial.suggest_float("delta", least, max(reach, design.delta))


def _suggest_momentum(trial: Trial, design: Design, lengths: tuple[int, int]) -> list[float]:
    """Suggest a falling curve, in fine steps or in the coarse ones that cost less.

    It begins at its peak, and by its last term has lost the share `fall`. The bend is the power of
    the age by which it falls.
    """
    length = trial.suggest_int("length", *lengths)
    highest_peak = max(1.5 * _mean_column_weight(design), 1, *design.momentum)
    peak = trial.suggest_float("peak", 0.5, highest_peak)
    fall = trial.suggest_float("fall", 0, 0.9)
    bend = trial.suggest_float("bend", 0.4, 4, log=True)
    step = 1 / trial.suggest_categorical("steps", (1, 2, 4))

    last_age = max(length - 1, 1)
    curve = [peak * (1 - fall * (age / last_age) ** bend) for age in range(length)]
    return [round(term / step) * step for term in curve]


def _exact_probability(design: Design, probability: float) -> float:
    steps: int = 2 ** min(design.probability_bits, _PROBABILITY_BITS)
    return min(max(round(probability * steps), 1) / steps, 1)


def _exact_momentum(design: Design, terms: list[float]) -> list[float]:
    """Round the terms, drop those that are then 0, and make the rest fall."""
    rounded = [exact_energy(design, term, least=0) for term in terms]
    falling = sorted((term for term in rounded if term), reverse=True)
    return falling[:MAX_MOMENTUM_LENGTH]


def _nudged(design: Design, key: str, rng: random.Random) -> Mapping[str, Any]:
    """Return the settings after a small random change of one key."""
    if key in level_keys(design):
        axes = [axis for axis in level_axes(design) if axis.startswith(key)]
        return moved_levels(design, {axis: rng.gauss(0, 1) for axis in axes})
    if key in weights.BY_WEIGHT:
        return weights.nudged_tables(design, key, rng)

    finest = 1 / design.energy_scale
    sign = rng.choice((-1, 1))
    step = sign * max(finest, rng.choice(_MOVE_SIZES))
    if key == "alpha" and design.channel_model.has_gain:
        return {key: design.alpha * math.exp(rng.gauss(0, _GAIN_DEVIATION))}
    if key == "alpha":
        return {key: design.alpha + step}
    if key == "delta":
        if abs(step) > finest:
            step /= 2
        return {key: design.delta + step}
    if key == "flip_probability":
        return {key: design.flip_probability + rng.gauss(0, _PROBABILITY_DEVIATION)}
    return {key: _nudged_momentum(list(design.momentum), step, rng)}


def _nudged_momentum(terms: list[float], step: float, rng: random.Random) -> list[float]:
    if not terms:
        return [abs(step)]
    first, last = sorted(rng.randrange(len(terms)) for _ in range(2))

    def with_step(end: int) -> list[float]:
        moved = [term + step for term in terms[first : end + 1]]
        return [*terms[:first], *moved, *terms[end + 1 :]]

    one_moved = with_step(first)
    several_moved = with_step(last)
    one_repeated = [*terms, terms[last]]
    one_added = [*terms, abs(step)]
    one_removed = [*terms[:last], *terms[last + 1 :]]
    return rng.choice((one_moved, several_moved, one_repeated, one_added, one_removed))
