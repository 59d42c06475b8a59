"""How many soft samples lie beyond the quantiser's range."""

import math

from gdbf_model import Design
from gdbf_sim.engines.channels import noise_sigma

MUCH_CLIPPING = 0.5
"""Past this share a noiseless sample is clipped too, and the scale decides more than the bits."""


def clipped_share(design: Design, point: float) -> float:
    """The share of samples that saturate at Eb/N0 = `point` dB; 0 on other channels."""
    if design.channel != "awgn":
        return 0.0
    level = 2 ** (design.sample_bits - 1) / (design.alpha * design.energy_scale)
    width = noise_sigma(design, point) * math.sqrt(2)
    return (math.erfc((level - 1) / width) + math.erfc((level + 1) / width)) / 2
