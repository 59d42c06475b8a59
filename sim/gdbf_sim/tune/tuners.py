"""The tuner of each rule."""

from gdbf_model import Design
from gdbf_model.rules import LAYERED, PAPER, Rule
from gdbf_sim.tune.keys import free_keys
from gdbf_sim.tune.layered import LayeredTuner
from gdbf_sim.tune.paper import PaperTuner
from gdbf_sim.tune.tuner import Tuner

_TUNERS: dict[Rule, Tuner] = {PAPER: PaperTuner(), LAYERED: LayeredTuner()}


def tuner_of(design: Design) -> Tuner:
    return _TUNERS[design.rule]


def tuned_keys(design: Design) -> tuple[str, ...]:
    """Return the keys that `tune` searches for this design."""
    return free_keys(design, tuner_of(design).keys(design))


def score_bits(design: Design) -> int:
    """Return the width of the numbers that a node compares, which area follows."""
    return tuner_of(design).score_bits(design)
