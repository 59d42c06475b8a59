"""The folded core within the stream layer."""

from amaranth.hdl import Module
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.graph import Graph
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.turns.assembly import connect_to_streams
from gdbf_model import Design

DESCRIPTION = """\
Folded PGDBF decoder with momentum, between AXI4-Streams.

The nodes take turns: `node_b_p` serves several bits of block column b, one in each clock, and
`checks_r` is block row r of H. One pass over the bits finds those whose energy is at or near the
least of the frame, and the next pass flips them.
"""


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the folded core to `m`, with its parts placed by `library`."""
    graph = Graph(m, core, design, library)
    connect_to_streams(m, core, design, library, graph)
