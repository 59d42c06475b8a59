"""The defaults of the layered rule with history, which are formulas in the shape of the code.

They were fitted on regular codes, with the last threshold raised at random so that it keeps away
from the edge at which frames avalanche. benchmarks/defaults.py checks them on other codes.

A slice decides before the flips of the last `DELAY` slices reach the checks. The *overlap* is the
chance that two bits decide with neither seeing the other's flip, which is 1 with one slice. The
more overlap, the more cautious the rule must be.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from gdbf_model.channels import CHANNELS, Channel
from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.keys.declaration import keys_of
from gdbf_model.keys.groups import RuleKeys
from gdbf_model.rules.arithmetic import nearest
from gdbf_model.rules.layered.keys import MOST_POST_WEIGHT, LayeredKeys

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_KEYS = keys_of(RuleKeys, LayeredKeys)

_SLICES_AT_ONCE = 7
"""A slice, and the `DELAY` slices on either side of it."""
_FITTED_HISTORY = 0.5
_HEAVIEST = 32
"""The formulas follow the column weight this far, as the codes from finite geometries need."""
_MOST_ALPHA = 60
"""With this α, no level is past the most that an energy may be."""
_THRESHOLD_DROPS = (0.55, 0.35, 0.125, 0)
"""How far each threshold lies below the last, for each check of a bit."""
_LEAST_POST_COLUMN_WEIGHT = 4
"""With lighter bits the escapes do better, as few such bits ever have two unsatisfied checks."""

_PAGE_MARGIN = 0.1
"""The weak samples of a page all weigh the same and flip together, so its edge is steeper."""
_NOISE_A_THRESHOLD = 0.7
"""So much more noise makes the rule as much bolder as a threshold that is higher by 1."""
_LEAST_NOISE = 0.125

_FINE_SCALE = 4
_COARSE_SCALE = 2
"""A lower scale would leave the thresholds too coarse."""
_LEAST_CLIP_LEVEL = 1.02
"""Samples clip at no lower a |y| than this."""
_LEAST_ALPHA_SHARE = 0.9
"""α may fall to this share of its formula, for the sake of a finer scale."""
_MOST_LEVELS = 16


class _Fit(NamedTuple):
    """The numbers in which hard and soft input differ."""

    alpha: float
    """α for each check of a bit but the first, if the code had a check for every bit."""
    alpha_power: float
    """α grows as this power of the bits for each check."""
    alpha_growth: float
    """The share by which α grows at an overlap of 1."""
    flip_history: float
    noise: float
    post_channel: float
    post_bonus: tuple[float, float]
    perturbation: float
    """The perturbation for each check of a bit."""


_HARD = _Fit(
    alpha=0.52,
    alpha_power=0.22,
    alpha_growth=0,
    flip_history=0.65,
    noise=0.3,
    post_channel=0.625,
    post_bonus=(0.25, 1.25),
    perturbation=0.7,
)
_SOFT = _Fit(
    alpha=0.83,
    alpha_power=0.42,
    alpha_growth=0.15,
    flip_history=1.0,
    noise=0.33,
    post_channel=0.75,
    post_bonus=(0, 2.5),
    perturbation=0.85,
)


def overlap(layers: int) -> float:
    """Return the chance that two bits decide with neither seeing the other's flip."""
    return _SLICES_AT_ONCE / max(layers, _SLICES_AT_ONCE)


class _Shape(NamedTuple):
    """What the formulas depend on."""

    weight: float
    """The mean column weight."""
    bits_per_check: float
    overlap: float
    history: float
    channel: Channel

    @classmethod
    def of(cls, code: Code, layers: int, history: float, channel: Channel) -> _Shape:
        return cls(
            weight=min(max(code.edges / code.n, 2.5), _HEAVIEST),
            bits_per_check=min(max(code.n / code.m, 1), 16),
            overlap=overlap(layers),
            history=history,
            channel=channel,
        )

    @property
    def stretch(self) -> float:
        """What a steady check weighs with this history, over what it weighed in the fit."""
        return (1 + self.history) / (1 + _FITTED_HISTORY)

    def last_threshold(self, scale: int) -> float:
        """Return the last threshold before it is rounded."""
        # It is history that makes a bold threshold safe, so with little of that it falls fast.
        boldness = min(self.stretch, 0.3 + 1.4 * self.history)
        least_staying = boldness * 1.42 * (self.weight - 2) ** 0.4 * (1 - self.overlap / 2)
        if self.channel.reads_pages:
            least_staying -= _PAGE_MARGIN
        return float(least_staying - 1 / scale)  # A bit flips at the threshold itself too.


