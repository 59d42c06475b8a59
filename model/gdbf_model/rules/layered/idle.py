"""The keys of the layered rule that a design's other keys leave with no effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.rules.layered.arithmetic import LayeredArithmetic
from gdbf_model.rules.layered.post import PERTURB_AFTER

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_ESCAPE_BONUSES = ("escape_bonus", "restart_bonus")
_POST_KEYS = ("post_channel", "post_bonus", "perturbation")


def idle_keys(design: Algorithm) -> dict[str, str]:
    """Return the keys of the remedies that no frame reaches, each with the cause."""
    arithmetic = LayeredArithmetic.of(design)
    schedule = arithmetic.schedule
    limit = design.max_iterations
    has_second_attempt = 0 < schedule.restart_every < limit

    # These passes of an attempt compare energies with a threshold, which its restart does not.
    deciding_passes = limit
    if 0 < schedule.restart_every <= limit:
        deciding_passes = schedule.restart_every - 1

    idle = {}
    if design.history == 0:
        idle["flip_history"] = "history is 0"
    if schedule.restart_every > limit:
        idle["restart_every"] = "it is above max_iterations"
    if not has_second_attempt:
        idle["restart_bonus"] = "no frame has a second attempt within max_iterations"
    if not any(schedule.noise):
        idle["random_after"] = "the threshold has no noise"
    if schedule.noise_after >= deciding_passes and not has_second_attempt:
        idle["noise"] = "no frame reaches pass random_after"
    idle |= _idle_in_escapes(arithmetic, deciding_passes)
    idle |= _idle_in_post_processing(arithmetic, deciding_passes)

    has_noise = any(schedule.noise) and "noise" not in idle
    has_escapes = schedule.escape_below > 0 and "escape_probability" not in idle
    has_perturbations = any(arithmetic.post.perturbations) and "perturbation" not in idle
    if not (has_noise or has_escapes or has_perturbations):
        idle["seed"] = "there is no noise and there are no escapes, so nothing is random"
    return idle


def _idle_in_escapes(arithmetic: LayeredArithmetic, deciding_passes: int) -> dict[str, str]:
    schedule = arithmetic.schedule
    if arithmetic.post.weight > 0:
        cause = "post-processing takes the place of the escapes, unless post_weight is 0"
        return dict.fromkeys(["escape_after", "escape_probability", *_ESCAPE_BONUSES], cause)
    idle: dict[str, str] = {}
    if schedule.escape_below == 0:
        cause = "escape_probability gives no escapes"
        idle |= dict.fromkeys(["escape_after", *_ESCAPE_BONUSES], cause)
    if schedule.escape_after >= deciding_passes:
        cause = "no attempt reaches pass escape_after"
        idle |= dict.fromkeys(["escape_probability", *_ESCAPE_BONUSES], cause)
    return idle


def _idle_in_post_processing(arithmetic: LayeredArithmetic, deciding_passes: int) -> dict[str, str]:
    post = arithmetic.post
    if post.weight == 0:
        return dict.fromkeys(_POST_KEYS, "post_weight is 0")
    if post.after >= deciding_passes or post.weight_age >= arithmetic.max_iterations:
        return dict.fromkeys(_POST_KEYS, "no attempt reaches a pass with post-processing")
    if deciding_passes <= PERTURB_AFTER:
        return {"perturbation": f"no attempt reaches pass {PERTURB_AFTER}"}
    return {}
