"""The rules that decide which bits flip. `design.rule` is the one that a design uses.

Each has a folder with its keys, its integers and its golden model, which is its definition. What
they share is beside this file: the energy, its form in hardware, and the LFSR.
"""

from collections.abc import Mapping
from typing import Any

from gdbf_model.rules.base import Rule
from gdbf_model.rules.layered import LayeredRule
from gdbf_model.rules.paper import PaperRule

PAPER = PaperRule()
LAYERED = LayeredRule()
RULES: tuple[Rule, ...] = (PAPER, LAYERED)


def rule_of(settings: Mapping[str, Any]) -> Rule:
    """Return the rule that these keys select. They may be those of a stored run."""
    if settings.get("layers"):
        return LAYERED
    return PAPER


__all__ = ["LAYERED", "PAPER", "RULES", "Rule", "rule_of"]
