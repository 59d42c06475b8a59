"""The age of a pass, and the choices that follow from it.

The *age* is the number of passes since the frame began or was last restarted. It selects the
planned threshold, and says whether noise, escapes and post-processing have begun.
"""

from typing import NamedTuple

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.utils import exact_log2

from gdbf_hw.rtl.logic import lookup, named
from gdbf_model.integers import ceil_div
from gdbf_model.rules.layered.arithmetic import Schedule
from gdbf_model.rules.layered.post import PERTURB_AFTER, PERTURB_EVERY, PostProcessing
from gdbf_model.rules.layered.scores import LayeredScores


class Age(NamedTuple):
    """The age of a pass, as a counter has it."""

    passes: Value
    is_oldest: Value
    """Whether the count goes no higher. If the schedule has restarts, this pass is one."""
    restarted: Value
    """Whether the frame has had a restart."""

    def restarts(self, schedule: Schedule) -> Value:
        """Return whether the pass is a restart."""
        return self.is_oldest & (schedule.restart_every > 0)

    def is_noisy(self, schedule: Schedule) -> Value:
        """Return whether the pass's thresholds have noise."""
        return self.restarted | at_least(self.passes, schedule.noise_after)

    def escapes(self, schedule: Schedule, draw: Value) -> Value:
        """Return whether a clock of the pass is an escape, if its `Draw.escape` is `draw`."""
        draws_escape = ~at_least(draw, schedule.escape_below)
        return draws_escape & at_least(self.passes, schedule.escape_after)

    def planned(self, table: list[int], width: int) -> Value:
        """Return the pass's entry of `table`, whose last entry holds for every later pass."""
        low = self.passes[: len(table).bit_length()]
        high = self.passes[len(low) :]
        padding = [table[-1]] * ((1 << len(low)) - len(table))
        last_unsigned = table[-1] % (1 << width)
        return Mux(high.any(), last_unsigned, lookup(low, table + padding, width))


def count_age(
    m: Module, suffix: str, scores: LayeredScores, begin: Value, next_pass: Value, first: int = 0
) -> Age:
    """Add a counter of the age, which `begin` sets to `first`. Its nets end in `suffix`."""
    schedule = scores.arithmetic.schedule
    oldest = _oldest_age(scores)
    age = Signal(range(oldest + 2), name=f"age{suffix}", reset_less=True)
    restarted = Signal(name=f"restarted{suffix}", reset_less=True)
    is_oldest = named(m, f"is_oldest{suffix}", age == oldest)
    with m.If(begin):
        m.d.sync += [age.eq(first), restarted.eq(0)]
    with m.Elif(next_pass & ~is_oldest):
        m.d.sync += age.eq(age + 1)
    if schedule.restart_every:
        with m.Elif(next_pass):
            m.d.sync += [age.eq(0), restarted.eq(1)]
    elif scores.has_post:
        with m.Elif(next_pass):
            m.d.sync += age.eq(oldest + 1 - PERTURB_EVERY)
    return Age(age, is_oldest, restarted)


def _oldest_age(scores: LayeredScores) -> int:
    """Return the age past which the count does not go."""
    schedule = scores.arithmetic.schedule
    if schedule.restart_every:
        return schedule.restart_every - 1
    settled = max(len(schedule.thresholds), schedule.noise_after)
    if not scores.has_post:
        return max(settled, schedule.escape_after)  # Nothing depends on the age after that.
    # Only the perturbations then depend on the age, so it goes round the last of their cycles.
    cycles = ceil_div(max(settled, PERTURB_AFTER), PERTURB_EVERY) + 1
    return cycles * PERTURB_EVERY - 1


def kind_of_pass(
    m: Module, suffix: str, post: PostProcessing, age: Age, is_light: Value, is_lighter: Value
) -> tuple[Value, Value]:
    """Return whether a pass is post-processing, and whether it is a perturbation.

    The syndrome `is_light` enough for the first, and `is_lighter` if it is so for the second.
    """
    has_begun = at_least(age.passes, post.after)
    place_in_cycle = age.passes[: exact_log2(PERTURB_EVERY)]
    is_due = at_least(age.passes, PERTURB_AFTER) & ~place_in_cycle.any()
    perturbs = named(m, f"perturbs{suffix}", has_begun & is_due & is_lighter)
    is_post = named(m, f"is_post{suffix}", has_begun & is_light & ~perturbs)
    return is_post, perturbs


def at_least(value: Value, least: int) -> Value:
    """Return whether `value` >= `least`.

    Where the answer cannot vary it is a constant, since lint tools warn of such a comparison.
    """
    if 0 < least < (1 << len(value)):
        return value >= least
    return Const(least <= 0)
