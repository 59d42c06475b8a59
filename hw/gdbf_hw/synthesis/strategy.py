"""How nextpnr is run for a core. It follows from the design alone, so a bundle can carry it."""

from collections.abc import Callable
from dataclasses import dataclass

from gdbf_hw.synthesis.floorplan import expected_luts
from gdbf_hw.synthesis.targets import TARGETS, Device
from gdbf_model import Design
from gdbf_model.cores import FLOODING, FOLDED, LAYERED, PARALLEL, CoreKind

TIMING = "--freq 100 --timing-allow-fail"

_STATIC_PLACER = "--placer static"
_UNTIMED_ROUTER2 = "--router router2 --no-tmdriv"
_MOST_EDGES_FREE = 4096
"""A core whose checks are left to the placer routes with 3,888 edges, and barely with 5,184."""
_MOST_LUTS_TIMED = 32_000
"""The timing-driven router does 27,000 LUTs in minutes, and at 58,000 makes little headway."""
_MOST_FOLDED_NODES = 256
"""The default placer does 112 nodes in a minute, and at 576 needs minutes for each of its steps."""
_ESTIMATE_MARGIN = 1.3
"""A core may still fit a chip while its estimated LUTs are below this many times the chip's."""


@dataclass(frozen=True)
class Strategy:
    """The way in which one core is placed and routed. The default leaves all to nextpnr."""

    flags: str = ""
    pins_checks: bool = False
    """Whether the core's checks get fixed sites, from `floorplan`."""
    routes_apart: bool = False
    """Whether routing is a second run, which is the only way to let timing drive placement alone.

    A placement that is loaded again routes to a clock about 8% slower, so others take one run.
    """


@dataclass(frozen=True)
class _Setting:
    """What decides a strategy besides the design."""

    device: Device
    lean: bool
    has_static_placer: bool


def choose_strategy(
    design: Design, family: str | None, device: str, *, lean: bool, has_static_placer: bool = True
) -> Strategy:
    """Return the strategy for a decoder that gdbf's `lean` script, or the stock one, has mapped.

    An older nextpnr lacks the static placer. Only an ECP5 is large enough to need a strategy.
    """
    choose = _STRATEGIES[design.core]
    if family != "ecp5":
        return Strategy()
    return choose(design, _Setting(TARGETS[family].devices[device], lean, has_static_placer))


def _parallel_strategy(design: Design, setting: _Setting) -> Strategy:
    """nextpnr's defaults pack a parallel core so tightly that its wires do not route."""
    luts = expected_luts(design)
    is_large = luts > _MOST_LUTS_TIMED
    is_crowded = is_large or design.code.edges > _MOST_EDGES_FREE
    may_fit = luts < _ESTIMATE_MARGIN * setting.device.cells
    # Only in this fabric do the nodes' groups follow the layout.
    can_pin = setting.lean and design.fabric == "lut4"
    pins_checks = is_crowded and may_fit and can_pin

    if not setting.has_static_placer:
        return Strategy(_UNTIMED_ROUTER2, pins_checks)
    if is_crowded and not pins_checks:
        return Strategy(f"{_STATIC_PLACER} {_UNTIMED_ROUTER2} --router2-alt-weights")
    # Nearly every net is critical, so a timing-driven router is slow to give way to congestion.
    return Strategy(_STATIC_PLACER, pins_checks, routes_apart=is_large)


def _folded_strategy(design: Design, setting: _Setting) -> Strategy:
    """A core whose nodes take turns routes easily, but a large one needs a faster placer."""
    nodes = design.code.n // design.fold
    if nodes > _MOST_FOLDED_NODES and setting.has_static_placer:
        return Strategy(_STATIC_PLACER)
    return Strategy()


_STRATEGIES: dict[CoreKind, Callable[[Design, _Setting], Strategy]] = {
    PARALLEL: _parallel_strategy,
    FOLDED: _folded_strategy,
    LAYERED: _folded_strategy,
    FLOODING: _parallel_strategy,
}
