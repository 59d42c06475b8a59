"""The design: everything that decides what a decoder computes and what its ports look like."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Code
from gdbf_model.cores import CoreKind, core_of
from gdbf_model.design.keys import DECLARED, KEYS, MODE_KEYS
from gdbf_model.design.settings import changed, is_used, with_defaults
from gdbf_model.design.views import Interface
from gdbf_model.errors import GdbfError
from gdbf_model.keys.declaration import SettingError, check_keys, refusal
from gdbf_model.keys.groups import BuildKeys
from gdbf_model.keys.identifiers import key_of_port
from gdbf_model.keys.modes import settled

_BYTE_BITS = 8


@dataclass(frozen=True, kw_only=True)
class Design(Interface, BuildKeys):
    """A validated decoder design, whose keys docs/reference/keys.md lists.

    Values stay as the user gave them, and `arithmetic` has what the hardware holds. Whatever
    differs between designs of different kinds is asked of `rule`, `core` and `channel_model`.
    Make one with `load_design` or `Design.for_code`, and vary it with `replace`.
    """

    @classmethod
    def for_code(cls, code: Any, **settings: Any) -> Design:
        """Make a design for a `Code` or a matrix. Keys left out follow the code and the channel."""
        if not isinstance(code, Code):
            code = Code.from_matrix(code)
        check_keys(settings, KEYS)
        return cls(code=code, **with_defaults(code, settings))

    @property
    def core(self) -> CoreKind:
        """The kind of core that `layers` and `fold` select."""
        return core_of(self.layers, self.fold)

    def replace(self, **settings: Any) -> Design:
        """Return this design with some keys changed.

        A key that a mode may set changes in the present mode alone, and `modes.NAME.KEY` changes it
        in another. The fold follows new layers, and another rule brings its own defaults.
        """
        present = {key: getattr(self, key) for key in KEYS}
        new = changed(present, settings)
        code = new.pop("code")
        if not isinstance(code, Code):
            raise refusal("code", code, "must be a Code")
        return self.for_code(code, **new)

    def each_mode(self) -> list[Design]:
        """Return this design in each of its modes. Without modes it is the only one."""
        if not self.modes:
            return [self]
        return [self.replace(mode=name) for name in self.mode_names]

    def settings(self) -> dict[str, Any]:
        """Return every key but `code`, as plain JSON and TOML values."""
        values = {name: key.kind.plain(getattr(self, name)) for name, key in DECLARED.items()}
        return {"name": self.name, **values}

    def rounded(self) -> dict[str, Any]:
        """Return the value that the hardware uses, for each key that it cannot hold exactly."""
        given = self.settings()
        return {key: value for key, value in self.in_hardware().items() if value != given[key]}

    def __post_init__(self) -> None:
        self._read_keys()
        if self.modes or self.mode:
            self._enter_mode()
        self._check_name()
        self._check_samples()
        self._check_information()
        self.core.check(self)
        for algorithm in self.algorithms:
            self.rule.check(algorithm)
        self._set("fold", getattr(self, self.core.size_key))

    def _set(self, key: str, value: object) -> None:
        """Change a key of this frozen design, which is allowed only while it is being made."""
        object.__setattr__(self, key, value)

    def _refusal(self, key: str, cause: str) -> SettingError:
        return refusal(key, getattr(self, key), cause)

    def _read_keys(self) -> None:
        """Check each key on its own, and put its value into the form that a design holds."""
        if not isinstance(self.code, Code):
            raise self._refusal("code", "must be a Code")
        for name, key in DECLARED.items():
            try:
                self._set(name, key.kind.read(getattr(self, name), self.code))
            except SettingError:
                raise
            except GdbfError as cause:
                raise self._refusal(name, str(cause)) from None

    def _enter_mode(self) -> None:
        """Give the design's own keys the values of its present mode."""
        shared = {key: getattr(self, key) for key in MODE_KEYS}
        present, modes = settled(shared, self.modes, self.mode)
        for key, value in present.items():
            self._set(key, value)
        self._set("modes", modes)
        if self.fast_search:
            raise self._refusal("fast_search", "is for a core without modes")

    def _check_name(self) -> None:
        key = key_of_port(self.name)
        if key and getattr(self, key):
            raise self._refusal("name", f"is the name of one of the core's ports, which {key} adds")

    def _check_samples(self) -> None:
        is_soft = self.widest_sample > 1
        if self.byte_samples and not (is_soft and self.widest_sample <= _BYTE_BITS):
            raise self._refusal("byte_samples", "needs channel awgn, and sample_bits of 8 or fewer")
        for mode, algorithm in zip_longest(self.mode_names, self.algorithms):
            problem = algorithm.channel_model.problem_with_levels(algorithm)
            if algorithm.levels and not is_soft:
                problem = "is for soft input, and the channel is bsc"
            if problem:
                key = f"modes.{mode}.levels" if mode else "levels"
                raise refusal(key, list(algorithm.levels), problem)

    def _check_information(self) -> None:
        """Check the keys that depend on where the code's information bits are."""
        asked = [
            key for key in ("encoding", "shortened", "output") if is_used(key, getattr(self, key))
        ]
        if not asked:
            return
        try:
            information = information_bits(self.code, self.encoding)
        except GdbfError as error:
            raise self._refusal(asked[0], f"cannot be had: {error}") from None
        parity = np.setdiff1d(self.shortened, information)
        if len(parity) > 0:
            cause = f"has bit {parity[0]}, a parity bit; `gdbf info` lists the information bits"
            raise self._refusal("shortened", cause)
        if len(information) == len(self.shortened):
            raise self._refusal(asked[-1], "leaves no information bit")
