"""How the input's values are to be taken: as the user said it, and as the receiver settled it."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

from gdbf_model import Design, GdbfError
from gdbf_model.files.frames.levels import Levels
from gdbf_model.files.frames.markers import Sync

MODULATIONS = ("bpsk", "qpsk", "oqpsk")
NAMED_SCALES = ("auto", "core")

Scale = float | Literal["auto", "core"] | None
Sign = int | Literal["auto"] | None


@dataclass(frozen=True)
class ReceiverOptions:
    """The keywords of `receive` that describe its input, which are also flags of `gdbf decode`."""

    sync: str | None = None
    codewords: int | None = None
    modulation: str = "bpsk"
    differential: bool = False
    scale: Scale = None
    offset: float = 0.0
    sign: Sign = None
    format: str | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.sync, str | None):
            raise GdbfError(f"sync is {self.sync!r}; expected 'tm', 'tc' or a string of hex digits")
        if self.modulation not in MODULATIONS:
            raise GdbfError(
                f"modulation is {self.modulation!r}; expected one of {', '.join(MODULATIONS)}"
            )
        if self.modulation == "oqpsk" and self.sync is None:
            raise GdbfError("--modulation oqpsk needs --sync, whose marker shows the late rail")
        is_size = isinstance(self.scale, Real) and 0 < float(self.scale) < math.inf
        if not is_size and self.scale not in (None, *NAMED_SCALES):
            raise GdbfError(f"scale is {self.scale!r}; expected a number above 0, 'auto' or 'core'")
        if not _is_finite(self.offset):
            raise GdbfError(f"offset is {self.offset!r}; expected a finite number")
        if self.sign not in (None, 1, -1, "auto"):
            raise GdbfError(f"sign is {self.sign!r}; expected 1, -1 or 'auto'")

    @property
    def fixed_scale(self) -> float | None:
        """The scale, if it was given as a number."""
        if self.scale is None or isinstance(self.scale, str):
            return None
        return float(self.scale)

    @property
    def levels_given(self) -> bool:
        return bool(self.scale or self.offset)


@dataclass(frozen=True)
class ReceiverSettings:
    """All that decides which frames come from a run of values. A hint is a change to these."""

    design: Design
    levels: Levels
    auto_scale: bool = False
    """Whether the size of `levels.scale` gives way to one that is measured."""
    sync: Sync | None = None
    """The markers of a capture, or None if frames follow each other from the first value on."""
    modulation: str = "bpsk"
    differential: bool = False
    bits: bool = False
    """Whether the values must be 0 and 1."""
    levels_given: bool = False
    """Whether the user gave a scale or an offset, and so needs no advice to give one."""

    @property
    def qpsk(self) -> bool:
        """Whether I and Q are two symbols, with or without an offset between them."""
        return self.modulation != "bpsk"

    def inverted(self) -> "ReceiverSettings":
        """Return the settings that take every value with the other sign."""
        return replace(self, levels=self.levels.inverted())


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
