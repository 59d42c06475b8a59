"""The integers of the layered rule: what the threshold of each slice is made from."""

from dataclasses import dataclass

DELAY = 3
"""The slices after its own that do not yet see a flip in their checks."""
GAP = 4
"""Clocks between passes, in which the syndrome is tested. The slices go on rotating meanwhile."""
NOISE_BITS, BONUS_BITS, ESCAPE_BITS = 6, 3, 7
"""The fields of the random word that each clock draws, from bit 0 up."""
DRAW_BITS = NOISE_BITS + BONUS_BITS + ESCAPE_BITS
MAX_CLOCKS = 2**26
"""Of `max_iterations` passes. The fast simulator holds a threshold for each."""


@dataclass(frozen=True)
class Schedule:
    """Energies are in steps of 1 / energy_scale. Passes count from 0 at each restart."""

    layers: int
    thresholds: tuple[int, ...]
    """For each pass. The last holds for all later ones."""
    noise: tuple[int, ...]
    """What each value of the draw's first field adds to the threshold."""
    noise_after: int
    """The first pass with noise. After a restart every pass has it."""
    bonuses: tuple[int, ...]
    """What each value of the second field adds in an escape."""
    later_bonuses: tuple[int, ...]
    """The same after a restart."""
    escape_below: int
    """A clock is an escape if the third field is below this."""
    escape_after: int
    restart_every: int
    """The last pass of so many flips every bit back to its sample. With 0, none does."""
