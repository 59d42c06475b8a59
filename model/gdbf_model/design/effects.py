"""Which keys of a design have an effect, and the values that the hardware rounds.

A design has every key, but its rule, its channel and its ports read only some. The rest are
*ignored*. Setting one draws a warning, and descriptions of the design leave it out.

A key is named as `--set` names it: `modes.NAME.KEY` where the modes differ in it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from gdbf_model.channels import CHANNELS
from gdbf_model.design import Design
from gdbf_model.design.keys import DECLARED, MODE_KEYS, RULE_KEYS
from gdbf_model.design.settings import default_settings
from gdbf_model.design.views import Algorithm
from gdbf_model.keys.modes import split_key
from gdbf_model.rules import RULES

_NOT_PARAMETERS = ("channel", "read_offsets", "max_iterations", "layers")
PARAMETERS = tuple(key for key in RULE_KEYS if key not in _NOT_PARAMETERS)
"""The keys that only say how a rule weighs and flips bits. Nothing but that rule reads them."""

_SELECTING_KEYS = ("layers",)
"""These keys belong to a rule, but have an effect under any, because they choose it."""


def ignored_keys(design: Design) -> dict[str, str]:
    """Return the keys that have no effect in the design's present mode, each with the cause."""
    by_mode = [_ignored_by(algorithm) for algorithm in design.algorithms]
    ignored = {}
    for key, cause in by_mode[design.mode_number].items():
        # All modes share a key that no mode can set, so one that reads it gives it an effect.
        if key in MODE_KEYS or all(key in others for others in by_mode):
            ignored[key] = cause
    if design.queue == 0:
        ignored["give_way"] = "there is no queue"
    return ignored


def _ignored_by(algorithm: Algorithm) -> dict[str, str]:
    rule = algorithm.rule
    channel = algorithm.channel_model
    ignored = {}
    for other_rule in RULES:
        for key in other_rule.keys:
            if key not in rule.keys and key not in _SELECTING_KEYS:
                ignored[key] = f"{rule.title} does not use it"
    for other_channel in CHANNELS.values():
        for key in other_channel.keys:
            if key not in channel.keys:
                ignored[key] = f"channel {channel.name} does not use it"
    ignored |= channel.idle_keys(algorithm)
    ignored |= rule.idle_keys(algorithm)

    weights = set(algorithm.code.column_weights.tolist())
    for key in ("votes", "offsets"):
        listed = {weight for weight, _ in getattr(algorithm, key)}
        if listed and listed.isdisjoint(weights):
            ignored[key] = "the code has no bit of the column weights that it lists"
    return ignored


def cause_of_no_effect(design: Design, name: str) -> str | None:
    """Return why the key that `--set NAME=...` changes has no effect, or None if it has one."""
    mode, key = split_key(name)
    if mode is not None:
        design = design.replace(mode=mode)
    if key == "fabric" and design.core.takes_turns:
        return f"it shapes only the encoder and the script, and not a {design.core.name} decoder"
    return ignored_keys(design).get(key)


def common_cause(designs: Iterable[Design], name: str) -> str | None:
    """Return why a key has no effect in the first of these designs, if it has none in any."""
    causes = [cause_of_no_effect(design, name) for design in designs]
    return causes[0] if causes and all(causes) else None


def ignored_settings(design: Design, overridden: Iterable[str] = ()) -> list[str]:
    """Return a warning for each key that was set, and that has no effect.

    A stored design states many keys at their defaults, so a key counts as set only if it has
    another value, or is among those `overridden`.
    """
    causes = _unused_values(design)
    for name in overridden:
        cause = cause_of_no_effect(design, name)
        already_named = name in causes or f"modes.{_present_mode(design)}.{name}" in causes
        if cause and not already_named:
            causes[name] = cause
    return [f"{name} has no effect: {cause}" for name, cause in causes.items()]


def _unused_values(design: Design) -> dict[str, str]:
    """Return the keys whose value is not the default, and is read by no mode that has it."""
    modes = design.each_mode()
    ignored = [ignored_keys(mode) for mode in modes]
    causes = {}
    for mode, ignored_here in zip(modes, ignored, strict=True):
        for key, cause in ignored_here.items():
            value = getattr(mode, key)
            sharing = [index for index, other in enumerate(modes) if getattr(other, key) == value]
            is_read = any(key not in ignored[index] for index in sharing)
            if is_read or _is_default(mode, key):
                continue
            name = key if len(sharing) == len(modes) else f"modes.{mode.mode}.{key}"
            causes[name] = cause
    return causes


def _is_default(design: Design, key: str) -> bool:
    """Return whether a key has its default, or the one that it had before other keys changed."""
    declared = DECLARED[key]
    settings = design.settings()
    selection = {"channel": design.channel, "layers": design.layers}
    for given in (settings, selection):
        default = default_settings(design.code, given).get(key, declared.default)
        if getattr(design, key) == declared.kind.read(default, design.code):
            return True
    return False


def _present_mode(design: Design) -> str:
    return design.mode_names[design.mode_number] if design.modes else ""


def applicable(design: Design, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return some of a design's `settings` without the keys that no mode reads from them."""
    ignored = {mode.mode: ignored_keys(mode) for mode in design.each_mode()}
    tables = settings.get("modes") or {}
    kept = {}
    for key, value in settings.items():
        inheriting = [mode for mode in ignored if key not in tables.get(mode, {})]
        if any(key not in ignored[mode] for mode in inheriting):
            kept[key] = value
    if tables:
        kept["modes"] = {
            mode: {key: value for key, value in table.items() if key not in ignored[mode]}
            for mode, table in tables.items()
        }
    return kept


def roundings(design: Design) -> dict[str, tuple[Any, Any]]:
    """Return the value asked for and the value in hardware, for each key that any mode rounds."""
    by_mode = {}
    for mode in design.each_mode():
        asked = mode.settings()
        ignored = ignored_keys(mode)
        rounded = {key: used for key, used in mode.rounded().items() if key not in ignored}
        by_mode[mode.mode] = {key: (asked[key], used) for key, used in rounded.items()}

    named = {}
    for mode_name, rounded_here in by_mode.items():
        for key, values in rounded_here.items():
            is_shared = all(others.get(key) == values for others in by_mode.values())
            named[key if is_shared else f"modes.{mode_name}.{key}"] = values
    return named


def unsuitable_defaults(design: Design) -> list[str]:
    """Return a warning if the design, or a mode of it, has defaults for another kind of code."""
    warnings = (design.rule.unsuitable_defaults(algorithm) for algorithm in design.algorithms)
    return list(dict.fromkeys(filter(None, warnings)))
