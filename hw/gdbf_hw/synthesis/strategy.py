"""How nextpnr is run for a core. It follows from the design alone, so a bundle can carry it."""

from dataclasses import dataclass

from gdbf_hw.synthesis.floorplan import expected_luts
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design

TIMING = "--freq 100 --timing-allow-fail"
_MOST_EDGES_FREE = 4096
"""With its checks left to the placer, a core of 3,888 edges routes, and one of 5,184 barely."""
_MOST_LUTS_TIMED = 32_000
"""The timing-driven router does 27,000 LUTs in minutes, and at 58,000 makes little headway."""
_MOST_FOLDED_NODES = 256
"""The default placer does 112 nodes in a minute, and at 576 needs minutes for each of its steps."""


@dataclass(frozen=True)
class Strategy:
    flags: str = ""
    pins_checks: bool = False
    routes_apart: bool = False
    """Whether routing is a second run, which is the only way to let timing drive placement alone.

    A placement that is loaded again routes to a clock about 8% slower, so others take one run.
    """


def choose_strategy(
    design: Design, family: str, device: str, *, lean: bool, has_static_placer: bool = True
) -> Strategy:
    """nextpnr's defaults pack a parallel core so tightly on an ECP5 that its wires do not route."""
    if family != "ecp5":
        return Strategy()
    static, router2 = "--placer static", "--router router2 --no-tmdriv"
    if design.fold > 1:
        large = design.code.n // design.fold > _MOST_FOLDED_NODES
        return Strategy(static if large and has_static_placer else "")
    pins = lean and pins_checks(design, family, device)
    if not has_static_placer:
        return Strategy(router2, pins)
    if _is_crowded(design) and not pins:
        return Strategy(f"{static} {router2} --router2-alt-weights")
    # Nearly every net is critical, so a timing-driven router is slow to give way to congestion.
    return Strategy(static, pins, routes_apart=expected_luts(design) > _MOST_LUTS_TIMED)


def pins_checks(design: Design, family: str, device: str) -> bool:
    """Whether the core has a floorplan for this device."""
    # Only in this fabric do the nodes' groups follow the layout.
    if family != "ecp5" or design.fold > 1 or design.fabric != "lut4":
        return False
    may_fit = expected_luts(design) < 1.3 * TARGETS[family].devices[device].cells
    return may_fit and _is_crowded(design)


def _is_crowded(design: Design) -> bool:
    return design.code.edges > _MOST_EDGES_FREE or expected_luts(design) > _MOST_LUTS_TIMED
