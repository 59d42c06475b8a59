"""The design: everything that decides what a decoder computes and what its ports look like."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds
from gdbf_model.design.declaration import SettingError, check_keys, keys_of, refusal
from gdbf_model.design.defaults import RULE_KEYS, TABLE_KEYS, default_settings
from gdbf_model.design.keys import (
    MODE_KEYS,
    BuildKeys,
    FrameKeys,
    LayeredKeys,
    ModeKeys,
    PortKeys,
    RuleKeys,
    StreamKeys,
)
from gdbf_model.design.modes import as_tables, chosen_mode, settled
from gdbf_model.design.schedule import GAP, MAX_CLOCKS
from gdbf_model.design.views import Interface
from gdbf_model.errors import GdbfError

DECLARED = keys_of(RuleKeys, LayeredKeys, FrameKeys, StreamKeys, PortKeys, BuildKeys, ModeKeys)
KEYS = ("code", *DECLARED)
BUILD_KEYS = tuple(keys_of(StreamKeys, PortKeys, BuildKeys))
"""The keys that say how a decoder is built. None changes what becomes of a frame on its own."""


@dataclass(frozen=True, kw_only=True)
class Design(Interface, BuildKeys):
    """A validated decoder design. keys.py declares its keys, and docs/reference/keys.md lists them.

    Values stay as the user gave them; `arithmetic` has what the hardware holds.
    Make one with `load_design` or `Design.for_code`, and vary it with `replace`.
    """

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code):
            raise self._refusal("code", "must be a Code")
        for name, key in DECLARED.items():
            try:
                object.__setattr__(self, name, key.kind.read(getattr(self, name), self.code))
            except SettingError:
                raise
            except GdbfError as cause:
                raise self._refusal(name, str(cause)) from None
        if self.modes or self.mode:
            self._enter_mode()
        self._check_samples()
        self._check_information()
        if self.layers:
            self._check_layers()
        self._check_fold("fold")

    def _enter_mode(self) -> None:
        shared = {key: getattr(self, key) for key in MODE_KEYS}
        present, modes = settled(shared, self.modes, self.mode)
        for key, value in {**present, "modes": modes}.items():
            object.__setattr__(self, key, value)
        if self.fast_search:
            raise self._refusal("fast_search", "is for a core without modes")

    def _check_samples(self) -> None:
        if self.byte_samples and not 1 < self.widest_sample <= 8:
            raise self._refusal("byte_samples", "needs channel awgn, and sample_bits of 8 or fewer")
        for mode, algorithm in zip_longest(self.mode_names, self.algorithms):
            levels, key = list(algorithm.levels), f"modes.{mode}.levels" if mode else "levels"
            reads, most = len(algorithm.read_offsets), 2 ** (algorithm.sample_bits - 1)
            if levels and self.widest_sample == 1:
                raise refusal(key, levels, "is for soft input, and the channel is bsc")
            if algorithm.channel == "flash" and len(levels) not in (0, reads + 1):
                cause = f"must have {reads + 1} terms, as {2 * reads + 1} reads give that many"
                raise refusal(key, levels, f"{cause} magnitudes")
            if algorithm.channel == "awgn" and len(levels) > most:
                raise refusal(key, levels, f"has more terms than a sample's {most} magnitudes")

    def _check_information(self) -> None:
        keys = ("encoding", "shortened", "output")
        if not (asked := [key for key in keys if _is_used(key, getattr(self, key))]):
            return
        try:
            carried = information_bits(self.code, self.encoding)
        except GdbfError as error:
            raise self._refusal(asked[0], f"cannot be had: {error}") from None
        if len(parity := np.setdiff1d(self.shortened, carried)):
            cause = f"has bit {parity[0]}, a parity bit; `gdbf info` lists the information bits"
            raise self._refusal("shortened", cause)
        if len(carried) == len(self.shortened):
            raise self._refusal(asked[-1], "leaves no information bit")

    def _check_layers(self) -> None:
        if self.layers == 1:
            raise self._refusal("layers", "must be 2 or more, or 0 for the paper's rule")
        if self.fold not in (1, self.layers):
            raise self._refusal("fold", f"must follow layers = {self.layers}; change that instead")
        if self.most_iterations > (most := MAX_CLOCKS // (self.layers + GAP)):
            cause = f"must be at most {most:,} with these layers"
            raise refusal("max_iterations", self.most_iterations, cause)
        object.__setattr__(self, "fold", self.layers)
        self._check_fold("layers")

    def _check_fold(self, key: str) -> None:
        if self.fold > 1 and self.fast_search:
            raise self._refusal("fast_search", "is for the parallel core, which has fold = 1")
        if self.fold == 1 or self.fold in (possible := folds(self.code)):
            return
        if possible == [1]:
            raise self._refusal(key, "needs a matrix of circulants; this one allows only fold 1")
        listed = ", ".join(map(str, possible))
        raise self._refusal(key, f"does not divide Z = {possible[-1]}; the folds are {listed}")

    def _refusal(self, key: str, cause: str) -> SettingError:
        return refusal(key, getattr(self, key), cause)

    @classmethod
    def for_code(cls, code: Any, **settings: Any) -> Design:
        """A design for a `Code` or a matrix. Keys left out follow the channel and column weight."""
        code = code if isinstance(code, Code) else Code.from_matrix(code)
        check_keys(settings, KEYS)
        modes = as_tables(settings.get("modes", ()))
        for own in modes.values():
            defaults = default_settings(code, settings | own)
            own |= {key: defaults[key] for key in TABLE_KEYS if key not in settings | own}
        settings["modes"] = modes
        return cls(code=code, **default_settings(code, settings) | settings)

    def replace(self, **settings: Any) -> Design:
        """This design with some keys changed, as `changed` describes."""
        whole = changed({key: getattr(self, key) for key in KEYS}, settings)
        if not isinstance(code := whole.pop("code"), Code):
            raise refusal("code", code, "must be a Code")
        return self.for_code(code, **whole)

    def each_mode(self) -> list[Design]:
        """This design in each of its modes, or without modes as it is."""
        return [self.replace(mode=name) for name in self.mode_names] or [self]

    def settings(self) -> dict[str, Any]:
        """Every key but `code`, as plain JSON and TOML values."""
        values = {name: key.kind.plain(getattr(self, name)) for name, key in DECLARED.items()}
        return {"name": self.name, **values}

    def rounded(self) -> dict[str, Any]:
        """The value that the hardware uses, for each key that it cannot hold exactly."""
        given = self.settings()
        return {key: value for key, value in self._in_hardware().items() if value != given[key]}


def changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings for `for_code` after some changes.

    The fold follows new layers, and another rule brings its own defaults. A key that a mode may set
    changes in the present mode alone, and `modes.NAME.KEY` changes it in another.
    """
    old, new = settings.get("layers"), changes.get("layers", settings.get("layers"))
    stale = ["fold"] * bool(changes.get("layers")) + [*RULE_KEYS] * (bool(new) != bool(old))

    def kept(keys: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if key not in stale}

    result = kept(settings)
    if "modes" in changes:
        modes, result["mode"] = as_tables(changes["modes"]), ""
    else:
        modes = {name: kept(keys) for name, keys in as_tables(settings.get("modes", ())).items()}
    present = chosen_mode(modes, changes.get("mode", result.get("mode", "")))
    for key, value in changes.items():
        if key.startswith("modes."):
            name, _, inner = key.removeprefix("modes.").partition(".")
            modes[chosen_mode(modes, name or ".", key)][inner] = value
        elif modes and key in MODE_KEYS and "modes" not in changes:
            modes[present][key] = value
        else:
            result[key] = value
    return result | {"modes": modes}


def without_unused(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` less the keys that came after format 1 and are at their defaults.

    That is what the first release wrote, so files and fingerprints made from it stay equal.
    """
    return {key: value for key, value in settings.items() if _is_used(key, value)}


def _is_used(name: str, value: object) -> bool:
    if name not in DECLARED or (key := DECLARED[name]).in_format_1:
        return True
    return (
        bool(value)
        if key.default == ()
        else value not in (key.default, key.kind.plain(key.default))
    )
