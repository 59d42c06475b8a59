"""The rules and widths that a design may have, from the best for errors to the smallest.

A *recipe* has all the keys of a rule, and gives a design for each size of core. Most recipes leave
the parameters to the defaults, which follow the size. One that comes from a tuned design carries
its parameters along, but only to sizes with about the same overlap, since the thresholds of a core
with many layers would avalanche in one with few.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gdbf_hw.synthesis.targets import find_target
from gdbf_model import Design, GdbfError
from gdbf_model.codes.structure import folds
from gdbf_model.design.effects import PARAMETERS
from gdbf_model.rules import LAYERED, PAPER
from gdbf_model.rules.layered.history_defaults import overlap

_SHAPE_KEYS = ("layers", "fold", "fast_search", "lanes", "buffered", "queue", "give_way", "fabric")
CHOSEN_KEYS = (*_SHAPE_KEYS, "max_iterations", *PARAMETERS)
"""The keys that are chosen anew, unless they are kept. All others stay as they are given."""
NODE_KEYS = ("history", "flip_history", "post_channel")
"""Tuning these can make a node a quarter larger."""

_RESTART_EVERY = 1000
"""In the waterfall a frame may take hundreds of passes, which an earlier restart would waste."""
_WITH_HISTORY = {"history": 0.5}
_LEAN = {"energy_scale": 2, "post_bonus": [1], "post_channel": 0.5, "flip_history": 1}
"""With these a node has narrow sums and one table of votes, and weighs its terms by shifts."""
_MOST_NARROW_ALPHA = 4.3
"""Up to this α, samples of four bits at the lean scale do not clip early."""
_NARROW_SAMPLE = 4
_CLOSE_OVERLAP = 0.15
_PASSES_AN_OVERLAP = 0.7
"""The share by which the passes grow at an overlap of 1."""


class Grade(NamedTuple):
    """What the recipes with about the same error rate have in common."""

    rank: int
    """The lower it is, the fewer errors they have."""
    reason: str
    """Why such a recipe is taken, as a clause."""
    slowness: float = 1.0
    """About how many times the passes of the best grade they take."""


_BEST = Grade(0, "it has the fewest errors")
_LEANER = Grade(1, "it has the fewest errors, in a lean form that suits the budget", 1.1)
_PLAIN = Grade(2, "a core with history would be too large or too slow", 1.7)
_PAPERS = Grade(3, "a core with the layered rule would be too large or too slow", 3.0)
_ASKED_FOR = Grade(0, "the keys that you set ask for it")
_WITH_MODES = Grade(0, "the design has modes, so it keeps its rule and its widths")


@dataclass(frozen=True, eq=False)
class Recipe:
    """A rule with its widths, and perhaps with its parameters."""

    grade: Grade
    base: Design
    """A design with this recipe's keys, and of any size."""
    sizes: tuple[int, ...]
    """The values that `layers` may have, or `fold` under the paper's rule."""
    keys: Mapping[str, Any] | None = None
    """The keys from which `Design.for_code` makes each size, or None to carry those of `base`."""
    tuned_at: float | None = None
    is_improved: bool = False
    """Whether any tuning has changed its parameters."""

    @property
    def pinned(self) -> tuple[str, ...]:
        """The keys that tuning must leave alone."""
        return NODE_KEYS if self.grade is _LEANER else ()

    def design(self, size: int) -> Design:
        """Return the design of one of the sizes, with no threshold left to the default."""
        sizing = {self.base.core.size_key: size}
        if self.keys is None:
            return _with_thresholds(self.base.replace(**sizing))
        return _with_thresholds(Design.for_code(self.base.code, **{**self.keys, **sizing}))

    def tuned(self, design: Design, point: float, *, improved: bool) -> Recipe:
        """Return the recipe that carries the parameters of a design which was tuned from this."""
        return replace(
            self,
            base=design,
            sizes=_close_sizes(design, self.sizes),
            keys=None,
            tuned_at=point,
            is_improved=self.is_improved or improved,
        )

    def slowness_of(self, design: Design) -> float:
        """Return about how many passes one of this recipe's designs takes, in no unit."""
        return self.grade.slowness * (1 + _PASSES_AN_OVERLAP * overlap_of(design))


