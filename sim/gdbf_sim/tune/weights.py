"""Votes and offsets for the column weights of an irregular code."""

import math
import random
from collections.abc import Mapping
from typing import Any

import numpy as np

from gdbf_model import Code, Design
from gdbf_model.keys.groups import MAX_ENERGY

BY_WEIGHT = ("votes", "offsets")
Table = dict[int, float]


def column_weights(code: Code) -> list[int]:
    """The weights that occur, the commonest first. A bit with no check has no votes to weigh."""
    weights, counts = np.unique(code.column_weights[code.column_weights > 0], return_counts=True)
    return [int(weight) for weight in weights[np.argsort(-counts, kind="stable")]]


def tapered(code: Code, taper: float, lift: float) -> dict[str, Table]:
    """Votes of (d / mean d)^-taper, and `lift` less energy for each check above the mean."""
    weights, mean = column_weights(code), code.edges / code.n
    return {
        "votes": {weight: (weight / mean) ** -taper for weight in weights},
        "offsets": {weight: -lift * (weight - mean) for weight in weights},
    }


def exact_tables(design: Design, given: Mapping[str, Any]) -> dict[str, Table]:
    """The nearest tables that the hardware holds. Only differences of offsets matter."""
    weights, scale = column_weights(design.code), design.energy_scale
    votes, offsets = ({int(d): v for d, v in dict(given[key]).items()} for key in BY_WEIGHT)

    def steps(value: float, least: float) -> float:
        return min(max(math.floor(value * scale + 0.5) / scale, least), MAX_ENERGY)

    base = offsets.get(weights[0], 0)
    return {
        "votes": {d: steps(votes.get(d, 1), 1 / scale) for d in weights},
        "offsets": {d: steps(offsets.get(d, 0) - base, -MAX_ENERGY) for d in weights},
    }


def nudged_tables(design: Design, key: str, chance: random.Random) -> dict[str, Table]:
    """One weight's entry a step away. A new vote may bring the offset that makes up for it."""
    tables = exact_tables(design, design.settings())
    weight = chance.choice(column_weights(design.code))
    step = chance.choice((-1, 1)) / design.energy_scale
    if key == "offsets":
        tables["offsets"][weight] += step * chance.choice((1, 1, 2, 4))
    else:
        tables["votes"][weight] += step
        tables["offsets"][weight] -= step * weight * chance.choice((0, 0.3, 0.6))
    return tables
