"""Whether a run or a floor is of a design.

Only the keys that decide the counts must agree. A frame on its own is decoded alike by any build,
and in one mode whatever the others are. A baseline reads only the code, the frame and the channel.
A retry depends on every mode and on their order, and a period on the timing of the core.
"""

from collections.abc import Mapping
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.design.comparison import first_difference, stored_keys
from gdbf_model.design.effects import ignored_keys
from gdbf_model.design.keys import BUILD_KEYS, DECLARED
from gdbf_sim.board.stream import DECODER as BOARD
from gdbf_sim.campaign import Run, line_rate
from gdbf_sim.campaign.runs import stored_timing
from gdbf_sim.engines.batches import DECODERS, RETRY
from gdbf_sim.engines.own import FUNCTION
from gdbf_sim.engines.unused import runs_the_rule, unused_keys

OF_THE_CORE = ("hardware", BOARD, RETRY)
"""The decoders whose counts are those of the core. The others are there for comparison."""

_NEVER_COMPARED = ("mode", "modes", "selftest")
_WITHOUT_DELAY = ("name", "fabric", "fast_search", "bit_order", "tlast", "id_bits")
"""The keys of the build that cannot be the cause of another timing."""


def measured_design(design: Design, run: Run) -> Design:
    """Return the design in the mode for which a run's counts hold, or raise why there is none."""
    if run.decoder not in (*DECODERS, *OF_THE_CORE, FUNCTION):
        raise GdbfError(f"its decoder {run.decoder!r} is unknown to this gdbf")
    modes = design.each_mode()
    if run.decoder == RETRY:
        _check_retry(design, run)
        return modes[0]

    # The mode of the same name comes first, so that a refusal speaks of it.
    stored_mode = run.settings.get("mode") or next(iter(_stored_modes(run)))
    modes.sort(key=lambda mode: (mode.mode != stored_mode, mode.channel != run.channel))
    differences = []
    for mode in modes:
        difference = _difference(mode, run)
        if difference is None:
            return mode
        differences.append(f"in mode {mode.mode}, {difference}" if mode.mode else difference)
    raise _refusal(differences[0])


def _refusal(difference: str) -> GdbfError:
    return GdbfError(f"is a result of another design: {difference}")


def _stored_modes(run: Run) -> dict[str, Mapping[str, Any]]:
    """Return all the keys of each of a run's modes. Without modes, the one has an empty name."""
    modes = run.settings.get("modes") or {"": {}}
    if not isinstance(modes, dict) or not all(isinstance(keys, dict) for keys in modes.values()):
        raise GdbfError("is damaged: modes must hold a table for each mode")
    return {name: {**run.settings, **own} for name, own in modes.items()}


def _check_retry(design: Design, run: Run) -> None:
    stored_modes = _stored_modes(run)
    names = [mode.mode for mode in design.each_mode()]
    if list(stored_modes) != names:
        there = ", ".join(stored_modes) or "none"
        raise _refusal(f"modes are {there} there and {', '.join(names) or 'none'} here")
    for mode in design.each_mode():
        difference = first_difference(stored_modes[mode.mode], mode, _idle_keys(mode, RETRY))
        if difference:
            raise _refusal(f"in mode {mode.mode}, {difference}" if mode.mode else difference)


def _idle_keys(design: Design, decoder: str) -> set[str]:
    """Return the keys that do not change what a decoder makes of a frame on its own."""
    if decoder == BOARD:
        decoder = "hardware"
    idle = {*_NEVER_COMPARED, *BUILD_KEYS, *ignored_keys(design), *unused_keys(design, decoder)}
    if not runs_the_rule(decoder) and decoder != FUNCTION:
        idle.add("layers")
    return idle


def _difference(design: Design, run: Run) -> str | None:
    idle = _idle_keys(design, run.decoder)
    if not run.period:
        return first_difference(run.settings, design, idle)

    difference = first_difference(run.settings, design, idle | {"max_iterations"})
    if difference:
        return difference
    if run.timing != stored_timing(design):
        other_keys = (DECLARED.keys() - BUILD_KEYS.keys()) | {*_WITHOUT_DELAY, "selftest"}
        cause = first_difference(run.settings, design, other_keys) or "the core has other delays"
        return f"{cause}, which matters at a period"
    return _limit_difference(design, run, run.period)


def _limit_difference(design: Design, run: Run, period: int) -> str | None:
    """Compare the iteration limits. Without a queue, a run has the limit that its period allows."""
    line_rate.check_period(design, period)
    limit = run.settings.get("max_iterations")
    allowed = line_rate.most_iterations(design, period)
    if design.queue or not isinstance(limit, int) or limit <= allowed:
        limits = {**stored_keys(design), "max_iterations": limit}
        return first_difference(limits, design)
    if design.max_iterations == allowed:
        return None
    return (
        f"max_iterations is {design.max_iterations} here, but without a queue the run's period "
        f"takes a core with max_iterations = {allowed}"
    )
