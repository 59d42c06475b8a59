"""The designs that the search may try. Every value is one that the hardware holds exactly."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import Design, GdbfError
from gdbf_model.design.keys import KEYS, RULE_KEYS
from gdbf_model.design.settings import default_settings
from gdbf_model.keys.declaration import check_keys
from gdbf_model.keys.groups import MAX_ENERGY, MAX_MOMENTUM_LENGTH
from gdbf_model.rules.layered.scores import LayeredScores
from gdbf_model.rules.paper.scores import PaperScores
from gdbf_sim.tune import weights
from gdbf_sim.tune.sample_levels import level_axes, level_keys, moved_levels
from gdbf_sim.tune.schedules import LAYERED_KEYS

if TYPE_CHECKING:
    from optuna import Trial

TUNED = ("alpha", "delta", "flip_probability", "momentum")
_LEAST_PROBABILITY = 0.5
_PROBABILITY_BITS = 6
"""Finer steps of p than this make no difference that a trial could see."""
_IRREGULAR = {"alpha": 1.4, "delta": 0.7, "momentum": [2.5, 2, 2, 1, 1, 0.5, 0.5, 0.5]}
_TAPER, _LIFT = 0.7, 0.3
"""With `_IRREGULAR` for soft input, what suits the 802.11n code of rate 1/2."""
_LEVEL_STEPS = 4


def tuned_keys(design: Design) -> tuple[str, ...]:
    irregular = len(weights.column_weights(design.code)) > 1
    keys = (LAYERED_KEYS if design.layers else TUNED) + weights.BY_WEIGHT * irregular
    # On flash the levels take the place of alpha.
    return (
        *(key for key in keys if (key, design.channel) != ("alpha", "flash")),
        *level_keys(design),
    )


def score_bits(design: Design) -> int:
    """The width of the numbers that a node compares, which area follows."""
    if design.layers:
        return int(LayeredScores(design).highest).bit_length()
    return sum(digit.width for digit in Scoring(design.replace(modes={})).digits)


def check_choices(start: Design, choices: Mapping[str, Sequence[Any]]) -> None:
    """Refuse a key that cannot be tuned, or a value that the design cannot take."""
    check_keys(choices, KEYS)
    for key, values in choices.items():
        if key in ("channel", "layers") or key not in RULE_KEYS:
            raise GdbfError(f"{key} cannot be tuned; `gdbf explore` sweeps it")
        if not values:
            raise GdbfError(f"{key} has no values to choose from")
        for value in values:
            start.replace(**{key: value})


@dataclass(frozen=True)
class Space:
    """`start` with its `tuned_keys` free, but for keys in `choices`, which take those values."""

    start: Design
    choices: Mapping[str, Sequence[Any]]
    most_score_bits: int | None
    lengths: tuple[int, int]
    """The range of the momentum's length in new proposals. Neighbours may leave it."""

    def allows(self, design: Design) -> bool:
        return self.most_score_bits is None or score_bits(design) <= self.most_score_bits

    def first_guesses(self) -> list[Design]:
        """The start, the row of Table I nearest to its code, and if that is irregular, tapers."""
        chosen = {
            key: values[0]
            for key, values in self.choices.items()
            if all(self.start.replace(**{key: value}) != self.start for value in values)
        }
        start = self.start.replace(**chosen)
        guesses = [self.exact(start), self.exact(start, self._usual_tuned())]
        if "votes" in tuned_keys(start):
            known = {
                **(_IRREGULAR if start.arithmetic.soft else {}),
                **weights.tapered(start.code, _TAPER, _LIFT),
            }
            mild = weights.tapered(start.code, _TAPER / 2, _LIFT / 2)
            guesses += [self.exact(start, known), self.exact(start, mild)]
        return guesses

    def suggest(self, trial: Trial) -> Design:
        """A design from Optuna's sampler."""
        picked = {
            key: values[trial.suggest_categorical(f"choice of {key}", range(len(values)))]
            for key, values in self.choices.items()
        }
        design, usual = self.start.replace(**picked), self._usual()
        alphas = (design.alpha, usual["alpha"])
        weight = design.code.edges / design.code.n
        free: dict[str, Any] = {}
        if "alpha" not in picked and "alpha" in tuned_keys(design):
            free["alpha"] = trial.suggest_float(
                "alpha", min(alphas) / 2, min(max(alphas) * 2.5, MAX_ENERGY), log=True
            )
        if "delta" not in picked:
            # On the BSC the best delta is mostly 0, so the part of the range below it stands for 0.
            least = 0 if design.arithmetic.soft else -weight / 2
            free["delta"] = trial.suggest_float("delta", least, max(weight / 2, design.delta))
        if "flip_probability" not in picked:
            free["flip_probability"] = trial.suggest_float("p", _LEAST_PROBABILITY, 1)
        if "momentum" not in picked:
            free["momentum"] = self._suggest_momentum(trial, design, weight)
        if "votes" in tuned_keys(design):
            taper, lift = trial.suggest_float("taper", 0, 1), trial.suggest_float("lift", -0.2, 0.8)
            free |= weights.tapered(design.code, taper, lift)
        steps = {
            it: trial.suggest_float(it, -_LEVEL_STEPS, _LEVEL_STEPS) for it in level_axes(design)
        }
        return self.exact(design, free | moved_levels(design, steps))

    def _suggest_momentum(self, trial: Trial, design: Design, weight: float) -> list[float]:
        """A falling curve from four numbers, in fine steps or in the coarse ones that cost less."""
        length = trial.suggest_int("length", *self.lengths)
        peak = trial.suggest_float("peak", 0.5, max([1.5 * weight, 1, *design.momentum]))
        fall = trial.suggest_float("fall", 0, 0.9)
        bend = trial.suggest_float("bend", 0.4, 4, log=True)
        step = 1 / trial.suggest_categorical("steps", (1, 2, 4))
        curve = (peak * (1 - fall * (age / max(length - 1, 1)) ** bend) for age in range(length))
        return [round(term / step) * step for term in curve]

    def neighbour(self, design: Design, chance: random.Random) -> Design:
        """`design` after a few small random changes."""
        for _ in range(chance.choice((1, 1, 2, 2, 3, 4))):
            key = chance.choice([*tuned_keys(design), "momentum", "momentum", *self.choices])
            if key in self.choices:
                design = design.replace(**{key: chance.choice(self.choices[key])})
            elif key in level_keys(design):
                steps = {it: chance.gauss(0, 1) for it in level_axes(design) if it.startswith(key)}
                design = self.exact(design, moved_levels(design, steps))
            elif key in weights.BY_WEIGHT:
                design = self.exact(design, weights.nudged_tables(design, key, chance))
            else:
                design = self.exact(design, {key: _nudged(design, key, chance)})
        return self.exact(design)

    def _usual(self) -> dict[str, Any]:
        return default_settings(self.start.code, {"channel": self.start.channel})

    def _usual_tuned(self) -> dict[str, Any]:
        return {key: self._usual()[key] for key in TUNED}

    def _free(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {key: settings[key] for key in tuned_keys(self.start) if key not in self.choices}

    def exact(self, design: Design, changes: Mapping[str, Any] | None = None) -> Design:
        """The changed design, with each free key at the nearest value that is valid and exact."""
        given, scale = {**design.settings(), **(changes or {})}, design.energy_scale

        def steps(value: float, least: int = 0) -> float:
            return min(max(math.floor(value * scale + 0.5), least) / scale, MAX_ENERGY)

        levels = 2 ** min(design.probability_bits, _PROBABILITY_BITS)
        terms = sorted(filter(None, map(steps, given["momentum"])), reverse=True)
        alpha = min(float(f"{given['alpha']:.3g}"), MAX_ENERGY)
        held = {
            "alpha": alpha if design.channel == "awgn" else steps(alpha, 1),
            "delta": steps(given["delta"]),
            "flip_probability": min(max(round(given["flip_probability"] * levels), 1) / levels, 1),
            "momentum": terms[:MAX_MOMENTUM_LENGTH],
            **weights.exact_tables(design, given),
            **moved_levels(design.replace(**{key: given[key] for key in level_keys(design)}), {}),
        }
        design = design.replace(**self._free(held))
        if design.delta and "delta" not in self.choices and not PaperScores(design).delta:
            return design.replace(delta=0)  # Less than the gap between any two energies.
        return design


def _nudged(design: Design, key: str, chance: random.Random) -> Any:
    fine = 1 / design.energy_scale
    step = chance.choice((-1, 1)) * max(fine, chance.choice((0, 0.25, 0.5, 1)))
    if key == "alpha":
        soft = design.channel == "awgn"
        return design.alpha * math.exp(chance.gauss(0, 0.08)) if soft else design.alpha + step
    if key == "delta":
        return design.delta + (step / 2 if abs(step) > fine else step)
    if key == "flip_probability":
        return design.flip_probability + chance.gauss(0, 0.05)
    terms = list(design.momentum)
    if not terms:
        return [abs(step)]
    place, other = sorted(chance.randrange(len(terms)) for _ in range(2))
    moves = (
        [*terms[:place], terms[place] + step, *terms[place + 1 :]],
        [*terms[:place], *(term + step for term in terms[place : other + 1]), *terms[other + 1 :]],
        [*terms, terms[other]],
        [*terms, abs(step)],
        [*terms[:other], *terms[other + 1 :]],
    )
    return chance.choice(moves)
