"""Figures as the manual's tables print them."""

from gdbf_model import Design
from gdbf_sim.campaign.rounding import lower_text, upper_text


def _short_exponent(text: str) -> str:
    return text.replace("e-0", "e-").replace("e+0", "e")


def rate_cell(rate: float) -> str:
    return _short_exponent(f"{rate:.1e}")


def upper_cell(bound: float) -> str:
    return _short_exponent(upper_text(bound))


def interval_cell(low: float, high: float) -> str:
    if not low:
        return f"under {upper_cell(high)}"
    return f"{_short_exponent(lower_text(low))} to {upper_cell(high)}"


def count_cell(errors: int, frames: int) -> str:
    frames_text = _short_exponent(f"{frames:.1e}").replace(".0e", "e")
    return f"{errors} in {frames_text}"


def point_cell(design: Design, point: float) -> str:
    return f"{point:g} dB" if design.channel_model.in_decibels else f"{point:g}"


def preset_cell(preset: str, mode: str = "") -> str:
    return f"`{preset}`, `{mode}`" if mode else f"`{preset}`"
