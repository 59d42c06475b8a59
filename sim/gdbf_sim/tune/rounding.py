"""Rounding a search's real numbers to values that the hardware holds exactly."""

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.rules.arithmetic import nearest


def exact_energy(design: Design, energy: float, least: float = -MAX_ENERGY) -> float:
    """Round an energy to the design's steps, and keep it from `least` to the largest energy."""
    rounded = nearest(energy * design.energy_scale) / design.energy_scale
    return min(max(rounded, least), MAX_ENERGY)


def exact_alpha(design: Design, alpha: float) -> float:
    """Round α to three digits, and to the design's steps unless it is the gain of the samples."""
    alpha = min(significant(alpha, 3), MAX_ENERGY)
    if design.channel_model.has_gain:
        return alpha
    return exact_energy(design, alpha, least=1 / design.energy_scale)


def significant(value: float, digits: int) -> float:
    """Round a value to so many significant digits."""
    return float(f"{value:.{digits}g}")
