"""The keys of the layered rule that a design's other keys leave with no effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.rules.layered.arithmetic import Schedule

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def idle_keys(design: Algorithm) -> dict[str, str]:
    """Return the keys of the remedies that no frame reaches, each with the cause."""
    schedule = Schedule.of(design)
    limit = design.max_iterations
    has_second_attempt = 0 < schedule.restart_every < limit

    # These passes of an attempt compare energies with a threshold, which its restart does not.
    deciding_passes = limit
    if 0 < schedule.restart_every <= limit:
        deciding_passes = schedule.restart_every - 1

    idle = {}
    if schedule.restart_every > limit:
        idle["restart_every"] = "it is above max_iterations"
    if not has_second_attempt:
        idle["restart_bonus"] = "no frame has a second attempt within max_iterations"

    has_noise = any(schedule.noise)
    if not has_noise:
        idle["random_after"] = "the threshold has no noise"
    if schedule.noise_after >= deciding_passes and not has_second_attempt:
        has_noise = False
        idle["noise"] = "no frame reaches pass random_after"

    has_escapes = schedule.escape_below > 0
    if not has_escapes:
        cause = "escape_probability gives no escapes"
        idle |= dict.fromkeys(["escape_after", "escape_bonus", "restart_bonus"], cause)
    if schedule.escape_after >= deciding_passes:
        has_escapes = False
        cause = "no attempt reaches pass escape_after"
        idle |= dict.fromkeys(["escape_probability", "escape_bonus", "restart_bonus"], cause)

    if not has_noise and not has_escapes:
        idle["seed"] = "there is no noise and there are no escapes, so nothing is random"
    return idle
