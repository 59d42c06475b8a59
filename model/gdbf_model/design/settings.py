"""A design's keys as a plain mapping: their defaults, changes to them, and their stored form."""

from collections.abc import Mapping
from typing import Any

from gdbf_model.codes.matrix import Code
from gdbf_model.design.keys import DECLARED, MODE_KEYS
from gdbf_model.keys.modes import as_tables, chosen_mode, split_key
from gdbf_model.rules import RULES, rule_of

_USUAL_LANES = 24
_FOLLOWERS = {leader: keys for rule in RULES for leader, keys in rule.followers.items()}
"""For a key, those whose defaults depend on whether it is 0."""


def default_settings(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults that follow from the code and from the keys that are `given`."""
    defaults = {"name": "gdbf_decoder", "lanes": min(_USUAL_LANES, code.n)}
    # A design has the keys of every rule. Where two rules have a default, its own rule decides.
    for rule in (*RULES, rule_of(given)):
        defaults |= rule.defaults(code, given)
    return defaults


def with_defaults(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` keys, and the defaults that follow from them, in each mode too."""
    modes = as_tables(given.get("modes", ()))
    for own in modes.values():
        in_mode = {**given, **own}
        for key, value in default_settings(code, in_mode).items():
            if key in MODE_KEYS and key not in in_mode:
                own[key] = value
    return {**default_settings(code, given), **given, "modes": modes}


def changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for `Design.for_code` after some changes.

    A key that a mode may set changes in the present mode alone, and `modes.NAME.KEY` changes it in
    another. The keys that the changes make stale are left out, so that they take their defaults.
    """
    stale = stale_keys(settings, changes)
    result = dict(settings)
    modes = {} if "modes" in changes else as_tables(settings.get("modes", ()))
    for key in set().union(*stale.values()):
        for name, own in modes.items():
            if key in stale[name]:
                own.pop(key, None)
            elif key in result:
                own.setdefault(key, result[key])  # This mode keeps the value that it shared.
        result.pop(key, None)
    return _applied(result | {"modes": modes}, changes)


def _applied(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with each change in its place, and with no other key touched."""
    result = dict(settings)
    replaces_modes = "modes" in changes
    if replaces_modes:
        modes = as_tables(changes["modes"])
        result["mode"] = ""
    else:
        modes = as_tables(settings.get("modes", ()))
    present = chosen_mode(modes, changes.get("mode", result.get("mode", "")))

    for key, value in changes.items():
        name, key_in_mode = split_key(key)
        if name is not None:
            # An empty name would choose the first mode, so "." stands in for it and is refused.
            modes[chosen_mode(modes, name or ".", key)][key_in_mode] = value
        elif modes and key in MODE_KEYS and not replaces_modes:
            modes[present][key] = value
        else:
            result[key] = value
    return result | {"modes": modes}


def stale_keys(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return, by mode, the keys that do not carry over, because they follow a key that changes.

    Where there are no modes, or new ones take their place, the one entry has an empty name.
    """
    before = _by_mode(settings)
    after = _by_mode(_applied(settings, changes))
    if "modes" in changes:
        before = {"": settings}
        after = {"": {**settings, **changes}}

    stale: dict[str, list[str]] = {}
    for name in before:
        stale[name] = []
        if changes.get("layers"):
            stale[name].append("fold")  # It always equals `layers`.
        for leader in sorted(_leaders(before[name]) ^ _leaders(after[name])):
            stale[name] += _FOLLOWERS[leader]
    return stale


def _by_mode(settings: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Return all the keys of each mode. Without modes, the one entry has an empty name."""
    modes = as_tables(settings.get("modes", ()))
    return {name: {**settings, **own} for name, own in modes.items()} or {"": settings}


def _leaders(settings: Mapping[str, Any]) -> set[str]:
    """Return the keys that are switched on, of those that other keys' defaults follow."""
    return {leader for leader in rule_of(settings).followers if settings.get(leader)}


def without_unused(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the stored form of settings, without the later keys that are at their defaults.

    A design that uses no key from after format 1 is thus stored as the first release stored it, and
    keeps its fingerprint. A key whose default has moved with another key is always stored.
    """
    moved: set[str] = set()
    for in_mode in _by_mode(settings).values():
        moved |= rule_of(in_mode).moved_defaults(in_mode)
    return {key: value for key, value in settings.items() if key in moved or is_used(key, value)}


def is_used(name: str, value: object) -> bool:
    """Return whether a key is one of format 1, or has another value than its declared default."""
    key = DECLARED.get(name)
    if key is None or key.in_format_1:
        return True
    if key.default == ():  # An empty list, an empty table and a count of 0 all stand for it.
        return bool(value)
    return value not in (key.default, key.kind.plain(key.default))
