"""The encoder's public classes, under the path by which a released example imports them."""

from gdbf_model.cycle.encoder import EncoderCycleModel, EncoderStreams

__all__ = ["EncoderCycleModel", "EncoderStreams"]
