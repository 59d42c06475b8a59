"""How many soft samples lie beyond the quantiser's range."""

import math

from gdbf_model import Design
from gdbf_model.channels import AWGN

MUCH_CLIPPING = 0.5
"""Past this share a noiseless sample is clipped too, and the scale decides more than the bits."""


def clipped_share(design: Design, point: float) -> float:
    """Return the share of samples that saturate at a point. Only samples with a gain do."""
    channel = design.channel_model
    if not channel.has_gain:
        return 0.0
    level = AWGN.clip_level(design)
    width = channel.sigma(design, point) * math.sqrt(2)
    above = math.erfc((level - 1) / width)
    below = math.erfc((level + 1) / width)
    return (above + below) / 2
