"""The Amaranth cores of gdbf, with their Verilog, synthesis and boards. `__all__` is public."""

import importlib
from typing import TYPE_CHECKING, Any

from gdbf_hw.bundle import write_bundle
from gdbf_hw.rtl.core import Core
from gdbf_hw.rtl.encoder import Encoder
from gdbf_hw.rtl.stream_core import StreamCore
from gdbf_hw.synthesis import Synthesis, load_synthesis, synthesise
from gdbf_hw.verilog import generate_verilog

if TYPE_CHECKING:
    from gdbf_hw.boards import BoardBuild, build_for_board

__all__ = [
    "BoardBuild",
    "Core",
    "Encoder",
    "StreamCore",
    "Synthesis",
    "build_for_board",
    "generate_verilog",
    "load_synthesis",
    "synthesise",
    "write_bundle",
]


def __getattr__(name: str) -> Any:
    """Import the boards only when they are first used, since most programs never need them."""
    if name in ("BoardBuild", "build_for_board"):
        return getattr(importlib.import_module("gdbf_hw.boards"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
