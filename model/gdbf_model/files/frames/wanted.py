"""What a caller tells the readers about a file of frames."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

Warn = Callable[[str], None]
"""A function that takes the text of a warning."""


def python_warning(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def no_warning(message: str) -> None:
    """Drop a warning, because the values are only being tried."""


def without_effect(flag: str, cause: str) -> str:
    """Return the warning for a flag that changes nothing."""
    return f"{flag} has no effect, because {cause}"


def packed_size(bits: int) -> int:
    """Return the number of bytes that a frame of so many bits takes when it is packed."""
    return (bits + 7) // 8


@dataclass(frozen=True)
class Wanted:
    """What a file is to hold, and what its reader has been told of it."""

    n: int
    """The number of values in a frame."""
    soft: bool
    """Whether the values are soft samples rather than bits."""
    form: str | None = None
    variable: str | None = None
    capture: bool = False
    """Whether the values are one stream, in which frames may start anywhere."""
    or_bits: bool = False
    """Whether bits will do in place of soft samples."""
    sample_bits: int | None = None
    """The width of the core's samples, which hexadecimal ones may have."""
    pages: bool = False
    """Whether raw bytes are packed bits unless told otherwise, as a flash controller's are."""
    filled: bool = False
    """Whether the last frame may lack some bytes, as the information of a CLTU may."""
    warn: Warn = python_warning
