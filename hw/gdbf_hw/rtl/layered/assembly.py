"""The layered core within the stream layer."""

from amaranth.hdl import Module
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.layered.graph import Graph
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.turns.assembly import connect_to_streams
from gdbf_model import Design


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the layered core to `m`, with its parts placed by `library`."""
    graph = Graph(m, core, design, library)
    connect_to_streams(m, core, design, library, graph)
