"""The designs and points for which this method holds."""

from collections.abc import Mapping
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.channels import BSC
from gdbf_model.rules import LAYERED, PAPER, Rule, rule_of
from gdbf_sim.engines.link import link_of

CHANNEL = BSC

_RULE_DOUBTS: dict[Rule, str | None] = {
    PAPER: None,
    # Runs on a flash code agreed on a hundredth of the counted rate.
    LAYERED: "the method misses failures of the layered rule",
}


def check_design(design: Design) -> None:
    """Refuse a design whose floor this method cannot estimate."""
    if design.channel_model.soft:
        raise GdbfError(
            "floors are estimated on the BSC only: no method for soft input has been validated, "
            "so count with `gdbf simulate`"
        )
    if len(link_of(design).punctured):
        raise GdbfError(
            "the code has punctured bits, which are wrong half the time at any crossover; "
            "count with `gdbf simulate`"
        )


def check_crossover(point: float) -> None:
    if not 0 < point <= 0.5:
        raise GdbfError(f"the crossover probability {point:g} must be above 0 and at most 0.5")


def rule_doubt(settings: Mapping[str, Any]) -> str | None:
    """Return why only the lower bound holds for the rule of these keys, or None if all holds."""
    return _RULE_DOUBTS[rule_of(settings)]
