"""The layered core within the stream layer."""

from amaranth.hdl import Module
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.layered.graph import Graph
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.turns.assembly import connect_to_streams
from gdbf_model import Design

DESCRIPTION = """\
Layered bit-flipping decoder with momentum, between AXI4-Streams.

The nodes take turns: `node_b_p` serves several bits of block column b, one in each clock, and
`checks_r` is block row r of H. An iteration is one pass over the bits. A bit flips as soon as its
energy is at most the threshold of the pass, and later bits of that pass see the flip.
"""


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the layered core to `m`, with its parts placed by `library`."""
    graph = Graph(m, core, design, library)
    connect_to_streams(m, core, design, library, graph)
