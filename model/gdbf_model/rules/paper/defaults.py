"""The defaults of the paper's rule, which come from the nearest of three kinds of code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from gdbf_model.channels import is_soft
from gdbf_model.codes.matrix import Code
from gdbf_model.rules.advice import code_rate, column_weights_text, unsuitable_warning

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


class Parameters(NamedTuple):
    """The keys that the paper chooses for each code and channel."""

    alpha: float
    delta: float
    flip_probability: float
    momentum: tuple[float, ...]
    energy_scale: int


HARD = {
    3: Parameters(0.5, 0, 0.9, (2, 2, 2, 1), 2),
    4: Parameters(1.0, 0, 0.9, (4, 2, 1), 2),
    6: Parameters(2.0, 0, 0.8, (4, 3, 2, 1), 2),
}
"""The parameters for hard input, by column weight. They are the paper's Table I."""
SOFT = {
    3: Parameters(1.25, 0.75, 0.9, (2, 1, 1, 1, 1, 1, 1), 4),
    4: Parameters(1.8, 1.1, 0.9, (2, 2, 2, 2, 2, 1, 1), 4),
    6: Parameters(4.5, 1.2, 0.8, (3, 3, 2, 1), 2),
}
"""The parameters for soft input. Table I has no row for column weight 3, so that one is ours."""
_RATES = {3: 0.5, 4: 0.5, 6: 0.84}
"""The rate of the code for which each row was chosen."""
_RATE_MARGIN = 0.15
"""A code whose rate is further than this from its row's draws a warning."""
RANDOM_BITS = 63
RANDOM_BITS_WITHOUT_MOMENTUM = 511
"""Without momentum, randomness alone must break every loop, so fewer bits may share an enable."""


def for_code(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults for a code, on the channel that `given` names."""
    parameters = _row(code, is_soft(given))._asdict()
    momentum = given.get("momentum")
    if isinstance(momentum, list | tuple) and not momentum:
        return parameters | {"random_bits": RANDOM_BITS_WITHOUT_MOMENTUM}
    return parameters | {"random_bits": RANDOM_BITS}


def unsuitable(design: Algorithm) -> str | None:
    """Return a warning, if the design has the defaults of another kind of code."""
    code = design.code
    row = _row(code, design.channel_model.soft)
    has_defaults = design.alpha == row.alpha and design.delta == row.delta
    if not has_defaults or design.votes or design.offsets or design.levels:
        return None

    weight = _nearest_weight(code)
    differences = []
    rate = code_rate(code)
    if abs(rate - _RATES[weight]) > _RATE_MARGIN:
        differences.append(f"rate {rate:.2f}")
    if (code.column_weights != weight).any():
        differences.append(column_weights_text(code))
    made_for = f"rate {_RATES[weight]:.2f} and column weight {weight}"
    return unsuitable_warning(made_for, differences)


def _row(code: Code, soft: bool) -> Parameters:
    table = SOFT if soft else HARD
    return table[_nearest_weight(code)]


def _nearest_weight(code: Code) -> int:
    mean_weight = code.edges / code.n
    return min(_RATES, key=lambda weight: abs(weight - mean_weight))
