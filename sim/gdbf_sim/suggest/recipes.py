"""The rules and widths that a design may have, from the best for errors to the smallest.

A *recipe* has all the keys of a rule, and gives a design for each size of core. Most recipes leave
the parameters to the defaults, which follow the size. One that comes from a tuned design carries
its parameters along, but only to sizes with about the same overlap, since the thresholds of a core
with many layers would avalanche in one with few.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gdbf_hw.synthesis.targets import find_target
from gdbf_model import Design, GdbfError
from gdbf_model.codes.structure import folds
from gdbf_model.design.effects import PARAMETERS
from gdbf_model.rules import LAYERED, PAPER
from gdbf_model.rules.layered.history_defaults import overlap

SHAPE_KEYS = ("layers", "fold", "fast_search", "lanes", "buffered", "queue", "give_way", "fabric")
CHOSEN_KEYS = (*SHAPE_KEYS, "max_iterations", *PARAMETERS)
"""The keys that are chosen anew, unless they are kept. All others stay as they are given."""

RESTART_EVERY = 1000
"""In the waterfall a frame may take hundreds of passes, which an earlier restart would waste."""

_FEWEST_ERRORS = "it has the fewest errors"
_HISTORY = 0.5
_COARSE_SCALE = 2
_CHEAP_KEYS = {"post_bonus": [1], "post_channel": 0.5, "history": _HISTORY, "flip_history": 1}
"""With these a node has one table of votes, and weighs its terms by shifts alone."""
_MOST_NARROW_ALPHA = 4.3
"""Up to this α, samples of four bits at the coarse scale do not clip early."""
_NARROW_SAMPLE = 4
_CLOSE_OVERLAP = 0.15
_PASSES_AN_OVERLAP = 0.7
"""The share by which the passes grow at an overlap of 1."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """A rule with its widths, and perhaps with its parameters."""

    base: Design
    """A design with this recipe's keys, and of any size."""
    keys: Mapping[str, Any] | None
    """The keys from which `Design.for_code` makes each size, or None to carry those of `base`."""
    sizes: tuple[int, ...]
    """The values that `layers` may have, or `fold` under the paper's rule."""
    reason: str
    """Why this recipe is taken, as a clause."""
    slowness: float = 1.0
    """About how many times the passes of the best recipe it takes."""
    pinned: tuple[str, ...] = ()
    """The keys that tuning must leave alone, because they keep the nodes small."""
    is_tuned: bool = False

    def design(self, size: int) -> Design:
        """Return the design of one of the sizes."""
        sizing = {self.base.core.size_key: size}
        if self.keys is None:
            return self.base.replace(**sizing)
        return Design.for_code(self.base.code, **{**self.keys, **sizing})

    def tuned(self, design: Design) -> Recipe:
        """Return the recipe that carries the parameters of a design which was tuned from this."""
        sizes = tuple(size for size in self.sizes if _is_close(design, size))
        return replace(self, base=design, keys=None, sizes=sizes, is_tuned=True)

    def slowness_of(self, design: Design) -> float:
        """Return about how many passes one of this recipe's designs takes, in no unit."""
        return self.slowness * (1 + _PASSES_AN_OVERLAP * overlap_of(design))


def overlap_of(design: Design) -> float:
    """Return the overlap of a design's slices. The paper's rule is the same at any fold."""
    return overlap(design.layers) if design.rule is LAYERED else 0


def _is_close(design: Design, size: int) -> bool:
    if design.rule is PAPER:
        return True
    return abs(overlap(size) - overlap(design.layers)) <= _CLOSE_OVERLAP


def recipes_for(
    given: Design, kept: Mapping[str, Any], target: str, *, reuse: bool
) -> list[Recipe]:
    """Return the recipes that agree with the `kept` keys, with the best for errors first.

    With `reuse`, the given parameters come first if they were tuned for the rule with history.
    """
    given = given.replace(fabric=kept.get("fabric", _fabric(given, target)))
    if given.modes:
        # Only one mode is tuned, and the parameters of the others suit only the given size.
        return [_own(given, (given.fold,), "the design has modes, so it keeps its rule and widths")]

    wants_paper = given.rule is PAPER and ("layers" in kept or "fold" in kept or given.fast_search)
    sizes = (given.fold,) if "fold" in kept else tuple(folds(given.code))
    if wants_paper:
        return [_own(given, sizes, "the keys that you set are of this rule")]

    if "layers" in kept:
        sizes = (given.layers,)
    recipes = []
    if reuse and given.rule is LAYERED and given.history > 0 and given.thresholds:
        close = tuple(size for size in sizes if _is_close(given, size))
        recipes.append(_own(given, close, _FEWEST_ERRORS))
    recipes += _layered_recipes(given, kept, sizes)
    if "layers" not in kept and "fold" not in kept and not given.channel_model.soft:
        keys = {**_unchosen(given), **kept}
        reason = "no core with the layered rule meets both the rate and the budget"
        recipes += _made(given, keys, (1,), reason=reason, slowness=3)
    return recipes


def _layered_recipes(
    given: Design, kept: Mapping[str, Any], sizes: tuple[int, ...]
) -> list[Recipe]:
    recipes = []
    shared = {**_unchosen(given), "layers": sizes[-1], "restart_every": RESTART_EVERY}
    kept = {key: value for key, value in kept.items() if key != "fold"}
    if kept.get("history") != 0:
        keys = {**shared, "history": _HISTORY}
        recipes += _made(given, keys | kept, sizes, reason=_FEWEST_ERRORS)
        keys = {**shared, **_coarse(given, keys | kept), **_CHEAP_KEYS}
        reason = f"{_FEWEST_ERRORS}, and coarser energies keep it within the budget"
        pinned = ("post_channel", "history", "flip_history")
        recipes += _made(given, keys | kept, sizes, reason=reason, slowness=1.1, pinned=pinned)

    if not kept.get("history"):
        reason = "you set history = 0"
        if "history" not in kept:
            reason = "no core with history meets both the rate and the budget"
            sizes = tuple(size for size in sizes if overlap(size) < 1)  # The rest need history.
        recipes += _made(given, shared | kept, sizes, reason=reason, slowness=1.7)
    return recipes


def _made(
    given: Design, keys: Mapping[str, Any], sizes: tuple[int, ...], **rest: Any
) -> list[Recipe]:
    """Return the recipe that these keys make, or none if a kept key rules it out."""
    try:
        base = Design.for_code(given.code, **keys)
    except GdbfError:
        return []
    return [Recipe(base=base, keys=keys, sizes=sizes, **rest)]


def _own(given: Design, sizes: tuple[int, ...], reason: str) -> Recipe:
    return Recipe(base=given, keys=None, sizes=sizes, reason=reason)


def _unchosen(given: Design) -> dict[str, Any]:
    """Return the keys that every recipe takes from the given design."""
    settings = {key: value for key, value in given.settings().items() if key not in CHOSEN_KEYS}
    return settings | {"fabric": given.fabric}


def _coarse(given: Design, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the coarse scale, with narrow samples if those do not clip at the usual α."""
    coarse = {"energy_scale": _COARSE_SCALE}
    for recipe in _made(given, keys, (), reason=""):
        usual = recipe.base
        if usual.channel_model.has_gain and not usual.levels and usual.alpha <= _MOST_NARROW_ALPHA:
            coarse["sample_bits"] = _NARROW_SAMPLE
    return coarse


def _fabric(given: Design, target: str) -> str:
    """Return the given fabric if it suits the family, and otherwise the one that does."""
    suited = f"lut{find_target(target).lut_inputs}"
    return given.fabric if given.fabric.startswith(suited) else suited
