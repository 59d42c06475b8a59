"""A design's code as the kernels decode it, with the shortened bits deleted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.design.framing import Framing
from gdbf_model.design.views import Frame


@dataclass(frozen=True, eq=False)
class Link:
    """Bit i of `code` is sample i of a frame. A frame's trailing zeros have no bit."""

    code: Code
    numbers: Integers
    """Each bit's number in the whole code, which chooses its flip enable."""
    counted: NDArray[np.uint8]
    """1 for each bit that the decoder puts out."""
    punctured: Integers
    """The bits that have a sample, but for which nothing is sent."""


def link_of(design: Frame) -> Link:
    # Codes that differ only in their puncturing are equal, so it is part of the key.
    return _link(design.framing, design.code.punctured)


@lru_cache(maxsize=4)
def _link(framing: Framing, _punctured: tuple[int, ...]) -> Link:
    code, sent = framing.code, framing.sent
    if framing.shortened:
        left = np.isin(code.columns, sent)
        code = Code(len(sent), code.m, code.rows[left], np.searchsorted(sent, code.columns[left]))
    counted = np.isin(sent, framing.kept).astype(np.uint8)
    return Link(code, sent, counted, framing.punctured)
