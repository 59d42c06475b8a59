"""The design: everything that decides what a decoder computes and what its ports look like."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gdbf_model import randomness
from gdbf_model.arithmetic import Arithmetic
from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds
from gdbf_model.defaults import default_settings
from gdbf_model.errors import GdbfError
from gdbf_model.framing import Framing
from gdbf_model.identifiers import name_problem
from gdbf_model.keys import (
    CHOICES,
    MAX_ENERGY,
    MAX_MOMENTUM_LENGTH,
    SWITCHES,
    WHOLE_NUMBERS,
    SettingError,
    check_keys,
)
from gdbf_model.values import Table, bit_set, is_number, is_whole, weight_table


@dataclass(frozen=True, kw_only=True)
class Design:
    """A validated decoder design. docs/designs.md explains each key.

    Values stay as the user gave them; `arithmetic` has what the hardware holds.
    Make one with `load_design` or `Design.for_code`, and vary it with `replace`.
    """

    name: str
    code: Code
    channel: str
    alpha: float
    delta: float
    flip_probability: float
    momentum: tuple[float, ...]
    max_iterations: int
    sample_bits: int
    energy_scale: int
    probability_bits: int
    random_bits: int
    random_after: int
    seed: int
    lanes: int
    buffered: bool
    fabric: str
    # A key with a default here came after format 1, and at that default it changes nothing.
    fold: int = 1
    votes: Table = ()
    offsets: Table = ()
    shortened: tuple[int, ...] = ()
    trailing_zeros: int = 0
    encoding: str = "earliest"
    output: str = "codeword"
    byte_samples: bool = False
    id_bits: int = 0
    limit_input: bool = False
    count_corrected: bool = False
    syndrome_input: bool = False
    status_trailer: bool = False
    queue: int = 0
    fast_search: bool = False
    randomiser: str = "none"
    bit_order: str = "lsb"
    tlast: str = "frame"
    give_way: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code):
            raise self._refusal("code", "must be a Code")
        problem = name_problem(self.name) if isinstance(self.name, str) else "must be text"
        if problem:
            raise self._refusal("name", problem)
        for key, (*others, last) in CHOICES.items():
            if not isinstance(value := getattr(self, key), str) or value not in (*others, last):
                raise self._refusal(key, f"must be {', '.join(map(repr, others))} or {last!r}")
        for key in SWITCHES:
            if not isinstance(getattr(self, key), bool):
                raise self._refusal(key, "must be true or false")
        self._check_whole_numbers()
        self._check_energies()
        self._read("votes", weight_table, 0, MAX_ENERGY, 1)
        self._read("offsets", weight_table, -MAX_ENERGY, MAX_ENERGY, 0)
        self._check_framing()
        self._check_fold()

    def _read(self, key: str, reader: Callable[..., object], *limits: float) -> None:
        try:
            object.__setattr__(self, key, reader(getattr(self, key), *limits))
        except GdbfError as cause:
            raise self._refusal(key, str(cause)) from None

    def _check_framing(self) -> None:
        self._read("shortened", bit_set, self.code.n)
        if self.byte_samples and (self.channel != "awgn" or self.sample_bits > 8):
            raise self._refusal("byte_samples", "needs channel awgn, and sample_bits of 8 or fewer")
        asked = [
            key for key in ("encoding", "shortened", "output") if _is_used(key, vars(self)[key])
        ]
        if not asked:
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

    def _check_fold(self) -> None:
        if self.fold > 1 and self.fast_search:
            raise self._refusal("fast_search", "is for the parallel core, which has fold = 1")
        if self.fold == 1 or self.fold in (possible := folds(self.code)):
            return
        if possible == [1]:
            raise self._refusal("fold", "needs a matrix of circulants; this one allows only fold 1")
        listed = ", ".join(map(str, possible))
        raise self._refusal("fold", f"does not divide Z = {possible[-1]}; the folds are {listed}")

    def _check_whole_numbers(self) -> None:
        for key, (low, high) in WHOLE_NUMBERS.items():
            value = getattr(self, key)
            if not is_whole(value):
                raise self._refusal(key, "must be a whole number")
            if key == "seed" and value == 0:
                raise self._refusal(key, "is dead: an LFSR never leaves the all-zero state")
            if not low <= value <= high:
                raise self._refusal(key, f"must be from {low} to {high}")
            object.__setattr__(self, key, int(value))
        if self.lanes > self.code.n:
            raise self._refusal("lanes", f"is more than the code's {self.code.n} bits")

    def _check_energies(self) -> None:
        for key in ("alpha", "delta", "flip_probability"):
            if not is_number(getattr(self, key)):
                raise self._refusal(key, "must be a number")
        if not 0 < self.alpha <= MAX_ENERGY:
            raise self._refusal("alpha", f"must be above 0 and at most {MAX_ENERGY:g}")
        if not 0 <= self.delta <= MAX_ENERGY:
            raise self._refusal("delta", f"must be from 0 to {MAX_ENERGY:g}")
        if not 0 < self.flip_probability <= 1:
            raise self._refusal(
                "flip_probability", "must be above 0 (or no bit ever flips) and at most 1"
            )
        terms: Any = self.momentum
        if not isinstance(terms, list | tuple | np.ndarray) or not all(map(is_number, terms)):
            raise self._refusal("momentum", "must be a list of numbers, such as [2, 2, 1] or []")
        if len(terms) > MAX_MOMENTUM_LENGTH:
            raise self._refusal("momentum", f"has more than {MAX_MOMENTUM_LENGTH} terms")
        if not all(0 <= term <= MAX_ENERGY for term in terms):
            raise self._refusal("momentum", f"must not be negative or above {MAX_ENERGY:g}")
        if list(terms) != sorted(terms, reverse=True):
            raise self._refusal("momentum", "must not rise: each term is at most the one before")
        for key in ("alpha", "delta", "flip_probability"):
            object.__setattr__(self, key, float(getattr(self, key)))
        object.__setattr__(self, "momentum", tuple(map(float, terms)))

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
        """This design with some keys changed."""
        check_keys(settings, KEYS)
        return dataclasses.replace(self, **settings)

    def settings(self) -> dict[str, Any]:
        """Every key but `code`, as plain JSON and TOML values."""
        values = {key: getattr(self, key) for key in KEYS if key != "code"}
        values |= {key: _as_toml(values[key]) for key in ("votes", "offsets")}
        leading = self.shortened == tuple(range(len(self.shortened)))
        values["shortened"] = (leading and len(self.shortened)) or list(self.shortened)
        return {**values, "momentum": list(self.momentum)}

    @property
    def gives_way(self) -> bool:
        """Whether a full queue cuts short the frame that is being decoded."""
        return self.queue > 0 and self.give_way

    @cached_property
    def framing(self) -> Framing:
        """Which bits are sent, and which come out."""
        keys = self.shortened, self.trailing_zeros, self.encoding, self.output, self.randomiser
        return Framing(self.code, *keys)

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """The integers that stand for this design's parameters."""
        soft = self.channel == "awgn"
        scale = self.energy_scale
        momentum = (_nearest(term * scale) for term in self.momentum)
        votes = ((weight, max(1, _nearest(vote * scale))) for weight, vote in self.votes)
        offsets = ((weight, _nearest(offset * scale)) for weight, offset in self.offsets)
        return Arithmetic(
            soft=soft,
            sample_bits=self.sample_bits if soft else 1,
            channel_weight=0 if soft else max(1, _nearest(self.alpha * scale)),
            check_weight=scale,
            delta=_nearest(self.delta * scale),
            momentum=tuple(term for term in momentum if term),
            max_iterations=self.max_iterations,
            flip_threshold=max(1, _nearest(self.flip_probability * 2**self.probability_bits)),
            probability_bits=self.probability_bits,
            random_bits=min(self.random_bits, self.code.n),
            random_after=self.random_after,
            lfsr_state=randomness.state_from_seed(self.seed),
            votes=tuple(pair for pair in votes if pair[1] != scale),
            offsets=tuple(pair for pair in offsets if pair[1]),
        )

    def rounded(self) -> dict[str, Any]:
        """The value that the hardware uses, for each key that it cannot hold exactly."""
        held, scale = self.arithmetic, self.energy_scale
        used: dict[str, Any] = {
            "alpha": self.alpha if held.soft else held.channel_weight / scale,
            "delta": held.delta / scale,
            "flip_probability": held.flip_threshold / 2**held.probability_bits,
            "momentum": [_nearest(term * scale) / scale for term in self.momentum],
            "votes": {str(weight): held.vote(weight) / scale for weight, _ in self.votes},
            "offsets": {str(weight): held.offset(weight) / scale for weight, _ in self.offsets},
        }
        given = self.settings()
        return {key: value for key, value in used.items() if value != given[key]}


KEYS = tuple(field.name for field in dataclasses.fields(Design))
_LATER_DEFAULTS = {
    field.name: field.default
    for field in dataclasses.fields(Design)
    if field.default is not dataclasses.MISSING
}


def without_unused(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` less the keys that came after format 1 and are at their defaults.

    That is what the first release wrote, so files and fingerprints made from it stay equal.
    """
    return {key: value for key, value in settings.items() if _is_used(key, value)}


def _is_used(key: str, value: object) -> bool:
    if key not in _LATER_DEFAULTS:
        return True
    return bool(value) if _LATER_DEFAULTS[key] == () else value != _LATER_DEFAULTS[key]


def _as_toml(table: Table) -> dict[str, float]:
    return {str(weight): number for weight, number in table}


def _nearest(value: float) -> int:
    """Round halves up, where `round` would send them to the even neighbour."""
    return math.floor(value + 0.5)
