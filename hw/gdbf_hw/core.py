"""The whole decoder: the graph between its two streams."""

from amaranth.hdl import Module

from gdbf_hw.parallel.assembly import assemble
from gdbf_hw.parts import Library, Part
from gdbf_hw.streams.control import stream_ports
from gdbf_model import Design, GdbfError

MAX_BITS = 16_384
MAX_EDGES = 131_072
MAX_COLUMN_WEIGHT = 64


def check_size(design: Design) -> None:
    """Refuse a code that is too large for a fully parallel core."""
    code = design.code
    for what, size, limit in (
        ("bits", code.n, MAX_BITS),
        ("edges", code.edges, MAX_EDGES),
        ("checks on one bit", int(code.column_weights.max()), MAX_COLUMN_WEIGHT),
    ):
        if size > limit:
            raise GdbfError(
                f"{design.name}: the code has {size:,} {what}; hardware is limited to {limit:,}"
            )


class Core(Part):
    """Fully parallel PGDBF decoder with momentum, one iteration a clock, between two AXI4-Streams.

    Code bit i is `node_i` with the decision `x_i`. Row j of H is `check_j` with `syndrome_j`.
    """

    clocked = has_reset = True

    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design = design
        self._library = Library()
        super().__init__(stream_ports(design))

    def elaborate(self, platform: object) -> Module:
        return assemble(self, self.design, self._library)
