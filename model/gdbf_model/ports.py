"""How frames and results travel on the two AXI4-Streams."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.codes.matrix import Integers
from gdbf_model.design import Design
from gdbf_model.golden import Result


class Inputs(NamedTuple):
    """The core's input ports during one clock cycle."""

    rst: int = 0
    s_axis_tdata: int = 0
    s_axis_tvalid: int = 0
    s_axis_tlast: int = 0
    m_axis_tready: int = 0


class Outputs(NamedTuple):
    """The core's output ports during one clock cycle."""

    s_axis_tready: int
    m_axis_tvalid: int = 0
    m_axis_tdata: int = 0
    m_axis_tlast: int = 0
    m_axis_tuser: int = 0


@dataclass(frozen=True)
class Streams:
    """The widths of a design's ports and the packing of its beats."""

    design: Design

    @property
    def beats(self) -> int:
        """Beats in a frame, on either stream."""
        return -(-self.design.code.n // self.design.lanes)

    @property
    def widths(self) -> dict[str, int]:
        """The width of every port but `clk`."""
        design = self.design
        return dict.fromkeys(Inputs._fields + Outputs._fields, 1) | {
            "s_axis_tdata": _whole_bytes(design.lanes * design.arithmetic.sample_bits),
            "m_axis_tdata": _whole_bytes(design.lanes),
            "m_axis_tuser": 2 + design.max_iterations.bit_length(),
        }

    def pack_samples(self, samples: ArrayLike) -> list[int]:
        """The `s_axis_tdata` beats of a frame of integer samples."""
        return self._pack(samples, self.design.arithmetic.sample_bits)

    def pack_bits(self, bits: ArrayLike) -> list[int]:
        """The `m_axis_tdata` beats of a decoded word."""
        return self._pack(bits, 1)

    def unpack_samples(self, beats: list[int]) -> Integers:
        """The samples in `s_axis_tdata` beats. Those of missing beats are 0."""
        held = self.design.arithmetic
        samples = self._unpack(beats, held.sample_bits)
        if held.soft:
            samples -= samples >> held.sample_bits - 1 << held.sample_bits
        return samples

    def unpack_bits(self, beats: list[int]) -> Integers:
        """The word in `m_axis_tdata` beats."""
        return self._unpack(beats, 1)

    @staticmethod
    def tuser(result: Result, framing_error: bool = False) -> int:
        """The `m_axis_tuser` that goes with a result."""
        return result.converged | framing_error << 1 | result.iterations << 2

    def _pack(self, values: ArrayLike, width: int) -> list[int]:
        padded = np.zeros(self.beats * self.design.lanes, dtype=np.int64)
        padded[: self.design.code.n] = values
        bits = (padded[:, None] >> np.arange(width) & 1).reshape(self.beats, -1)
        rows = np.packbits(bits, axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in rows]

    def _unpack(self, beats: list[int], width: int) -> Integers:
        used = self.design.lanes * width
        size = _whole_bytes(used) // 8
        raw = b"".join((beat % (1 << used)).to_bytes(size, "little") for beat in beats)
        rows = np.frombuffer(raw.ljust(size * self.beats, b"\0"), np.uint8).reshape(-1, size)
        bits = np.unpackbits(rows, axis=1, count=used, bitorder="little").reshape(-1, width)
        values: Integers = bits[: self.design.code.n] @ (1 << np.arange(width, dtype=np.int64))
        return values


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8
