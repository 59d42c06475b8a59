"""The Amaranth core of gdbf, its Verilog and its synthesis. Only `__all__` is public."""

from gdbf_hw.bundle import write_bundle
from gdbf_hw.rtl.core import Core
from gdbf_hw.rtl.encoder import Encoder
from gdbf_hw.rtl.stream_core import StreamCore
from gdbf_hw.synthesis import Synthesis, synthesise
from gdbf_hw.verilog import generate_verilog

__all__ = [
    "Core",
    "Encoder",
    "StreamCore",
    "Synthesis",
    "generate_verilog",
    "synthesise",
    "write_bundle",
]
