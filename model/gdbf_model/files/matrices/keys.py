"""The design keys that say how to read a matrix file."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from gdbf_model.files.matrices.reading import Reading
from gdbf_model.keys.declaration import SettingError

READING_KEYS = ("lift", "layout", "variable", "reduce_shifts")
LAYOUTS = ("dense", "base", "rows", "columns", "edges", "shifts")

_SCALE = re.compile(r"scale(?:[\s:=_-]*(?:from[\s:=_-]*)?([1-9]\d{0,6}))?")


def new_reading(keys: Mapping[str, Any]) -> Reading:
    """A `Reading` with these keys, of which None means unset."""
    lift, layout, variable, reduction = (keys.get(key) for key in READING_KEYS)
    if isinstance(lift, float) and lift.is_integer():
        lift = int(lift)
    if lift is not None and not (_is_whole(lift) and lift > 0):
        raise SettingError(f"lift = {lift!r} must be a whole number above 0", "lift")
    if layout is not None and layout not in LAYOUTS:
        raise SettingError(f"layout = {layout!r} must be one of {', '.join(LAYOUTS)}", "layout")
    if variable is not None and not (_is_whole(variable) or isinstance(variable, str)):
        raise SettingError(f"variable = {variable!r} must be a name or a number", "variable")
    scale = _SCALE.fullmatch(f"scale {reduction}" if _is_whole(reduction) else str(reduction))
    if reduction is not None and not scale and reduction not in ("modulo", "refuse"):
        raise SettingError(
            f"reduce_shifts = {reduction!r} must be modulo, scale (from the file's Z), "
            "or such as scale:96",
            "reduce_shifts",
        )
    return Reading(
        lift=None if lift is None else int(lift),
        layout=layout,
        variable=None if variable is None else str(variable),
        reduce_shifts="scale" if scale else "modulo" if reduction == "modulo" else None,
        scale_from=int(scale[1]) if scale and scale[1] else None,
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
