"""A Verilog file that the user brings, and what its header says of it."""

import re
import shlex
import warnings
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.verilog import top_name
from gdbf_hw.verilog.header import FORMAT, differences, read_header
from gdbf_model import Design, GdbfError
from gdbf_model.files.text import read_text

_SHAPES = ("fabric", "fast_search")
"""Keys that change no port on any clock."""


@dataclass(frozen=True)
class Source:
    text: str
    wakes: bool | None = True
    """Whether `s_axis_tready` is low in reset and a cycle after. None if no header tells."""
    other_keys: str | None = None
    """In words, how the header differs from the design."""


def read_source(path: Path, design: Design, top: str) -> Source:
    """Read a file that should hold the module `top`. Warns if another design made it."""
    text = read_text(path)
    modules = re.findall(r"^\s*(?:\(\*.*\*\)\s*)?module\s+\\?(\w+)", text, re.MULTILINE)
    if top not in modules:
        hint = ""
        if top == design.name and top_name(design, encoder=True) in modules:
            hint = "; it holds the design's encoder, so add --encoder"
        elif top != design.name and design.name in modules:
            hint = "; it holds the design's decoder, so leave out --encoder"
        elif modules and modules[0].endswith("_encoder"):
            name = modules[0].removesuffix("_encoder")
            hint = f"; if it holds the encoder of {name}, use --encoder --set name={name}"
        elif modules and top == design.name:
            hint = f"; if its top module is {modules[0]}, add --set name={modules[0]}"
        raise GdbfError(f"{path}: has no module {top}{hint}")
    header = read_header(text, design.name)
    if header is None:
        return Source(text, None)
    if header.format > FORMAT:
        raise GdbfError(f"{path}: Verilog format {header.format} needs a later gdbf")
    other = {key: pair for key, pair in differences(header, design).items() if key not in _SHAPES}
    words = None
    if other:
        listed = "; ".join(
            f"{key} is {_short(theirs)} there and {_short(ours)} here"
            for key, (theirs, ours) in other.items()
        )
        stored = path.with_name(f"{design.name}.toml")
        advice = f"; its bundle's design is {shlex.quote(str(stored))}" if stored.exists() else ""
        words = f"its header says that it was generated with other keys: {listed}{advice}"
        warnings.warn(f"{path}: {words}", stacklevel=3)
    return Source(text, header.format > 1, words)


def _short(value: str) -> str:
    return value if len(value) <= 60 else f"{value[:57]}..."