def for_code(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults for a code, which follow the keys that are `given`."""
    keys = _valid_keys(code, given)
    channel = CHANNELS[keys["channel"]]
    shape = _Shape.of(code, keys["layers"], keys["history"], channel)
    fit = _SOFT if channel.soft else _HARD

    # A code of higher rate works on a quieter channel, which deserves more trust.
    alpha = shape.stretch * fit.alpha * (shape.weight - 1) * shape.bits_per_check**fit.alpha_power
    alpha = min(alpha * (1 + fit.alpha_growth * shape.overlap), _MOST_ALPHA)
    if channel.has_gain:
        weighing = _quantiser(round(alpha, 2), keys)
    else:
        scale = keys.get("energy_scale", _FINE_SCALE)
        weighing = {"alpha": max(_in_steps(alpha, scale), 1 / scale), "energy_scale": scale}

    scale = weighing["energy_scale"]
    momentum = shape.stretch * 0.4 * (shape.weight + shape.overlap)
    defaults = {
        **weighing,
        "momentum": [_in_steps(momentum, scale)],
        "flip_history": fit.flip_history,
        "noise": _noise(fit, shape, scale),
        "random_after": 3,
        "post_weight": _post_weight(code, shape),
        "post_channel": fit.post_channel,
        "post_bonus": [_in_steps(bonus, scale) for bonus in fit.post_bonus],
        "perturbation": _in_steps(fit.perturbation * shape.weight, scale),
    }
    if keys.get("post_weight", defaults["post_weight"]) == 0:
        # The last threshold is bold already, so the escapes are few and mild.
        defaults["escape_probability"] = 3 / 64
        defaults["escape_bonus"] = _in_steps(0.5, scale)
        defaults["restart_bonus"] = 1.0
    return defaults


def thresholds(design: Algorithm) -> tuple[float, ...]:
    """Return thresholds that rise over three passes to the last one."""
    shape = _Shape.of(design.code, design.layers, design.history, design.channel_model)
    last = shape.last_threshold(design.energy_scale)
    size = shape.stretch * shape.weight * (1 - shape.overlap / 4)
    return tuple(last - size * drop for drop in _THRESHOLD_DROPS)


def _noise(fit: _Fit, shape: _Shape, scale: int) -> float:
    """Return the noise, which makes up for the rounding of the last threshold."""
    last = shape.last_threshold(scale)
    rounded_up_by = _in_steps(last, scale) - last
    return round(max(fit.noise - _NOISE_A_THRESHOLD * rounded_up_by, _LEAST_NOISE), 2)


def _post_weight(code: Code, shape: _Shape) -> int:
    if code.column_weights.min() < _LEAST_POST_COLUMN_WEIGHT:
        return 0
    weight = shape.weight * code.m**0.75 * (1 + shape.overlap) / 28
    return min(math.ceil(weight), MOST_POST_WEIGHT)


def _quantiser(alpha: float, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with which a sample weighs about α times y, and does not clip early.

    A sample is α times the scale times y, so the scale is the finest that leaves it room. If even
    a coarse one leaves none, α only sets the quantiser's step, and `levels` give the weights.
    """
    magnitudes = 1 << (keys["sample_bits"] - 1)
    most_gain = magnitudes / _LEAST_CLIP_LEVEL
    if "alpha" in keys:
        finest = int(most_gain / keys["alpha"])
        scale = keys.get("energy_scale", min(max(finest, 1), _FINE_SCALE))
        return {"energy_scale": scale, "alpha": min(alpha, round(most_gain / scale, 3))}

    finest = int(most_gain / (_LEAST_ALPHA_SHARE * alpha))
    may_have_levels = magnitudes <= _MOST_LEVELS and "levels" not in keys
    scale = min(max(finest, 1), _FINE_SCALE)
    if finest < _COARSE_SCALE and may_have_levels:
        scale = _FINE_SCALE
    scale = keys.get("energy_scale", scale)

    fitting_alpha = round(most_gain / scale, 3)
    defaults = {"energy_scale": scale, "alpha": min(alpha, fitting_alpha)}
    if scale > finest and may_have_levels:
        weights = [alpha * (magnitude + 0.5) / most_gain for magnitude in range(magnitudes)]
        defaults["levels"] = [(math.floor(weight * scale) + 0.5) / scale for weight in weights]
    return defaults


def _valid_keys(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that the defaults follow. A bad value is left for the design to refuse."""
    keys = {name: _KEYS[name].default for name in ("channel", "layers", "history", "sample_bits")}
    for name in (*keys, "alpha", "energy_scale", "levels", "post_weight"):
        if name in given:
            with suppress(GdbfError):
                keys[name] = _KEYS[name].kind.read(given[name], code)
    return keys


def _in_steps(energy: float, scale: int) -> float:
    return nearest(energy * scale) / scale
