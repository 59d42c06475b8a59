"""The mode in which a file of saved frames is decoded, so that `--save-failures` replays.

A text file names its mode in a comment. A binary file cannot, but its type shows whether it holds
soft samples, and a retry saves those as its last soft mode heard them.
"""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gdbf_model import Design, GdbfError, load_design
from gdbf_model.decoding.retry import last_hearing
from gdbf_model.files.designs import has_modes
from gdbf_model.files.frames.lines import HEADER
from gdbf_model.files.frames.reading import open_values
from gdbf_model.files.frames.wanted import Wanted, no_warning
from gdbf_model.files.frames.writing import MODE_COMMENT, output_form

_OPENING_BYTES = 128
_NAMED_MODE = re.compile(rf"{HEADER} \d+\r?\n# {MODE_COMMENT} (\S+)")


def mode_of_file(design: Design, path: Path, form: str | None) -> str | None:
    """Name the mode that a file asks for, unless the design names one. `form` is --format."""
    if design.mode or len(design.modes) < 2:
        return None
    named = _NAMED_MODE.match(_opening(path))
    if named and named[1] in design.mode_names:
        return named[1]
    if is_soft_for_hard_mode(design, path, form):
        return last_hearing(design).mode
    return None


def mode_to_replay(
    name: str, overrides: Mapping[str, Any], path: Path, form: str | None
) -> str | None:
    """Name the mode in which to load a design, so that its overrides reach a file's frames."""
    if "modes" not in overrides and not has_modes(name):
        return None
    with warnings.catch_warnings(action="ignore"):  # The design will be loaded again.
        return mode_of_file(load_design(name, **overrides), path, form)


def is_soft_for_hard_mode(design: Design, path: Path, form: str | None) -> bool:
    """Tell whether the mode in use is hard, and the file holds real samples for another mode."""
    if design.channel_model.soft or design.widest_sample == 1 or form or not path.is_file():
        return False
    is_our_text = _opening(path).startswith(HEADER)
    if not is_our_text and not output_form(path).startswith(("npy", "float")):
        return False

    wanted = Wanted(design.framing.length, soft=True, or_bits=True, warn=no_warning)
    with suppress(GdbfError), open_values(path, wanted) as values:
        return values.chunk.dtype.kind == "f" and bool(values.chunk.min() < 0)
    return False


def _opening(path: Path) -> str:
    """Return the first few characters of a file, and none of a pipe, which would lose them."""
    with suppress(OSError):  # The reader will say why the file does not open.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_OPENING_BYTES).decode(errors="replace")
    return ""
