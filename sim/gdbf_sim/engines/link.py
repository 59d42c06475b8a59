"""A design's code as the kernels decode it, with the shortened bits deleted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.design.framing import Framing
from gdbf_model.design.views import Frame


@dataclass(frozen=True, eq=False)
class SentCode:
    """The code on a link. Its bit i is sample i of a frame, whose trailing zeros have no bit."""

    code: Code
    numbers: Integers
    """Each bit's number in the whole code, which chooses its flip enable."""
    counted: NDArray[np.uint8]
    """1 for each bit that the decoder puts out."""
    punctured: Integers
    """The bits that have a sample, but for which nothing is sent."""


def link_of(design: Frame) -> SentCode:
    """Return the code that a design's link carries."""
    # Codes that differ only in their puncturing are equal, so it is part of the key.
    return _sent_code(design.framing, design.code.punctured)


@lru_cache(maxsize=4)
def _sent_code(framing: Framing, _punctured: tuple[int, ...]) -> SentCode:
    code = framing.code
    sent = framing.sent
    if framing.shortened:
        kept_edges = np.isin(code.columns, sent)
        columns = np.searchsorted(sent, code.columns[kept_edges])
        code = Code(len(sent), code.m, code.rows[kept_edges], columns)
    counted = np.isin(sent, framing.kept).astype(np.uint8)
    return SentCode(code, numbers=sent, counted=counted, punctured=framing.punctured)
