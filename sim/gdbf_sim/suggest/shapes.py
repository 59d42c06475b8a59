"""The cores of one recipe: each size with the lanes and the buffers that are worth weighing."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from gdbf_hw.rtl.core import check_size
from gdbf_model import Design, GdbfError
from gdbf_model.codes.structure import circulants, divisors
from gdbf_model.cycle import Timing, timing_of
from gdbf_sim.engines.queue import Backlog, pass_frames
from gdbf_sim.suggest.passes import Counts
from gdbf_sim.suggest.recipes import Recipe
from gdbf_sim.suggest.requirement import Requirement

FASTEST_SHARE = 0.85
"""Lanes are added until a core has this share of the speed that its nodes allow."""
_LANE_CHOICES = 3
"""So many widths that keep up are compared, since one that suits the gearbox may be smaller."""
_MOST_WIDTHS = 8
_USUAL_QUEUE = 4
_TIMED_FRAMES = 10_000
_LEAST_GROUPS = 4
"""The layered and the folded core load a frame in no fewer groups of block columns."""


class Shapes:
    """Makes and times the designs of recipes, and remembers them from one plan to the next."""

    def __init__(self, kept: Mapping[str, Any], requirement: Requirement) -> None:
        self._has_budget = requirement.lut_budget is not None
        self._kept = kept
        ports: dict[str, Any] = {"lanes": 1, "buffered": True, "queue": 0, "give_way": True}
        if requirement.is_continuous:
            ports["queue"] = _USUAL_QUEUE  # It is sized once the core is chosen.
        elif kept.get("queue"):
            ports["give_way"] = False
        self._ports = {key: kept.get(key, value) for key, value in ports.items()}
        self._timings: dict[tuple[Any, ...], Timing] = {}
        self.cores = cache(self._cores)
        self._with_ports = cache(_with_ports)

    def _cores(self, recipe: Recipe) -> list[Design]:
        """Return the design of each size that a recipe has, and that hardware is made for."""
        cores = []
        for size in recipe.sizes:
            with suppress(GdbfError):  # A kept key may rule out a size too.
                core = recipe.design(size).replace(**self._ports)
                check_size(core)
                cores.append(core)
        return cores

    def keeping_up(
        self, core: Design, needed: Counts, allowed: float
    ) -> Iterator[tuple[Design, float]]:
        """Yield the core with lanes for a frame in `allowed` clocks, each with its mean clocks.

        If the nodes are slower than that, the lanes keep up with the nodes instead. With a budget,
        the core also comes with its fewest lanes, which may be all that fits.
        """
        cycles = core.core.pass_cycles(core)
        decoding = cycles.exchange + cycles.step * float(needed.mean())
        wanted = allowed if allowed > decoding else decoding / FASTEST_SHARE

        buffers = [core.buffered]
        has_spare_time = wanted > decoding / FASTEST_SHARE
        needs_buffer = core.buffered if "buffered" in self._kept else core.queue > 0
        if has_spare_time and core.buffered and not needs_buffer:
            buffers.append(False)

        narrowest = self._with_ports(core, core.lanes, needs_buffer)
        if narrowest and self._has_budget:
            yield narrowest, _mean_clocks(self.timing(narrowest), needed)

        for buffered in buffers:
            # Without a buffer, a frame must come in and go out in the time that decoding leaves.
            moving = wanted if buffered else (wanted - decoding) / 2
            fast_enough = 0
            for lanes in self._widths(core, moving):
                design = self._with_ports(core, lanes, buffered)
                if design is None or fast_enough == _LANE_CHOICES:
                    break
                clocks = _mean_clocks(self.timing(design), needed)
                yield design, clocks
                if clocks <= wanted:
                    fast_enough += 1

    def timing(self, design: Design) -> Timing:
        """Return a design's timing. Its ways in and out are the same under any parameters."""
        shape = (design.core, design.fold, design.lanes, design.buffered)
        if shape not in self._timings:
            self._timings[shape] = timing_of(design)
        cycles = design.core.pass_cycles(design)
        return replace(self._timings[shape], step=cycles.step, exchange=cycles.exchange)

    def _widths(self, core: Design, clocks: float) -> list[int]:
        """Return the lanes to try, from those that move a frame in so many clocks."""
        if "lanes" in self._kept:
            return [core.lanes]
        widths = _lane_choices(core)
        fewest = min(core.framing.length / clocks, widths[-1])
        return [lanes for lanes in widths if lanes >= fewest][:_MOST_WIDTHS]


def fits_hardware(design: Design) -> bool:
    """Return whether a design is within the sizes that hardware is made for."""
    try:
        check_size(design)
    except GdbfError:
        return False
    return True


def _with_ports(core: Design, lanes: int, buffered: bool) -> Design | None:
    design = core.replace(lanes=lanes, buffered=buffered)
    return design if fits_hardware(design) else None


def _mean_clocks(timing: Timing, needed: Counts) -> float:
    """Return the mean clocks for a frame, if neither stream stalls."""
    # Two frames go ahead, so that the time of filling the core does not count.
    sample = needed[:_TIMED_FRAMES]
    ahead = pass_frames(timing, 0, sample[:2], Backlog())
    timed = pass_frames(timing, 0, sample, ahead.backlog)
    clocks = (timed.finished[-1] - ahead.finished[-1]) / len(sample)
    # The sample misses the rarest, longest frames, in which only the passes count.
    missed = (needed.mean() - sample.mean()) * timing.step
    return float(clocks + missed)


def _lane_choices(core: Design) -> list[int]:
    """Return the powers of two, and the widths that need the least of a gearbox, in order."""
    length = core.framing.length
    widths = {min(1 << power, length) for power in range(length.bit_length() + 1)}
    structure = circulants(core.code)
    if structure and core.core.takes_turns:
        nodes = structure.z // core.fold
        _, columns = structure.shape
        most = math.ceil(columns / _LEAST_GROUPS)
        groups = [group for group in range(1, most + 1) if math.gcd(group, core.fold) == 1]
        widths = {lanes for lanes in widths if lanes < groups[-1] * nodes}
        widths |= {*divisors(nodes), *(group * nodes for group in groups)}
    return sorted(widths)
