"""The search's moves on `votes` and `offsets`, which an irregular code has by column weight."""

import random
from collections.abc import Mapping
from typing import Any

import numpy as np

from gdbf_model import Code, Design
from gdbf_sim.tune.rounding import exact_energy

BY_WEIGHT = ("votes", "offsets")

Tables = dict[str, dict[int, float]]
"""The value of each key in `BY_WEIGHT`, as a number for each column weight."""

_OFFSET_STEPS = (1, 1, 2, 4)
"""How many steps of energy one move of an offset may take."""
_COMPENSATIONS = (0, 0.3, 0.6)
"""The shares of a vote's change, over all of a bit's checks, that its offset may take back."""


def column_weights(code: Code) -> list[int]:
    """Return the weights that occur, the commonest first. A bit with no check has no votes."""
    weights, counts = np.unique(code.column_weights[code.column_weights > 0], return_counts=True)
    return [int(weight) for weight in weights[np.argsort(-counts, kind="stable")]]


def is_irregular(code: Code) -> bool:
    return len(column_weights(code)) > 1


def tapered(code: Code, taper: float, lift: float) -> Tables:
    """Return votes of (d / mean d)^-taper, and `lift` less energy for each check above the mean."""
    weights = column_weights(code)
    mean = code.edges / code.n
    return {
        "votes": {weight: (weight / mean) ** -taper for weight in weights},
        "offsets": {weight: -lift * (weight - mean) for weight in weights},
    }


def exact_tables(design: Design, given: Mapping[str, Any]) -> Tables:
    """Return the nearest tables that the hardware holds.

    Only differences of offsets matter, so the commonest weight gets an offset of 0.
    """
    votes = _by_weight(given["votes"])
    offsets = _by_weight(given["offsets"])
    weights = column_weights(design.code)
    base = offsets.get(weights[0], 0)
    least_vote = 1 / design.energy_scale

    tables: Tables = {"votes": {}, "offsets": {}}
    for weight in weights:
        tables["votes"][weight] = exact_energy(design, votes.get(weight, 1), least_vote)
        tables["offsets"][weight] = exact_energy(design, offsets.get(weight, 0) - base)
    return tables


def nudged_tables(design: Design, key: str, rng: random.Random) -> Tables:
    """Move one weight's entry by a step. A new vote may bring an offset that makes up for it."""
    tables = exact_tables(design, design.settings())
    weight = rng.choice(column_weights(design.code))
    step = rng.choice((-1, 1)) / design.energy_scale
    if key == "offsets":
        tables["offsets"][weight] += step * rng.choice(_OFFSET_STEPS)
    else:
        tables["votes"][weight] += step
        tables["offsets"][weight] -= step * weight * rng.choice(_COMPENSATIONS)
    return tables


def _by_weight(table: Any) -> dict[int, float]:
    """Read a table whose column weights may be text, as they are in `Design.settings`."""
    return {int(weight): value for weight, value in dict(table).items()}
