"""The keys of a design that the decoders other than its hardware do not read."""

from gdbf_model import Design
from gdbf_model.design.effects import PARAMETERS
from gdbf_model.rules import LAYERED
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.own import FUNCTION

_OF_THE_LFSR = ("probability_bits", "random_bits", "seed")
_OF_THE_QUANTISER = ("energy_scale", "sample_bits")


def runs_the_rule(decoder: str) -> bool:
    """Return whether a decoder follows the design's rule, in integers or in floating point."""
    return decoder in ("hardware", "float", RETRY)


def unused_keys(design: Design, decoder: str) -> tuple[str, ...]:
    """Return the keys that the hardware may read, and that have no effect on this decoder."""
    if decoder == FUNCTION:
        return ()  # It is given the design, and may read any key.
    if decoder == "bf":
        return PARAMETERS
    if not runs_the_rule(decoder):
        return (*PARAMETERS, "max_iterations")
    if decoder != "float":
        return ()
    if design.weights:
        return _OF_THE_LFSR  # The weights are those of quantised samples.
    if design.rule is LAYERED:
        return (*_OF_THE_LFSR, "sample_bits")  # The scale says what its thresholds stand for.
    return _OF_THE_LFSR + _OF_THE_QUANTISER