def overlap_of(design: Design) -> float:
    """Return the overlap of a design's slices. The paper's rule is the same at any fold."""
    return overlap(design.layers) if design.rule is LAYERED else 0


def recipes_for(
    given: Design, kept: Mapping[str, Any], target: str, *, reuse: bool
) -> list[Recipe]:
    """Return the recipes that agree with the `kept` keys.

    With `reuse`, the given parameters come first if they were tuned for the rule with history.
    """
    given = given.replace(fabric=kept.get("fabric", _fabric(given, target)))
    if given.modes:
        # Only one mode is tuned, and the parameters of the others suit only the given size.
        return [Recipe(_WITH_MODES, given, (given.fold,))]

    keeps_rule = "layers" in kept or "fold" in kept
    keeps_size = "fold" in kept or kept.get("layers")
    sizes = (given.fold,) if keeps_size else tuple(folds(given.code))
    if given.rule is PAPER and (keeps_rule or kept.get("fast_search")):
        return [Recipe(_ASKED_FOR, given, sizes)]

    recipes = []
    if reuse and given.rule is LAYERED and given.history > 0 and given.thresholds:
        recipes.append(Recipe(_BEST, given, _close_sizes(given, sizes)))

    unchosen = {key: value for key, value in given.settings().items() if key not in CHOSEN_KEYS}
    unchosen["fabric"] = given.fabric
    kept = {key: value for key, value in kept.items() if key != "fold"}  # It follows the size.
    drafts = list(_layered_drafts(given, unchosen, kept, sizes))
    if not keeps_rule and not given.channel_model.soft:
        drafts.append((_PAPERS, unchosen | kept, (1,)))  # With hard input its nodes are smallest.

    for grade, keys, its_sizes in drafts:
        with suppress(GdbfError):  # A kept key may rule a recipe out.
            recipes.append(Recipe(grade, Design.for_code(given.code, **keys), its_sizes, keys))
    return recipes


def _layered_drafts(
    given: Design, unchosen: dict[str, Any], kept: dict[str, Any], sizes: tuple[int, ...]
) -> Iterator[tuple[Grade, dict[str, Any], tuple[int, ...]]]:
    """Yield the grade, the keys and the sizes of each recipe of the layered rule."""
    shared = unchosen | {"layers": sizes[-1], "restart_every": _RESTART_EVERY}
    if kept.get("history") == 0:
        yield _ASKED_FOR, shared | kept, sizes
        return

    best = shared | _WITH_HISTORY
    yield _BEST, best | kept, sizes
    yield _LEANER, best | _LEAN | _narrow_samples(given, best) | kept, sizes
    if "history" not in kept:
        # Slices that all overlap decode badly without history.
        yield _PLAIN, shared | kept, tuple(size for size in sizes if overlap(size) < 1)


def _narrow_samples(given: Design, keys: Mapping[str, Any]) -> dict[str, int]:
    """Return narrow samples if they do not clip early at the usual α, and otherwise nothing."""
    usual = Design.for_code(given.code, **keys)
    if usual.channel_model.has_gain and not usual.levels and usual.alpha <= _MOST_NARROW_ALPHA:
        return {"sample_bits": _NARROW_SAMPLE}
    return {}


def _close_sizes(design: Design, sizes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the sizes that a design's parameters suit as well as its own."""
    if design.rule is PAPER:
        return sizes
    own = overlap(design.layers)
    return tuple(size for size in sizes if abs(overlap(size) - own) <= _CLOSE_OVERLAP)


def _with_thresholds(design: Design) -> Design:
    if design.rule is not LAYERED:
        return design
    changes = {}
    for mode in design.each_mode():
        if not mode.thresholds:
            key = f"modes.{mode.mode}.thresholds" if mode.mode else "thresholds"
            steps = LAYERED.arithmetic(mode).schedule.thresholds
            changes[key] = [step / mode.energy_scale for step in steps]
    return design.replace(**changes)


def _fabric(given: Design, target: str) -> str:
    """Return the given fabric if it suits the family, and otherwise the one that does."""
    suited = f"lut{find_target(target).lut_inputs}"
    return given.fabric if given.fabric.startswith(suited) else suited
