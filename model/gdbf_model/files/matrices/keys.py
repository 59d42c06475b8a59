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
    """Validate the reading keys, of which None means unset, and make a `Reading` of them."""
    lift = _lift(keys.get("lift"))
    layout = _layout(keys.get("layout"))
    variable = _variable(keys.get("variable"))
    reduce_shifts, scale_from = _reduction(keys.get("reduce_shifts"))
    return Reading(
        lift=lift,
        layout=layout,
        variable=variable,
        reduce_shifts=reduce_shifts,
        scale_from=scale_from,
    )


def _lift(value: Any) -> int | None:
    if value is None:
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not _is_whole(value) or value < 1:
        raise SettingError(f"lift = {value!r} must be a whole number above 0", "lift")
    return int(value)


def _layout(value: Any) -> str | None:
    if value is None:
        return None
    if value not in LAYOUTS:
        raise SettingError(f"layout = {value!r} must be one of {', '.join(LAYOUTS)}", "layout")
    return str(value)


def _variable(value: Any) -> str | None:
    if value is None:
        return None
    if not _is_whole(value) and not isinstance(value, str):
        raise SettingError(f"variable = {value!r} must be a name or a number", "variable")
    return str(value)


def _reduction(value: Any) -> tuple[str | None, int | None]:
    """Return the way to reduce shifts, and the Z to scale them from if the value names one."""
    scale = _SCALE.fullmatch(f"scale {value}" if _is_whole(value) else str(value))
    if scale:
        scale_from = int(scale[1]) if scale[1] else None
        return "scale", scale_from
    if value == "modulo":
        return "modulo", None
    if value is None or value == "refuse":
        return None, None
    raise SettingError(
        f"reduce_shifts = {value!r} must be modulo, scale (from the file's Z), or such as scale:96",
        "reduce_shifts",
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
