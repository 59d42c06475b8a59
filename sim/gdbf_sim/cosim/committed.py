"""Whether a Verilog file in a user's repository is still what its design generates.

Co-simulation alone cannot tell: an edit, or an old value of a key, may matter only in frames that
no seed brings. So the header is compared with the design, and the text with fresh Verilog.
"""

import json
import re
import warnings
from itertools import zip_longest
from pathlib import Path

from gdbf_hw import generate_verilog
from gdbf_hw.bundle.folder import Record
from gdbf_hw.verilog import top_name
from gdbf_hw.verilog.header import Header
from gdbf_model import Design, GdbfError
from gdbf_model.version import version
from gdbf_sim.cosim.given import keys_in_doubt, read_with_header

_ADVICE = "generate it again, or check its behaviour alone with `gdbf cosim --verilog`"


def stale_or_edited(path: Path, design: Design, encoder: bool) -> str | None:
    """Say why a file is not what the design generates, or return None if it is.

    Comments after `//` and blank lines may differ, and so may the fabric, which `--target` chooses.
    The text from another version of gdbf may differ too, which draws a warning.
    """
    text, header = read_with_header(path, design, top_name(design, encoder))
    if header is None:
        return f"{path} was edited: it has lost gdbf's header; {_ADVICE}"
    other_keys = keys_in_doubt(path, header, design, ignored=["fabric"])
    if other_keys:
        return f"{path} is stale: {other_keys}; {_ADVICE}"

    line = _first_other_line(text, generate_verilog(_in_fabric(design, header), encoder=encoder))
    if line is None:
        return None
    if header.version == version():
        return f"{path} was edited: line {line} is not what its design generates; {_ADVICE}"
    if Record(path.parent, design.name).is_edited(path.name):
        return f"{path} was edited: it differs from its bundle's record; {_ADVICE}"
    warnings.warn(
        f"{path}: is from gdbf {header.version}, and this gdbf writes other logic for its design, "
        "so only its header and its behaviour are checked",
        stacklevel=3,
    )
    return None


def _in_fabric(design: Design, header: Header) -> Design:
    """Return the design in the fabric that the header names, if that is a valid one."""
    try:
        return design.replace(fabric=json.loads(header.keys.get("fabric", "")))
    except (ValueError, RecursionError, GdbfError):
        return design


def _first_other_line(text: str, fresh: str) -> int | None:
    """Return the number of the first line of `text` whose logic is not that of `fresh`."""
    after_the_end = (len(text.splitlines()) + 1, "")
    lines = zip_longest(_logic_lines(text), _logic_lines(fresh), fillvalue=after_the_end)
    return next((number for (number, line), (_, wanted) in lines if line != wanted), None)


def _logic_lines(verilog: str) -> list[tuple[int, str]]:
    """Return each line that has more than a comment, without that, after its number from 1."""
    lines = (re.sub("//.*", "", line).strip() for line in verilog.splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line]
