"""The design: everything that decides what a decoder computes and what its ports look like."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds
from gdbf_model.design.declaration import SettingError, check_keys, keys_of
from gdbf_model.design.defaults import RULE_KEYS, default_settings
from gdbf_model.design.keys import BuildKeys, FrameKeys, LayeredKeys, PortKeys, RuleKeys, StreamKeys
from gdbf_model.design.schedule import GAP, MAX_CLOCKS
from gdbf_model.design.views import Interface
from gdbf_model.errors import GdbfError

DECLARED = keys_of(RuleKeys, LayeredKeys, FrameKeys, StreamKeys, PortKeys, BuildKeys)
KEYS = ("code", *DECLARED)
BUILD_KEYS = tuple(keys_of(StreamKeys, PortKeys, BuildKeys))
"""The keys that say how a decoder is built. None changes what becomes of a frame on its own."""


@dataclass(frozen=True, kw_only=True)
class Design(Interface, BuildKeys):
    """A validated decoder design. keys.py declares its keys, and docs/designs.md lists them.

    Values stay as the user gave them; `arithmetic` has what the hardware holds.
    Make one with `load_design` or `Design.for_code`, and vary it with `replace`.
    """

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code):
            raise self._refusal("code", "must be a Code")
        for name, key in DECLARED.items():
            try:
                object.__setattr__(self, name, key.kind.read(getattr(self, name), self.code))
            except GdbfError as cause:
                raise self._refusal(name, str(cause)) from None
        if self.byte_samples and (self.channel != "awgn" or self.sample_bits > 8):
            raise self._refusal("byte_samples", "needs channel awgn, and sample_bits of 8 or fewer")
        self._check_information()
        if self.layers:
            self._check_layers()
        self._check_fold("fold")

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
        if self.max_iterations > (most := MAX_CLOCKS // (self.layers + GAP)):
            raise self._refusal("max_iterations", f"must be at most {most:,} with these layers")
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
        shown = repr(getattr(self, key))
        shown = shown if len(shown) <= 80 else shown[:77] + "..."
        return SettingError(f"{key} = {shown} {cause}", key)

    @classmethod
    def for_code(cls, code: Any, **settings: Any) -> Design:
        """A design for a `Code` or a matrix. Keys left out follow the channel and column weight."""
        code = code if isinstance(code, Code) else Code.from_matrix(code)
        check_keys(settings, KEYS)
        return cls(code=code, **{**default_settings(code, settings), **settings})

    def replace(self, **settings: Any) -> Design:
        """This design with some keys changed. See `outdated_keys` for a change of `layers`."""
        check_keys(settings, KEYS)
        if stale := outdated_keys(self.layers, settings):
            given = {"channel": self.channel, **settings}
            defaults = {"fold": 1, **default_settings(self.code, given)}
            settings = {key: defaults[key] for key in stale} | settings
        return dataclasses.replace(self, **settings)

    def settings(self) -> dict[str, Any]:
        """Every key but `code`, as plain JSON and TOML values."""
        values = {name: key.kind.plain(getattr(self, name)) for name, key in DECLARED.items()}
        return {"name": self.name, **values}

    def rounded(self) -> dict[str, Any]:
        """The value that the hardware uses, for each key that it cannot hold exactly."""
        given = self.settings()
        return {key: value for key, value in self._in_hardware().items() if value != given[key]}


def outdated_keys(layers: object, changes: Mapping[str, Any]) -> list[str]:
    """The keys that go back to their defaults when `changes` are made to a design with `layers`.

    The fold follows the layers, and another rule brings its own defaults.
    """
    new = changes.get("layers", layers)
    return ["fold"] * bool(changes.get("layers")) + [*RULE_KEYS] * (bool(new) != bool(layers))


def without_unused(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` less the keys that came after format 1 and are at their defaults.

    That is what the first release wrote, so files and fingerprints made from it stay equal.
    """
    return {key: value for key, value in settings.items() if _is_used(key, value)}


def _is_used(name: str, value: object) -> bool:
    if name not in DECLARED or (key := DECLARED[name]).in_format_1:
        return True
    return bool(value) if key.default == () else value != key.default
