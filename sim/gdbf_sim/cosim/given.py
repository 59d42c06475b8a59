"""A Verilog file that the user brings, and what its header says of it."""

import re
import shlex
import warnings
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.verilog import top_name
from gdbf_hw.verilog.header import FORMAT, Header, differences, read_header
from gdbf_model import Design, GdbfError
from gdbf_model.files.text import read_text

_INVISIBLE_KEYS = ("fabric", "fast_search")
"""The keys that change no port on any clock."""
_MODULE = re.compile(r"^\s*(?:\(\*.*\*\)\s*)?module\s+\\?(\w+)", re.MULTILINE)
_LONGEST_VALUE_SHOWN = 60


@dataclass(frozen=True)
class VerilogUnderTest:
    """The text that is to be simulated."""

    text: str
    wakes: bool | None = True
    """Whether `s_axis_tready` is low in reset and a cycle after, or None if no header tells."""
    other_keys: str | None = None
    """How the header differs from the design, in words."""


def read_verilog(path: Path, design: Design, top: str) -> VerilogUnderTest:
    """Read a file that should hold the module `top`, and warn if another design made it."""
    text, header = read_with_header(path, design, top)
    if header is None:
        return VerilogUnderTest(text, wakes=None)
    other_keys = keys_in_doubt(path, header, design, _INVISIBLE_KEYS)
    if other_keys:
        warnings.warn(f"{path}: {other_keys}", stacklevel=3)
    return VerilogUnderTest(text, wakes=header.format > 1, other_keys=other_keys)


def read_with_header(path: Path, design: Design, top: str) -> tuple[str, Header | None]:
    """Return the text of a file that must hold the module `top`, and its header if it has one."""
    text = read_text(path)
    modules = _MODULE.findall(text)
    if top not in modules:
        raise GdbfError(f"{path}: has no module {top}{_hint(modules, design, top)}")
    header = read_header(text, design.name)
    if header and header.format > FORMAT:
        raise GdbfError(f"{path}: Verilog format {header.format} needs a later gdbf")
    return text, header


def _hint(modules: list[str], design: Design, top: str) -> str:
    """Suggest the flags with which one of a file's modules would be found."""
    wants_decoder = top == design.name
    if wants_decoder and top_name(design, encoder=True) in modules:
        return "; it holds the design's encoder, so add --encoder"
    if not wants_decoder and design.name in modules:
        return "; it holds the design's decoder, so leave out --encoder"
    if modules and modules[0].endswith("_encoder"):
        name = modules[0].removesuffix("_encoder")
        return f"; if it holds the encoder of {name}, use --encoder --set name={name}"
    if modules and wants_decoder:
        return f"; if its top module is {modules[0]}, add --set name={modules[0]}"
    return ""


def keys_in_doubt(
    path: Path, header: Header, design: Design, ignored: Container[str]
) -> str | None:
    """Say in which keys, other than those `ignored`, a file's header differs from the design."""
    # A core has all the modes. An earlier release listed the keys as one of them sees them.
    listed_mode = header.keys.get("mode", "").strip('"')
    design = design.replace(mode=listed_mode if listed_mode in design.mode_names else "")
    listed = [
        f"{key} is {_short(in_header)} there and {_short(in_design)} here"
        for key, (in_header, in_design) in differences(header, design).items()
        if key not in ignored
    ]
    if not listed:
        return None
    words = f"its header says that it was generated with other keys: {'; '.join(listed)}"
    stored = path.with_name(f"{design.name}.toml")
    if stored.exists():
        words += f"; its bundle's design is {shlex.quote(str(stored))}"
    return words


def _short(value: str) -> str:
    if len(value) <= _LONGEST_VALUE_SHOWN:
        return value
    return value[: _LONGEST_VALUE_SHOWN - 3] + "..."
