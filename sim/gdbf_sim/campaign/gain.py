"""A wrong gain in front of the quantiser, as a receiver's gain control may have."""

from gdbf_model import Design, GdbfError
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_sim.engines.decoders import Decoder

LEAST_GAIN = 0.01
MOST_GAIN = 100.0


def check_gain(design: Design, decoder: Decoder, gain: float) -> None:
    """Refuse a gain other than 1 where there is no quantiser for it to act on."""
    if gain == 1:
        return
    if not design.channel_model.has_gain:
        raise GdbfError(f"a gain scales soft samples, and channel {design.channel} has no gain")
    if decoder != "hardware":
        raise GdbfError(f"a gain scales the samples of the decoder hardware, and not of {decoder}")
    most = min(MOST_GAIN, MAX_ENERGY / design.alpha)
    if not LEAST_GAIN <= gain <= most:
        raise GdbfError(f"the gain {gain:g} must be from {LEAST_GAIN} to {most:.3g}")


def at_gain(design: Design, gain: float) -> Design:
    """Return a design that decodes as this one does when every received value is scaled by `gain`.

    The core never sees α, which only says how the samples are made. So the gain goes into α.
    """
    if gain == 1:
        return design
    return design.replace(alpha=min(design.alpha * gain, MAX_ENERGY))
