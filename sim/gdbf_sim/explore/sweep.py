"""A sweep: which designs to try, how to measure them, and what the user is after."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design, GdbfError, load_design
from gdbf_model.channels import Channel
from gdbf_model.design.keys import DECLARED, KEYS
from gdbf_model.files.matrices.keys import READING_KEYS
from gdbf_model.keys.declaration import SettingError, check_keys
from gdbf_model.keys.kinds import Terms
from gdbf_model.keys.modes import split_key
from gdbf_sim.campaign import Stop
from gdbf_sim.campaign.line_rate import at_period
from gdbf_sim.engines import check_point
from gdbf_sim.explore.words import settings_text

MAX_DESIGNS = 1000
DEFAULT_ERRORS = 100
DEFAULT_FRAMES = 10_000_000
SWEEP_KEYS = (*KEYS, *READING_KEYS)

_SOURCE_KEYS = {"code", "channel", *READING_KEYS}
"""A change of these needs the design's source again: for the matrix, or for the defaults."""
_LEAST_TARGET_WER = 1e-15
_DEPTH = 2
"""A point near the target ends after this many times the frames that the target itself needs."""
_FAR_BELOW = 20
"""A design that is surely this many times better than the target needs no more errors."""


@dataclass(frozen=True)
class Variant:
    """One combination of values: a design, or the reason why there is none."""

    settings: Mapping[str, Any]
    design: Design | None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Every combination of the values in `sweep`, on each of `designs`."""

    design: str | os.PathLike[str] | Design
    overrides: Mapping[str, Any] = field(default_factory=dict)
    sweep: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    designs: Sequence[Mapping[str, Any]] = ()
    at: Sequence[float] = ()
    """Designs are ranked at the first point. The others add to the curves."""
    target_wer: float | None = None
    lut_budget: int | None = None
    target: str = "ecp5"
    route: bool = False
    stop: Stop | None = None
    seed: int = 1
    period: int | None = None
    """The clocks between frames, at which the error rates are measured."""
    ram_budget: int | None = None
    area: bool = True
    """Whether the designs are synthesised. Without that, a sweep has error rates alone."""
    mapping: str = "lean"
    """The Yosys script: gdbf's `lean` one, or the family's `stock` one."""

    def __post_init__(self) -> None:
        check_keys((key for key in self.keys if not key.startswith("modes.")), SWEEP_KEYS)
        for key, values in self.sweep.items():
            self._check_swept(key, values)
        count = math.prod(map(len, self.sweep.values())) * max(len(self.designs), 1)
        if count > MAX_DESIGNS:
            raise GdbfError(f"the sweep has {count:,} designs; the limit is {MAX_DESIGNS:,}")
        self._check_targets()
        if not self.area and (self.route or self.lut_budget or self.ram_budget is not None):
            raise SettingError("a sweep without area takes no budget, and does not route", "area")

    def _check_swept(self, key: str, values: Any) -> None:
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise SettingError(f"{key} must be swept over a list of values", key)
        _, plain_key = split_key(key)
        takes_a_list = plain_key in DECLARED and isinstance(DECLARED[plain_key].kind, Terms)
        if takes_a_list and not any(isinstance(value, list | tuple) for value in values):
            raise SettingError(f"{key} must be swept over lists, as in [[2, 1], []]", key)
        if any(key in listed for listed in self.designs):
            raise SettingError(f"{key} is both swept and set in a listed design", key)

    def _check_targets(self) -> None:
        wer = self.target_wer
        if wer is not None and not _LEAST_TARGET_WER <= wer < 1:
            message = f"the target WER must be from {_LEAST_TARGET_WER:g} to below 1, not {wer:g}"
            raise SettingError(message, "target_wer")
        if self.target not in TARGETS:
            known = ", ".join(TARGETS)
            raise SettingError(f"target {self.target!r} is not one of {known}", "target")
        if self.mapping not in MAPPINGS:
            raise SettingError(f"mapping {self.mapping!r} is not lean or stock", "mapping")
        if self.route and not TARGETS[self.target].devices:
            raise SettingError(f"gdbf cannot route {self.target}; choose ecp5 or ice40", "route")

    @property
    def keys(self) -> list[str]:
        """The keys that differ among the designs."""
        return list(dict.fromkeys(itertools.chain(*self.designs, self.sweep)))

    @property
    def plain_keys(self) -> set[str]:
        """The keys that differ among the designs, without the names of their modes."""
        return {plain_key for _, plain_key in map(split_key, self.keys)}

    @property
    def swept_modes(self) -> list[str]:
        """The modes that are named by keys of the form `modes.NAME.KEY` among `keys`."""
        return list(dict.fromkeys(mode for mode, _ in map(split_key, self.keys) if mode))

    @property
    def has_goal(self) -> bool:
        goals = (self.target_wer, self.lut_budget, self.ram_budget)
        return any(goal is not None for goal in goals)

    @property
    def point_stop(self) -> Stop:
        """When a point of `at` ends. The default is deep enough for the target WER."""
        if self.stop is None:
            frames = max(DEFAULT_FRAMES, self._frames_for_target(DEFAULT_ERRORS))
            return Stop(errors=DEFAULT_ERRORS, frames=frames)
        if self.target_wer and self.stop.errors and not self.stop.frames:
            return replace(self.stop, below=self.target_wer / _FAR_BELOW)
        return self.stop

    @property
    def threshold_stop(self) -> Stop:
        """When a point ends in the search for the target WER, which needs none far below it."""
        stop = self.point_stop
        errors = stop.errors or DEFAULT_ERRORS
        frames = self._frames_for_target(errors)
        if stop.frames:
            frames = min(frames, stop.frames)
        return Stop(errors=errors, frames=frames, seconds=stop.seconds, below=stop.below)

    def _frames_for_target(self, errors: int) -> int:
        return math.ceil(_DEPTH * errors / (self.target_wer or 1))

    def base(self) -> Design:
        """Return the design before any swept key is changed, in the mode that is measured."""
        return self._load({})

    def to_save(self, design: Design) -> Design:
        """Return one of the designs without a mode that was chosen only to measure it."""
        if "mode" in self.overrides or not self._measured_mode():
            return design
        return design.replace(mode="")

    def variants(self, base: Design) -> list[Variant]:
        """Return each distinct combination. The first valid one decides the channel."""
        variants: dict[str, Variant] = {}
        channel = None
        for settings in self._combinations():
            variant = self._variant(base, settings, channel)
            if variant.design:
                channel = variant.design.channel_model
            # repr would tell 1 from 1.0, and equality would not tell it from true.
            name = settings_text(dict(sorted(settings.items())))
            variants.setdefault(name, variant)
        return list(variants.values())

    def _combinations(self) -> Iterator[dict[str, Any]]:
        for listed in self.designs or [{}]:
            for values in itertools.product(*self.sweep.values()):
                yield {**listed, **dict(zip(self.sweep, values, strict=True))}

    def _variant(self, base: Design, settings: dict[str, Any], channel: Channel | None) -> Variant:
        shown = {key: _json_value(value) for key, value in settings.items()}
        try:
            return Variant(shown, self._design(base, settings, channel))
        except GdbfError as error:
            reason = str(error).removeprefix(f"{self.design}: override: ")
            return Variant(shown, None, reason)

    def _design(self, base: Design, settings: dict[str, Any], channel: Channel | None) -> Design:
        """Return the design of one combination, or raise the reason why it cannot be measured."""
        if any(plain_key in _SOURCE_KEYS for _, plain_key in map(split_key, settings)):
            design = self._load(settings)
        else:
            design = base.replace(**{**self._measured_mode(), **settings})
        if channel is not None and design.channel_model != channel:
            raise GdbfError(f"the sweep's noise levels are for {channel.name}")
        for point in self.at:
            check_point(design, point)
        if self.period is not None:
            return at_period(design, self.period)
        return design

    def _load(self, settings: Mapping[str, Any]) -> Design:
        changes = {**self._measured_mode(), **self.overrides, **settings}
        if isinstance(self.design, Design):
            return self.design.replace(**changes)
        return load_design(self.design, **changes)

    def _measured_mode(self) -> dict[str, str]:
        """Return the setting of the mode that was asked for, or else of the one that is swept."""
        if "mode" in self.overrides:
            return {"mode": self.overrides["mode"]}
        modes = self.swept_modes
        if not modes or "mode" in self.keys:
            return {}
        if len(modes) > 1:
            raise GdbfError(
                f"the sweep changes the modes {' and '.join(modes)}, but it can measure only one: "
                "sweep each on its own, or choose one with --mode"
            )
        return {"mode": modes[0]}


def overridden(
    sweep: Sweep, overrides: Mapping[str, Any], swept: Mapping[str, Sequence[Any]], **fields: Any
) -> Sweep:
    """Return the sweep with more keys set and swept, and with other values for some `fields`.

    A key that is now set is no longer swept, unless `swept` has it too.
    """
    still_swept = {key: values for key, values in sweep.sweep.items() if key not in overrides}
    return replace(
        sweep, overrides={**sweep.overrides, **overrides}, sweep={**still_swept, **swept}, **fields
    )


def without_area(sweep: Sweep) -> Sweep:
    """Return the sweep of the same error rates alone."""
    return replace(sweep, area=False, route=False, lut_budget=None, ram_budget=None)


def _json_value(value: Any) -> Any:
    """Return the value if JSON can hold it, and else its text."""
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)
